"""Turns a treadle's readings into pulses, and its pulses into trains."""

from typing import NamedTuple

from pn_supervisor.crossing.worksheet import Worksheet
from pn_supervisor.model.equipment import Treadle
from pn_supervisor.model.faults import FaultCode
from pn_supervisor.model.points import number

HELD_LIMIT_MS = 60_000


class Pulses(NamedTuple):
    reading: float | None  # None when bad
    pulse: bool = False  # a wheel has just arrived
    first: bool = False  # and it is the first of a train
    active: bool = False  # a wheel has just arrived, or is still on it


def read_treadle(sheet: Worksheet, treadle: Treadle, part: str, last: float | None) -> Pulses:
    reading = number(sheet.values, treadle.key)
    if treadle.is_counter:
        # After a bad reading the count starts afresh, as it does when a module restarts. A train
        # missed meanwhile is covered by the assumed one.
        pulse = active = reading is not None and last is not None and reading != last
    else:
        active = bool(reading)
        pulse = active and not last
        is_stuck = sheet.timers.held((part, "held"), active, HELD_LIMIT_MS)
        sheet.judge(FaultCode.DETECTION_FAILED, part, begins=is_stuck)
    first = pulse and not sheet.timers.is_running((part, "same_train"))
    # The gap counts from the end of a pulse, which a relay may hold for the whole of a train.
    if pulse or (not treadle.is_counter and bool(last) and not active):
        sheet.timers.restart((part, "same_train"), sheet.timing.same_train_ms)
    elif not sheet.timers.is_running((part, "same_train")):
        sheet.timers.stop((part, "same_train"))
    return Pulses(reading, pulse, first, active)
