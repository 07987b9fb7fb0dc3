"""Whether the field can be believed (invariant 7), and the supervisor's own condition."""

from collections.abc import Mapping

from pn_supervisor.crossing.worksheet import Worksheet
from pn_supervisor.model.faults import WHOLE_CROSSING, WHOLE_SITE, Fault, FaultCode
from pn_supervisor.model.points import JOURNAL_FAILED, PENDING, STOPPING, Key, number

# A device goes and returns one request at a time, and that must be `link_lost` alone.
AUXILIARY_MS = 1_000


def watch_links(sheet: Worksheet) -> bool:
    """True when every point needed for protection is good."""
    crossing, values = sheet.crossing, sheet.values
    lost = _judge_devices(sheet, FaultCode.LINK_LOST, crossing.needed)
    is_missing = any(values[key] is None for key in crossing.auxiliary)
    has_lasted = sheet.timers.held(("auxiliary", "lost"), is_missing and not lost, AUXILIARY_MS)
    if has_lasted or not is_missing:
        _judge_devices(sheet, FaultCode.POINT_LOST, crossing.auxiliary)
    sheet.judge_while(FaultCode.SUPERVISOR_STOPPED, WHOLE_SITE, values[STOPPING] is True)
    sheet.judge_while(FaultCode.JOURNAL_FAILED, WHOLE_SITE, values[JOURNAL_FAILED] is True)
    return not lost and PENDING not in [values[key] for key in crossing.needed_readings]


def _judge_devices(sheet: Worksheet, code: FaultCode, points: Mapping[Key, str]) -> bool:
    """One fault for each device with a bad point, however many it has."""
    values = sheet.values
    lost = {Fault(code, device) for key, device in points.items() if values[key] is None}
    if lost or sheet.faults:
        sheet.faults = {fault for fault in sheet.faults if fault.code is not code} | lost
    return bool(lost)


def watch_power(sheet: Worksheet) -> None:
    power = sheet.crossing.power
    mains_ok = sheet.bit(power.mains_ok)
    sheet.judge(
        FaultCode.POWER_FAILED, "power.mains_ok", begins=mains_ok is False, ends=bool(mains_ok)
    )
    battery_v = number(sheet.values, power.battery_v)
    if battery_v is not None:
        is_enough = battery_v >= power.battery_min_v
        sheet.judge_while(FaultCode.POWER_FAILED, "power.battery_v", not is_enough)


def watch_key(sheet: Worksheet) -> None:
    automatic = sheet.bit(sheet.crossing.local.automatic)
    if automatic is not None:
        sheet.judge_while(FaultCode.LOCAL_CONTROL, "local", not automatic)


def watch_start(sheet: Worksheet, is_first_step: bool, is_settled: bool) -> None:
    sheet.judge(FaultCode.STARTING, WHOLE_CROSSING, begins=is_first_step, ends=is_settled)
