"""Finds the reply to the request in flight among the bytes that arrive. There is no I/O here."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from pymodbus.framer import FramerRTU, FramerSocket

from pn_drivers.link import LinkError
from pn_drivers.modbus.requests import CODEC, EXCEPTION_FLAG, RefusalError, Request

HEADER_BYTES = 7
PDU_LIMIT_BYTES = 253
NOISE_LIMIT_BYTES = 1024


class OutOfStepError(LinkError):
    """The stream can no longer be followed, and must be opened again."""


class Framing(ABC):
    def __init__(self) -> None:
        self.buffer = b""
        self.late_units: set[int] = set()  # those that answered when they were not being asked

    @abstractmethod
    def frame(self, unit: int, request: Request) -> bytes:
        """The bytes to send. From now on, only a reply to them counts."""

    @abstractmethod
    def receive(self, data: bytes, unit: int, request: Request | None) -> bytes | None:
        """The checked reply once it is whole, or a LinkError. No request means none is awaited."""

    @abstractmethod
    def explain_silence(self, unit: int, request: Request) -> str:
        """The likely cause of a time-out."""


class TcpFraming(Framing):
    def __init__(self) -> None:
        super().__init__()
        self._framer = FramerSocket(CODEC)
        self._transaction = 0
        self._foreign = False

    def frame(self, unit: int, request: Request) -> bytes:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        self._foreign = False
        return self._framer.encode(request.pdu, unit, self._transaction)

    def receive(self, data: bytes, unit: int, request: Request | None) -> bytes | None:
        self.buffer += data
        if len(self.buffer) > NOISE_LIMIT_BYTES:
            raise OutOfStepError("the device sends far more than was asked for")
        while len(buffer := self.buffer) >= HEADER_BYTES:
            size = int.from_bytes(buffer[2:6]) - 1  # the protocol id before it must be 0
            if not 1 <= size <= PDU_LIMIT_BYTES:
                raise OutOfStepError(
                    "the reply is not Modbus TCP: noise, another service on this port, "
                    'or a gateway that needs protocol = "modbus-rtu-over-tcp"'
                )
            if len(buffer) < HEADER_BYTES + size:
                break
            reply, self.buffer = buffer[HEADER_BYTES:][:size], buffer[HEADER_BYTES + size :]
            if request is None or int.from_bytes(buffer[:2]) != self._transaction:
                self._foreign = True
            elif self.buffer:
                raise OutOfStepError("the reply is longer than its header says")
            elif buffer[6] != unit:
                raise LinkError(f"unit {buffer[6]} answered in place of unit {unit}: wrong unit")
            elif fault := request.fault_in(reply):
                raise fault
            else:
                return reply
        return None

    def explain_silence(self, unit: int, request: Request) -> str:
        if self.buffer:
            return "only part of one came"
        if self._foreign:
            return "only replies to other requests came, so the device is late or mislabels them"
        return f"wrong unit (asked for {unit}), or the device has hung or is slower than timeout_ms"


class RtuFraming(Framing):
    """RTU frames carry no transaction id, so anything but the expected reply is waited out."""

    def __init__(self) -> None:
        super().__init__()
        self._framer = FramerRTU(CODEC)

    def frame(self, unit: int, request: Request) -> bytes:
        self._drain()
        return self._framer.encode(request.pdu, unit, 0)

    def _drain(self) -> None:
        self.late_units.update(unit for unit, _, _, _ in _rtu_frames(self.buffer))
        self.buffer = b""

    def receive(self, data: bytes, unit: int, request: Request | None) -> bytes | None:
        self.buffer += data
        if len(self.buffer) > NOISE_LIMIT_BYTES:
            raise OutOfStepError("the line never falls quiet: noise, or a second master")
        for sender, reply, start, end in _rtu_frames(self.buffer) if request else ():
            assert request is not None
            fault = request.fault_in(reply)
            if sender == unit and (fault is None or isinstance(fault, RefusalError)):
                self.buffer = self.buffer[:start] + self.buffer[end:]
                self._drain()
                if fault:
                    raise fault
                return reply
        return None

    def explain_silence(self, unit: int, request: Request) -> str:
        for sender, reply, _, _ in _rtu_frames(self.buffer):
            if sender == unit:
                return str(request.fault_in(reply))
            return f"unit {sender} answered in place of unit {unit}"
        if self.buffer:
            return "only noise came: check baud, parity, termination and earthing"
        return f"wrong unit (asked for {unit}), baud or parity, A and B swapped, or no power"


def _rtu_frames(data: bytes) -> Iterator[tuple[int, bytes, int, int]]:
    """Each reply with a good checksum: its unit, its PDU, and where it starts and ends."""
    for start in range(len(data) - 4):
        function = data[start + 1]
        if function in (1, 2, 3, 4):
            end = start + 5 + data[start + 2]
        elif function in (5, 6, 15, 16):
            end = start + 8
        elif function ^ EXCEPTION_FLAG in (1, 2, 3, 4, 5, 6, 15, 16):
            end = start + 5
        else:
            continue
        checksum = int.from_bytes(data[end - 2 : end])
        if end <= len(data) and FramerRTU.check_CRC(data[start : end - 2], checksum):
            yield data[start], data[start + 1 : end - 2], start, end
