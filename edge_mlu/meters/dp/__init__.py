"""Everything about a DP meter. docs/method.md follows it decision by decision."""
