"""What watches a DP meter: a file for each check."""
