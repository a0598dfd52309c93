"""Reconciliation of flow networks, gross errors and allocation."""
