"""Meters of every kind: inputs in; estimates, totals and conditions out."""
