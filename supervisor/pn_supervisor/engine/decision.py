"""One step of the logic, with all that follows from it whatever the time.

A long log repeats itself, so the more is settled here, the more a cache can answer.
"""

from functools import lru_cache
from typing import NamedTuple

from pn_supervisor.crossing.measuring.sight import Sight, take_sight
from pn_supervisor.crossing.step import CrossingStep, GroupState, GroupStep
from pn_supervisor.engine.events import command_event, fault_events
from pn_supervisor.model.events import Event
from pn_supervisor.model.faults import Health, health_of
from pn_supervisor.model.points import Values
from pn_supervisor.model.site import Crossing, Group
from pn_supervisor.model.status import Phase

SIGHTS_KEPT = 512


class Outcome(NamedTuple):
    """For one crossing."""

    crossing: Crossing
    step: CrossingStep
    sight: Sight
    is_closed: bool
    command_events: tuple[Event, ...]
    fault_events: tuple[Event, ...]


class Decision(NamedTuple):
    step: GroupStep
    outcomes: tuple[Outcome, ...]
    is_settled: bool  # the state is as it was
    unprotected: tuple[str, ...]  # crossings' ids


@lru_cache(SIGHTS_KEPT)
def _shared_sight(sight: Sight) -> Sight:
    """There are few, and cached steps need not each hold a copy."""
    return sight


def conclude(group: Group, before: GroupState, values: Values, step: GroupStep) -> Decision:
    outcomes, unprotected = [], []
    for crossing, was, own in zip(group.crossings, before.crossings, step.crossings, strict=True):
        faults, changes = own.state.faults, []
        if faults != was.faults or not was.has_stepped:
            ids = [each.id for each in group.crossings]
            changes = fault_events(crossing, ids, was.faults, faults, is_start=not was.has_stepped)
        # While a monitor cannot see the road, its phase is only a guess.
        is_unseen = crossing.is_monitored and not own.seen.links_good
        is_closed = own.state.phase is not Phase.OPEN and not is_unseen
        sight, answers = take_sight(crossing, values, own), tuple(map(command_event, own.replies))
        sight = _shared_sight(sight)
        outcomes.append(Outcome(crossing, own, sight, is_closed, answers, tuple(changes)))
        if faults and health_of(faults) is Health.UNPROTECTED:
            unprotected.append(crossing.id)
    return Decision(step, tuple(outcomes), step.state == before, tuple(unprotected))
