"""What the links do alike with TCP."""

import asyncio
import contextlib
import socket
import struct

CONNECT_TIMEOUT_S = 1.0


def abort(transport: asyncio.Transport) -> None:
    """Closes with a reset. After a plain close, the kernel would go on sending an old write."""
    with contextlib.suppress(OSError):
        if connection := transport.get_extra_info("socket"):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    transport.abort()


def explain_socket_error(endpoint: str, error: OSError) -> str:
    if isinstance(error, ConnectionRefusedError):
        cause = "refused: wrong port, its server is off, or another client has its only connection"
    elif isinstance(error, TimeoutError):
        cause = "no answer: wrong address, no power, a cable, a firewall, or it has hung"
    elif isinstance(error, socket.gaierror):
        cause = "the host name is not known"
    else:
        cause = error.strerror or str(error)
    return f"cannot connect to {endpoint}: {cause}"
