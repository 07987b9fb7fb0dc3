"""One scan of one group: the logic, then the stopwatch and the referee, in real milliseconds."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from pn_supervisor.crossing.measuring.road_time import RoadTime, time_road
from pn_supervisor.crossing.measuring.verdicts import Stopwatch, initial_stopwatch, time_step
from pn_supervisor.crossing.state import CrossingState
from pn_supervisor.crossing.step import GroupState, GroupStep, Reports, step_group
from pn_supervisor.engine.events import command_event, fault_events, passage_event
from pn_supervisor.engine.status import describe_group
from pn_supervisor.model.commands import Action, Command, Reply
from pn_supervisor.model.events import Event
from pn_supervisor.model.faults import Fault, FaultCode, Health, health_of
from pn_supervisor.model.points import JOURNAL_FAILED, PENDING, STOPPING, Key, Value
from pn_supervisor.model.site import Group
from pn_supervisor.model.status import CrossingStatus, Phase
from pn_supervisor.model.timers import Schedule
from pn_supervisor.referee.invariants import Notes, first_notes
from pn_supervisor.referee.veto import Review, review

# A change takes a few steps to work through. What is left after these waits for the next scan.
STEPS_PER_SCAN = 8
CLOSURE_LIMIT = frozenset([Fault(FaultCode.CLOSURE_LIMIT)])
NOTHING = Reports()


class Beside(NamedTuple):
    """What is kept beside the logic's state for one crossing."""

    stopwatch: Stopwatch
    notes: Notes
    road_time: RoadTime = RoadTime()
    schedule: Schedule = Schedule()
    referee_schedule: Schedule = Schedule()
    breaches: frozenset[Fault] = frozenset()
    reports: Reports = NOTHING  # not yet told to the logic


class GroupCheckpoint(NamedTuple):
    state: GroupState
    beside: tuple[Beside, ...]
    outputs: tuple[tuple[Key, bool | None], ...]
    wake_ms: int | None


