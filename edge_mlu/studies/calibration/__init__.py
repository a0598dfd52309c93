"""`calibrate`: from a certificate to the lines of a meter's table."""
