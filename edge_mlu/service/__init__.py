"""The long-running process: its scan loop, tasks and signals."""
