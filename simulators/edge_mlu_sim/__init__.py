"""Simulated field devices that know the true flow."""
