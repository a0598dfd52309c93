"""The constrained least-squares solver and the MLU estimators."""
