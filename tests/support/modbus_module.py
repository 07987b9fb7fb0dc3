"""A Modbus module that misbehaves to order. It shares no code with the drivers or with pymodbus."""

import asyncio
import collections
import contextlib
import struct

from tests.support.programs import free_port

AREAS = {1: "coil", 2: "di", 3: "hr", 4: "ir", 5: "coil", 6: "hr", 15: "coil", 16: "hr"}
Request = collections.namedtuple("Request", "time_s unit function start values")


def checksum(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return struct.pack("<H", crc)


class Unit:
    def __init__(self):
        self.values = collections.defaultdict(int)  # by (area, number)
        self.unmapped = set()
        self.functions = set(AREAS)
        self.read_limit = 2000
        self.fault = None
        self.fault_count = None  # None: until further notice
        self.fault_functions = set(AREAS)
        self.late_s = 0.7
        self.on_write = lambda area, number, value: self.values.update({(area, number): value})

    def misbehave(self, fault, count=None, functions=AREAS):
        self.fault, self.fault_count, self.fault_functions = fault, count, set(functions)

    def take_fault(self, function):
        if function not in self.fault_functions or self.fault_count == 0:
            return None
        if self.fault_count:
            self.fault_count -= 1
        return self.fault

    def answer(self, pdu, start, values):
        function, area = pdu[0], AREAS[pdu[0]]
        if function not in self.functions:
            return bytes([function | 0x80, 1])
        if len(values) > self.read_limit:
            return bytes([function | 0x80, 3])
        cells = [(area, start + offset) for offset in range(len(values))]
        if self.unmapped.intersection(cells):
            return bytes([function | 0x80, 2])
        if function > 4:
            for cell, value in zip(cells, values, strict=True):
                self.on_write(*cell, value)
            return pdu[:5]
        if function > 2:
            data = b"".join(struct.pack(">H", self.values[cell]) for cell in cells)
        else:
            bits = sum(self.values[cell] << offset for offset, cell in enumerate(cells))
            data = bits.to_bytes((len(cells) + 7) // 8, "little")
        return bytes([function, len(data)]) + data


def _parse(pdu):
    """The first address and the values written; for a read, a None for each value asked for."""
    function, start, word = struct.unpack(">BHH", pdu[:5])
    if function <= 6:
        return start, {5: [word >> 15], 6: [word]}.get(function, [None] * word)
    if function == 16:
        return start, list(struct.unpack(f">{word}H", pdu[6:]))
    return start, [int.from_bytes(pdu[6:], "little") >> offset & 1 for offset in range(word)]


def _spoil(reply, fault):
    """Spoilt data are inverted, so that believing them shows."""
    function, inverted = reply[0], bytes(byte ^ 0xFF for byte in reply[2:])
    if function & 0x80:
        return reply
    if function > 4:
        wrong_echo = reply[:4] + bytes([reply[4] ^ 1])
        return {"echo": wrong_echo, "short": reply[:4], "long": reply + b"\0"}.get(fault, reply)
    data = {"short": inverted[:-1], "long": inverted + b"\xff\xff"}.get(fault, inverted)
    spoilt = fault in ("short", "long", "transaction 0", "other unit", "checksum", "cut")
    return bytes([function, len(data)]) + data if spoilt else reply


class Module:
    """Serves `units` over TCP, or with RTU frames. Unknown units get no answer."""

    def __init__(self, units=(1,), *, rtu=False, connection_limit=100):
        self.units = {number: Unit() for number in units}
        self.unit = self.units[units[0]]
        self.port = free_port()
        self.rtu = rtu
        self.requests = []
        self.accepted = 0
        self.connections = {}
        self._connection_limit = connection_limit

    @property
    def writes(self):
        return [(r.function, r.start, r.values) for r in self.requests if r.function > 4]

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        return self

    async def __aexit__(self, *_):
        self._server.close()
        tasks = list(self.connections.values())
        self.hang_up()
        await asyncio.gather(*tasks)

    def hang_up(self):
        for writer in self.connections:
            writer.transport.abort()

    async def _serve(self, reader, writer):
        self.accepted += 1
        self.connections[writer] = asyncio.current_task()
        with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
            while len(self.connections) <= self._connection_limit:
                await self._handle(writer, *await self._receive(reader))
        del self.connections[writer]
        writer.close()

    async def _receive(self, reader):
        if not self.rtu:
            transaction, _, size, unit = struct.unpack(">HHHB", await reader.readexactly(7))
            return transaction, unit, await reader.readexactly(size - 1)
        frame = await reader.readexactly(8)
        frame += await reader.readexactly(frame[6] + 1 if frame[1] > 6 else 0)
        assert checksum(frame[:-2]) == frame[-2:]
        return 0, frame[0], frame[1:-2]

    async def _handle(self, writer, transaction, number, pdu):
        loop = asyncio.get_running_loop()
        start, values = _parse(pdu)
        self.requests.append(Request(loop.time(), number, pdu[0], start, values))
        unit = self.units.get(number)
        fault = unit.take_fault(pdu[0]) if unit else "silent"
        if fault == "silent":
            return
        if fault == "hang up":
            raise ConnectionError
        if fault == "slow":  # carries it out late, and what follows on this connection waits
            await asyncio.sleep(unit.late_s)
        if fault in ("busy", "gateway"):
            reply = bytes([pdu[0] | 0x80, 6 if fault == "busy" else 11])
        else:
            reply = _spoil(unit.answer(pdu, start, values), fault)
        frame = self._frame(transaction, number, reply, fault)
        if fault == "late":  # only the reply is late
            loop.call_later(unit.late_s, lambda: writer.is_closing() or writer.write(frame))
        else:
            writer.write(frame)

    def _frame(self, transaction, number, reply, fault):
        if fault == "noise":
            return bytes((37 * index + 11) % 256 for index in range(40))
        body = bytes([number + (fault == "other unit")]) + reply
        if self.rtu:
            frame = body + (b"\0\0" if fault == "checksum" else checksum(body))
        else:
            label = 0 if fault == "transaction 0" else transaction
            frame = struct.pack(">HHH", label, 0, len(body)) + body
        return frame[:-1] if fault == "cut" else frame
