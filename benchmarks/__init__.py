"""Long studies and speed measurements. `make bench` runs them all."""
