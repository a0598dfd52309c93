"""What `accuracy` shows: findings, text and JSON."""
