"""Fluid models, one to a file."""
