"""Work on files rather than live devices: replays, networks, and the workers that share them."""
