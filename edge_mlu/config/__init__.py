"""The station file: validated, frozen and in SI units."""
