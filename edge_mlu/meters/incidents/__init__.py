"""Each fault as one incident: when it began and ended, and how much it mis-measured."""
