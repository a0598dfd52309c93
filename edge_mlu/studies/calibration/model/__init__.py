"""The arithmetic of a calibration. It reads no file."""
