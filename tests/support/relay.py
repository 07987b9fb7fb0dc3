"""A TCP relay that can do to any protocol what a bad network does."""

import asyncio
import contextlib

from tests.support.programs import free_port


class Relay:
    """`fault` is None, "silent", "noise" or "hang up", and befalls what the server sends.

    That is also held back for `delay_s`.
    """

    def __init__(self, target_port, delay_s=0):
        self.port = free_port()
        self.fault, self.delay_s = None, delay_s
        self._target_port = target_port
        self._writers = set()
        self._tasks = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        return self

    async def __aexit__(self, *_):
        self._server.close()
        while self._tasks:
            self.hang_up()
            await asyncio.sleep(0.01)

    def hang_up(self):
        for writer in self._writers:
            writer.transport.abort()

    async def _serve(self, client_reader, client):
        self._tasks.add(asyncio.current_task())
        with contextlib.suppress(OSError):
            server_reader, server = await asyncio.open_connection("127.0.0.1", self._target_port)
            self._writers |= {client, server}
            await asyncio.gather(
                self._copy(client_reader, server, False), self._copy(server_reader, client, True)
            )
            self._writers -= {client, server}
        client.close()
        self._tasks.discard(asyncio.current_task())

    async def _copy(self, reader, writer, from_server):
        with contextlib.suppress(OSError):
            while data := await reader.read(65536):
                if from_server and self.delay_s:
                    await asyncio.sleep(self.delay_s)
                fault = self.fault if from_server else None
                if fault == "hang up" or writer.is_closing():
                    break
                if fault != "silent":
                    writer.write(data[::-1] if fault == "noise" else data)
        writer.close()
