"""How a wall-clock time is written, in messages and in the journal's exports."""

import time
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def wall_clock_ms() -> int:
    return time.time_ns() // 1_000_000


def from_epoch_ms(epoch_ms: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=epoch_ms)


def to_epoch_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def format_time(moment: datetime) -> str:
    """UTC to the millisecond, as in 2026-03-01T08:15:02.120Z."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def format_epoch_ms(epoch_ms: int) -> str:
    return format_time(from_epoch_ms(epoch_ms))
