"""The codes that SCADA sees, and the delays that keep alarms from chattering."""
