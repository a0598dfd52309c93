"""Checks on a meter's health, and the alarms they raise."""
