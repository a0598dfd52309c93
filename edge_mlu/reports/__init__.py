"""Writing for people and for files: the HTML frame, plots, wording, CSV and JSON."""
