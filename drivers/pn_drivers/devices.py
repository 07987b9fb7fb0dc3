"""The settings of a field device."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from pn_drivers.points import Point


class Protocol(StrEnum):
    MODBUS_TCP = "modbus-tcp"
    MODBUS_RTU = "modbus-rtu"
    MODBUS_RTU_OVER_TCP = "modbus-rtu-over-tcp"
    OPCUA = "opcua"


class WatchdogKind(StrEnum):
    NONE = "none"
    EXTERNAL = "external"  # the module's own communication time-out, which any request feeds
    TOGGLE = "toggle"
    COUNT = "count"


class WriteMode(StrEnum):
    AUTO = "auto"
    SINGLE = "single"  # functions 5 and 6 only
    MULTIPLE = "multiple"  # functions 15 and 16 only


@dataclass(frozen=True, slots=True)
class Watchdog:
    kind: WatchdogKind
    point: Point | None = None
    period_ms: int = 100


@dataclass(frozen=True, slots=True)
class SocketEndpoint:
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True, slots=True)
class SerialEndpoint:
    path: str
    baud: int = 19200
    parity: str = "even"  # or "odd", "none"
    stop_bits: int = 1

    @property
    def character_ms(self) -> float:
        return (9 + (self.parity != "none") + self.stop_bits) * 1000 / self.baud

    @property
    def frame_gap_ms(self) -> float:
        """The silence that ends a frame: 3.5 characters, and fixed above 19200 baud."""
        return max(3.5 * self.character_ms, 1.75)

    def __str__(self) -> str:
        return self.path


@dataclass(frozen=True, slots=True, kw_only=True)
class _Settings:
    id: str
    poll_ms: int = 10
    stale_ms: int = 500
    timeout_ms: int | None = None  # None leaves it to the link, which knows its neighbours
    watchdog: Watchdog | None = None  # None when the file does not say
    watchdog_reset: tuple[tuple[Point, int], ...] = ()  # writes that clear a latched watchdog
    heartbeat: Point | None = None
    heartbeat_ms: int | None = None  # None means stale_ms


@dataclass(frozen=True, slots=True, kw_only=True)
class ModbusDevice(_Settings):
    endpoint: SocketEndpoint | SerialEndpoint
    protocol: Protocol = Protocol.MODBUS_TCP
    unit: int = 1
    max_registers: int = 125
    max_bits: int = 2000
    max_gap: int = 8
    write_mode: WriteMode = WriteMode.AUTO


@dataclass(frozen=True, slots=True)
class Certificates:
    cert_file: Path
    key_file: Path
    trust: Path  # a certificate, or a folder of them


@dataclass(frozen=True, slots=True)
class Login:
    """The password is read at each connection, so that checking a site needs no secrets."""

    username: str
    password_file: Path | None = None
    password_env: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class OpcUaDevice(_Settings):
    url: str
    protocol: Protocol = field(default=Protocol.OPCUA, init=False)
    certificates: Certificates | None = None  # None is security = "none"
    login: Login | None = None


Device = ModbusDevice | OpcUaDevice
