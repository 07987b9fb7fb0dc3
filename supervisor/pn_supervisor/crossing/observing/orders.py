"""What the road equipment has been told to do, against which its inputs are judged.

An order is an output as its device confirmed it, so a lost link is never taken for a failed lamp.
A monitor that cannot read an output infers what a correct controller would have ordered.
"""

from typing import NamedTuple

from pn_supervisor.crossing.observing.detection import remembered
from pn_supervisor.crossing.state import DetectionMemory
from pn_supervisor.crossing.worksheet import Worksheet
from pn_supervisor.model.equipment import Barrier, Detector, Role, WarningDevice
from pn_supervisor.model.faults import FaultCode
from pn_supervisor.model.positions import are_down, position
from pn_supervisor.model.status import Position


class Orders(NamedTuple):
    """None is unknown, or not fitted."""

    lights: bool | None
    pedestrian_lights: bool | None
    bell: bool | None
    lower: tuple[bool | None, ...]


def read_orders(sheet: Worksheet, detection: DetectionMemory, links_good: bool) -> Orders:
    crossing = sheet.crossing
    is_due = crossing.is_monitored and _closure_is_due(sheet, detection) and links_good
    lights = _order(sheet, crossing.lights, is_due)
    is_sounding = is_due and not (
        crossing.barriers and are_down(sheet.values, crossing.entry_barriers)
    )
    lower = [_lower(sheet, barrier, is_due) for barrier in crossing.barriers]
    pedestrian_lights = _order(sheet, crossing.pedestrian_lights, bool(lights))
    return Orders(
        lights=lights,
        pedestrian_lights=(is_due and lights) or pedestrian_lights,
        bell=_order(sheet, crossing.bell, is_sounding),
        lower=tuple(lower),
    )


def _order(sheet: Worksheet, device: WarningDevice | None, is_due: bool) -> bool | None:
    if device is None:
        return None
    if device.on:
        return sheet.bit(device.on)
    return is_due or any(sheet.bit(key) for key in device.proved)


def _closure_is_due(sheet: Worksheet, detection: DetectionMemory) -> bool:
    """Only while no correct controller could have the road open."""
    is_coming = False
    for track, train in remembered(sheet.crossing, detection):
        is_on_its_way = not train.reached and track.detector(train.side) is not Detector.ROUTE
        is_coming |= not train.doubtful and (train.present or is_on_its_way)
    is_due = is_coming or any(track.island_occupied for track in detection.tracks)
    is_excused = sheet.has(FaultCode.LOCAL_CONTROL) or sheet.has(FaultCode.EXCESSIVE_CLOSURE)
    return sheet.timers.held(
        ("controller", "reaction"), is_due and not is_excused, sheet.timing.reaction_ms
    )


def _lower(sheet: Worksheet, barrier: Barrier, is_due: bool) -> bool | None:
    if not sheet.crossing.is_monitored:
        return sheet.bit(barrier.lower)
    inferred = _infer_lower(sheet, barrier, is_due)
    # An order that the other controller never gives must not excuse the barrier.
    return inferred if inferred or barrier.lower is None else sheet.bit(barrier.lower)


def _infer_lower(sheet: Worksheet, barrier: Barrier, is_due: bool) -> bool | None:
    crossing, values = sheet.crossing, sheet.values
    own = position(values, barrier)
    if barrier.role is Role.ENTRY:
        is_time = sheet.timers.held((barrier.part, "due"), is_due, sheet.timing.prewarning_ms)
        if is_due and (is_time or own is not Position.UP):
            return True
    elif is_due and are_down(values, crossing.entry_barriers):
        is_clear = crossing.obstacle_clear is None or sheet.bit(crossing.obstacle_clear)
        return True if is_clear or own is Position.DOWN else None
    # Down with no train may be a closure by hand, unless another barrier has gone up.
    another_is_up = any(position(values, each) is Position.UP for each in crossing.entry_barriers)
    return None if is_due or (own is Position.DOWN and not another_is_up) else False
