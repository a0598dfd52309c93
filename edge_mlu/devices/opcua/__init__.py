"""OPC UA devices, and the certificates that they and the OPC UA server use."""
