"""The OPC UA client, and the certificates that it and a server use."""
