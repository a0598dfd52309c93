"""One input through time."""
