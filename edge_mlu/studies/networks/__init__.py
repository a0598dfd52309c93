"""`reconcile` and `allocate`: their tables, their runs and what they show."""
