"""Work on files rather than live devices: replay, and the workers that share long jobs."""
