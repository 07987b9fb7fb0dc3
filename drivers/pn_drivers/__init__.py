"""Field I/O over Modbus and OPC UA. Knows nothing of railways."""
