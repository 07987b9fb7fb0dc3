"""The referee's own idea of which trains are coming.

It is deliberately simpler than the logic's, and errs towards fewer trains: whatever it expects,
a correct controller must remember too. So the referee can miss an error, but cannot invent one.
"""

from typing import NamedTuple

from pn_supervisor.model.equipment import Approach, Detector
from pn_supervisor.model.points import Values, bit, number, occupied
from pn_supervisor.model.site import Crossing
from pn_supervisor.model.timers import Timers

MOST_TRAINS = 3


class Outlook(NamedTuple):
    """One approach."""

    expected: int = 0
    busy: bool = False  # a section or a route
    on_island: bool = False  # the expected train has been seen there
    departing: bool | None = None  # None until first read
    shown_protected: bool = False
    reading: float | None = None  # of a treadle


class Scene(NamedTuple):
    crossing: Crossing
    values: Values
    timers: Timers
    island: bool | None
    is_arrival: bool
    shows_protected: bool  # to the trains of this approach


def look(scene: Scene, approach: Approach, before: Outlook) -> tuple[Outlook, bool]:
    """Returns the new outlook, and whether a train has just been announced."""
    is_free = approach.inhibit is None or bit(scene.values, approach.inhibit) is False
    if approach.detector is Detector.TREADLE:
        return _treadle(scene, approach, before, is_free)
    busy = occupied(scene.values, approach.clear)
    if approach.detector is Detector.ROUTE:
        after = _route(scene, approach, before, busy, is_free)
    else:
        after = _section(scene, approach, before, busy, is_free)
    return after, after.busy and not before.busy


def _section(
    scene: Scene, approach: Approach, before: Outlook, busy: bool | None, is_free: bool
) -> Outlook:
    is_empty = busy is False and scene.island is False
    is_vacated = scene.timers.held(
        (approach.part, "vacated"), is_empty, scene.crossing.timing.clear_hold_ms
    )
    departing = before.departing
    if departing is None:
        # Our own logic may have kept a departing train across a restart; a monitor goes by sight.
        departing = not (is_empty and scene.crossing.is_monitored)
    if not before.expected and (scene.island is not False or busy is None):
        departing = True
    departing = departing and not is_vacated
    is_in = before.busy if busy is None else busy and (before.busy or (is_free and not departing))
    on_island = not busy and (before.on_island or (busy is False and bool(scene.island)))
    has_gone = on_island and scene.island is False
    expected = int(is_in or (bool(before.expected) and not has_gone))
    return Outlook(expected, is_in, on_island and bool(expected), departing)


def _route(
    scene: Scene, approach: Approach, before: Outlook, busy: bool | None, is_free: bool
) -> Outlook:
    is_set = before.busy if busy is None else busy and (before.busy or is_free)
    is_new = is_set and not before.busy
    on_island = bool(scene.island) or (before.on_island and not is_new)
    shown = scene.shows_protected or (before.shown_protected and not is_new)
    is_locked = bool(before.expected) and not is_set and shown and not on_island
    lock_has_run = scene.timers.held(
        (approach.part, "lock"), is_locked, scene.crossing.timing.approach_lock_ms
    )
    if is_set or (is_locked and not lock_has_run):
        return Outlook(1, is_set, on_island, shown_protected=shown)
    return Outlook()


def _treadle(
    scene: Scene, approach: Approach, before: Outlook, is_free: bool
) -> tuple[Outlook, bool]:
    assert approach.treadle is not None
    reading = number(scene.values, approach.treadle.key)
    if approach.treadle.is_counter:
        is_pulse = None not in (reading, before.reading) and reading != before.reading
    else:
        is_pulse = bool(reading) and not before.reading
    same_train = (approach.part, "same_train")
    is_new = is_pulse and is_free and not scene.timers.is_running(same_train)
    if is_pulse or (not approach.treadle.is_counter and before.reading and not reading):
        scene.timers.restart(same_train, scene.crossing.timing.same_train_ms)
    expected = max(before.expected - scene.is_arrival, 0) + is_new
    return Outlook(min(expected, MOST_TRAINS), reading=reading), is_new
