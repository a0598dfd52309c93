"""Live balances of the station's networks."""
