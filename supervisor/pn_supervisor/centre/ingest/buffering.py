"""Reads a broker's socket in large pieces.

paho makes four system calls for each message, and handles one message for each turn of the loop.
Every call lets go of the interpreter, and while a worker thread is busy, getting it back takes far
longer than the message does. aiomqtt keeps reading for as long as a socket has bytes `pending`, so
with this in the socket's place one call brings in hundreds of messages.
"""

import io
import socket
import ssl
from typing import Any


class BufferedSocket:
    def __init__(self, inner: socket.socket, turn_bytes: int) -> None:
        self._inner = inner
        self._turn_bytes = turn_bytes  # then the loop's other work has its turn
        self._buffer = io.BytesIO()
        self._size = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def recv(self, size: int) -> bytes:
        if piece := self._buffer.read(size):
            return piece
        if self._size:
            raise BlockingIOError  # this turn is used up
        data = self._read()
        self._buffer, self._size = io.BytesIO(data), len(data)
        return self._buffer.read(size)

    def pending(self) -> int:
        if left := self._size - self._buffer.tell():
            return left
        self._size = 0
        return self._inner.pending() if isinstance(self._inner, ssl.SSLSocket) else 0

    def _read(self) -> bytes:
        data = bytearray(self._inner.recv(self._turn_bytes))
        # TLS gives one record at a time. An error met here is met again by the next turn.
        while data and isinstance(self._inner, ssl.SSLSocket) and len(data) < self._turn_bytes:
            try:
                piece = self._inner.recv(self._turn_bytes)
            except OSError:
                break
            if not piece:
                break
            data += piece
        return bytes(data)
