"""Self-contained HTML reports: the frame that they share, and one module for each command."""
