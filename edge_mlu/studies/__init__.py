"""Work on files rather than live devices: a folder for each study, from reader to report."""
