"""One scan: readings in; tags, alarms and totals out."""
