"""The reset, and the proving cycle: the only ways out of "PN sin protección"."""

from collections.abc import Iterable

from pn_supervisor.crossing.observing.detection import (
    EXCESSIVE_CLOSURE,
    Detection,
    faults_of_memory,
    forget_trains,
)
from pn_supervisor.crossing.worksheet import Worksheet
from pn_supervisor.model.commands import Command
from pn_supervisor.model.faults import Fault, FaultCode, Health, health_of, worst_first

PROVING = Fault(FaultCode.PROVING)
# These end by themselves, but while they last nobody can tell that a repair has worked.
BARRING_RESET = (FaultCode.LINK_LOST, FaultCode.LOCAL_CONTROL, FaultCode.OBSTACLE)


def reset(
    sheet: Worksheet, command: Command, detection: Detection, drivers_warned: bool
) -> Detection:
    """Returns the detection that is left."""
    kept = detection
    if command.on_site:
        kept = forget_trains(sheet.crossing, detection, drivers_warned)
    causes = [fault for fault in sheet.seen if fault.code.needs_reset]
    causes += [fault for fault in sheet.faults if fault.code in BARRING_RESET]
    by_trains = faults_of_memory(sheet, kept)
    if causes or by_trains:
        hint = _why_trains_stay(sheet, command, detection) if by_trains else ""
        sheet.answer(command, f"the cause is still there: {_names(causes + by_trains)}{hint}")
        return detection
    # A train is still forgotten, or the road might never open to show the repair.
    if sheet.hidden and kept.memory == detection.memory:
        names = _names(sheet.hidden)
        sheet.answer(command, f"the repair cannot be seen until the road has opened: {names}")
        return detection
    sheet.answer(command, None)
    sheet.faults = {
        each for each in sheet.faults if not each.code.needs_reset or each in sheet.hidden
    }
    return kept


def _names(faults: Iterable[Fault]) -> str:
    return ", ".join(f"{code} ({part})" for code, part in worst_first(faults))


def _why_trains_stay(sheet: Worksheet, command: Command, detection: Detection) -> str:
    if not command.on_site:
        return "; only a reset on site can forget a train"
    if not detection.quiet:
        quiet_s = sheet.timing.excessive_closure_ms / 1000
        return f"; a train is forgotten only once all detection has read clear for {quiet_s:g} s"
    safety_s = sheet.timing.safety_time_ms / 1000
    return f"; a train shown protected is forgotten only {safety_s:g} s after the signal changed"


def judge_remembered_trains(sheet: Worksheet, detection: Detection) -> None:
    faults = faults_of_memory(sheet, detection)
    sheet.faults.discard(EXCESSIVE_CLOSURE)
    sheet.faults.update(faults)


def settle_proving(sheet: Worksheet, is_due: bool, is_proved: bool) -> bool:
    """Puts `proving` in the place of the last unprotected fault. Returns whether it is still due.

    A monitor cannot close the crossing to prove it, so there only a reset makes it due.
    """
    sheet.faults.discard(PROVING)
    if health_of(sheet.faults) is Health.UNPROTECTED:
        return is_due or not sheet.crossing.is_monitored
    if is_due and not is_proved:
        sheet.faults.add(PROVING)
        return True
    return False
