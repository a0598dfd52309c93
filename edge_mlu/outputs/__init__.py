"""Where tags go: servers, write-back, metrics, pages and files."""