class GroupRunner:
    def __init__(self, group: Group, states: Sequence[CrossingState], cached_steps: int) -> None:
        self.group = group
        self.ids = tuple(crossing.id for crossing in group.crossings)
        self.values: dict[Key, Value] = {STOPPING: False, JOURNAL_FAILED: False}
        for crossing in group.crossings:
            self.values |= dict.fromkeys([*crossing.inputs, *crossing.outputs], PENDING)
        self.state = GroupState(tuple(states))
        self.beside = [
            Beside(initial_stopwatch(each), first_notes(each)) for each in group.crossings
        ]
        self.outputs: dict[Key, bool | None] = {}
        self.wake_ms: int | None = None
        self._step: GroupStep | None = None
        # Both are pure, so a long log, which repeats itself, can be answered from a cache.
        self._decide: Callable[..., GroupStep] = self._call_logic
        self._judge: Callable[..., Review] = self._call_referee
        if cached_steps:
            self._decide = lru_cache(cached_steps)(self._call_logic)
            self._judge = lru_cache(cached_steps)(self._call_referee)

    def _call_logic(
        self,
        _readings: tuple[Value, ...],
        state: GroupState,
        commands: tuple[Command, ...],
        reports: tuple[Reports, ...],
    ) -> GroupStep:
        return step_group(self.group, state, self.values, commands, reports)

    def _call_referee(
        self,
        _readings: tuple[Value, ...],
        notes: tuple[Notes, ...],
        outputs: tuple[tuple[Key, bool | None], ...],
        unprotected: tuple[str, ...],
        resets: tuple[str, ...],
    ) -> Review:
        return review(self.group, notes, self.values, dict(outputs), unprotected, resets)

    def scan(
        self, now_ms: int, commands: tuple[Command, ...], events: list[Event], replies: list[Reply]
    ) -> None:
        """Steps until nothing changes. Only outputs that the referee has seen reach `outputs`."""
        readings = tuple(self.values.values())
        resets = tuple(
            each.crossing for each in commands if each.action is Action.RESET and each.on_site
        )
        self._expire_timers(now_ms)
        is_settled = False
        for steps_left in reversed(range(STEPS_PER_SCAN)):
            is_settled = self._step_once(readings, now_ms, commands, events, replies)
            commands = ()
            if is_settled or not steps_left:
                is_settled &= self._referee(readings, now_ms, resets)
                if is_settled:
                    break
        self.wake_ms = self._next_deadline_ms() if is_settled else now_ms

    def _expire_timers(self, now_ms: int) -> None:
        if self.wake_ms is None or self.wake_ms > now_ms:
            return
        states = []
        for index, (state, beside) in enumerate(
            zip(self.state.crossings, self.beside, strict=True)
        ):
            states.append(state._replace(timers=beside.schedule.expire(state.timers, now_ms)))
            timers = beside.referee_schedule.expire(beside.notes.timers, now_ms)
            if timers is not beside.notes.timers:
                self.beside[index] = beside._replace(notes=beside.notes._replace(timers=timers))
        self.state = GroupState(tuple(states), self.state.outputs)

    def _step_once(
        self,
        readings: tuple[Value, ...],
        now_ms: int,
        commands: tuple[Command, ...],
        events: list[Event],
        replies: list[Reply],
    ) -> bool:
        """Returns whether another step with these inputs would change nothing."""
        before = self.state
        told = tuple([_with_breaches(beside) for beside in self.beside])
        self._step = self._decide(readings, before, commands, told)
        self.state = self._step.state
        is_settled = self.state == before
        for index, (crossing, step) in enumerate(
            zip(self.group.crossings, self._step.crossings, strict=True)
        ):
            beside, was = self.beside[index], before.crossings[index]
            stopwatch, reports, passages = time_step(
                crossing, beside.stopwatch, self.values, step, now_ms
            )
            is_closed = step.state.phase is not Phase.OPEN
            road_time = time_road(crossing, beside.road_time, is_closed, now_ms)
            if road_time.is_over_limit and not beside.road_time.is_over_limit:
                reports = reports._replace(begun=reports.begun | CLOSURE_LIMIT)
            elif beside.road_time.is_over_limit and not road_time.is_over_limit:
                reports = reports._replace(ended=reports.ended | CLOSURE_LIMIT)
            is_settled &= reports == NOTHING
            schedule = beside.schedule.follow(step.state.timers, step.started, now_ms)
            self.beside[index] = Beside(
                stopwatch,
                beside.notes,
                road_time,
                schedule,
                beside.referee_schedule,
                beside.breaches,
                reports,
            )
            replies += step.replies
            events += map(command_event, step.replies)
            events += [passage_event(crossing, passage) for passage in passages]
            if step.state.faults != was.faults or not was.has_stepped:
                faults = was.faults, step.state.faults
                events += fault_events(crossing, self.ids, *faults, is_start=not was.has_stepped)
        return is_settled

    def _referee(self, readings: tuple[Value, ...], now_ms: int, resets: tuple[str, ...]) -> bool:
        """Returns whether the logic already knows of every breach."""
        states = self.state.crossings
        verdict = self._judge(
            readings,
            tuple([beside.notes for beside in self.beside]),
            self.state.outputs,
            self._unprotected(),
            resets,
        )
        self.outputs = dict(self.state.outputs + verdict.forced)
        is_known = True
        for index, (ruling, breaches) in enumerate(
            zip(verdict.rulings, verdict.breaches, strict=True)
        ):
            beside = self.beside[index]
            schedule = beside.referee_schedule.follow(ruling.notes.timers, ruling.started, now_ms)
            self.beside[index] = beside._replace(
                notes=ruling.notes, referee_schedule=schedule, breaches=breaches
            )
            is_known &= breaches <= states[index].faults
        return is_known

    def _unprotected(self) -> tuple[str, ...]:
        return tuple(
            crossing_id
            for crossing_id, state in zip(self.ids, self.state.crossings, strict=True)
            if state.faults and health_of(state.faults) is Health.UNPROTECTED
        )

    def _next_deadline_ms(self) -> int | None:
        deadlines = [
            deadline_ms
            for each in self.beside
            for deadline_ms in (
                each.schedule.next_ms,
                each.referee_schedule.next_ms,
                each.road_time.wake_ms,
            )
            if deadline_ms is not None
        ]
        return min(deadlines, default=None)

    def statuses(self) -> list[CrossingStatus]:
        assert self._step is not None, "there is no status before the first scan"
        return describe_group(self.group, self._step, self.values, self.outputs)

    def checkpoint(self) -> GroupCheckpoint:
        outputs = tuple(self.outputs.items())
        return GroupCheckpoint(self.state, tuple(self.beside), outputs, self.wake_ms)

    def resume(self, checkpoint: GroupCheckpoint) -> None:
        self.state, self.wake_ms = checkpoint.state, checkpoint.wake_ms
        self.beside, self.outputs = list(checkpoint.beside), dict(checkpoint.outputs)


def _with_breaches(beside: Beside) -> Reports:
    if not beside.breaches:
        return beside.reports
    return beside.reports._replace(begun=beside.reports.begun | beside.breaches)
