"""Where live tags go: one `Publisher` each, whether or not it listens."""
