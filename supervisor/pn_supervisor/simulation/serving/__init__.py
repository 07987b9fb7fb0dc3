"""The plant in real time, behind Modbus and OPC UA servers."""
