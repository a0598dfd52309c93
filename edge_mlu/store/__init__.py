"""What outlives the process: state, hourly and daily records, trends and logs, in SQLite."""
