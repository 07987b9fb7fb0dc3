"""Modbus over TCP, over a serial line, and RTU frames over TCP."""
