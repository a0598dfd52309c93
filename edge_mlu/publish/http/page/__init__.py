"""The read-only status page: a JSON API, and the static files that draw it."""
