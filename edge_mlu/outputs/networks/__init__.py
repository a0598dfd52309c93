"""What `reconcile` and `allocate` show: JSON, tables and findings."""
