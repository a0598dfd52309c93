"""Where readings come from: Modbus, OPC UA and recorded tables."""
