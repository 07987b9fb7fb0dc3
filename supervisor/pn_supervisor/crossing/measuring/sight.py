"""All that the stopwatch may look at in one step. While it stays the same, so do the timings."""

from typing import NamedTuple

from pn_supervisor.crossing.observing.track import TrackReport
from pn_supervisor.crossing.step import CrossingStep
from pn_supervisor.model.equipment import Side
from pn_supervisor.model.faults import Fault, FaultCode
from pn_supervisor.model.points import Values, bit
from pn_supervisor.model.positions import are_lit, are_up, position
from pn_supervisor.model.site import Crossing
from pn_supervisor.model.status import Position

STARTING = Fault(FaultCode.STARTING)


class BarrierSight(NamedTuple):
    where: Position
    reads_up: bool
    lower: bool | None
    is_stuck: bool


class RoadSight(NamedTuple):
    is_dark: bool
    is_open: bool
    barriers: tuple[BarrierSight, ...]


class IslandSight(NamedTuple):
    is_occupied: bool
    is_proved_clear: bool
    has_train: bool
    is_owed: bool  # a train has reached it, and has yet to be released
    released: tuple[Side | None, ...]


class Sight(NamedTuple):
    road: RoadSight | None  # None after a start or a lost link
    lights_proved: bool
    islands: tuple[IslandSight, ...]


def take_sight(crossing: Crossing, values: Values, step: CrossingStep) -> Sight:
    is_watched = step.seen.links_good and STARTING not in step.state.faults
    return Sight(
        _road(crossing, values, step) if is_watched else None,
        step.seen.road.lights_proved,
        tuple([_island(report) for report in step.seen.detection.tracks]),
    )


def _road(crossing: Crossing, values: Values, step: CrossingStep) -> RoadSight:
    is_dark = crossing.lights is None or are_lit(values, crossing.lights) is False
    barriers = [
        BarrierSight(
            position(values, barrier),
            bool(bit(values, barrier.up)),
            lower,
            Fault(FaultCode.BARRIER_NOT_DOWN, barrier.part) in step.state.faults,
        )
        for barrier, lower in zip(crossing.barriers, step.seen.orders.lower, strict=True)
    ]
    return RoadSight(is_dark, is_dark and are_up(values, crossing.barriers), tuple(barriers))


def _island(report: TrackReport) -> IslandSight:
    memory = report.memory
    return IslandSight(
        memory.island_occupied,
        report.island_proved_clear,
        bool(memory.trains) or memory.island_train,
        any(train.reached for train in memory.trains),
        report.released,
    )
