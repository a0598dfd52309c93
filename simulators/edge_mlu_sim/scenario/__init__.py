"""The scenario file: a skid's true flow, its meters, their faults, and the devices to serve."""
