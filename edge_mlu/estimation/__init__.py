"""Least squares, and the combining of estimates."""
