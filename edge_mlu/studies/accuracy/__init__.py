"""`accuracy`: its table, its Monte Carlo model, its run and what it shows."""
