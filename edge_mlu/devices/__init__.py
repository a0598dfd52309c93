"""Live readings: a folder for each protocol, and the rounds that poll them."""
