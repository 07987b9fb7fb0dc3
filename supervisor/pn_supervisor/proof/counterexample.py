"""Makes a violation concrete: a short scenario that breaks the same claim in real time."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from pn_supervisor.model.faults import Fault, FaultCode
from pn_supervisor.model.points import Key
from pn_supervisor.proof.replaying import Judging, Replay, Sighting
from pn_supervisor.proof.scripting import opening_steps, script
from pn_supervisor.proof.solving.machine import Budget, OutOfTimeError, Trace
from pn_supervisor.proof.translation import Translation
from pn_supervisor.proof.world import Breach, judge
from pn_supervisor.simulation.scenarios.scenario import Expectation, Scenario, Step
from pn_supervisor.site.loader import SiteFile

AFTERMATH_MS = 1_000
WRITE_MS = 5  # an output has reached its device, and the next poll has not come
MOST_OUTPUTS_WRONG = 3


class Counterexample(NamedTuple):
    scenario: Scenario
    at_s: float | None  # when the claim is broken; None if no replay broke it


def make_concrete(
    site_file: SiteFile,
    translation: Translation,
    breach: Breach,
    traces: Iterable[Trace],
    budget: Budget,
) -> Counterexample:
    opening = opening_steps(translation)
    blank = Scenario(f"Not so: {breach.claim.text}", site_file.site.id, start="cold")

    def replay(steps: list[Step], until_ms: int) -> Sighting | None:
        return Replay(site_file, translation.group, breach).run(opening + steps, until_ms)

    first: list[Step] | None = None
    with suppress(OutOfTimeError):
        for steps, end_ms in _scripts(translation, traces):
            first = steps if first is None else first
            if sighting := replay(steps, end_ms + AFTERMATH_MS):
                steps, sighting = _shrink(steps, sighting, replay, budget)
                scenario = replace(
                    blank,
                    duration_s=(sighting.at_ms + AFTERMATH_MS) / 1000,
                    steps=(*opening, *steps),
                    expect=_expectations(translation, sighting),
                )
                return Counterexample(scenario, sighting.at_ms / 1000)
            budget.check()
    return Counterexample(replace(blank, steps=(*opening, *(first or ()))), None)


def _scripts(translation: Translation, traces: Iterable[Trace]) -> Iterator[tuple[list[Step], int]]:
    for trace in traces:
        moves = [translation.moves.decode(bits) for bits in trace]
        yield script(translation, moves, waits_first=True)
        yield script(translation, moves, waits_first=False)


def _shrink(
    steps: list[Step],
    sighting: Sighting,
    replay: Callable[[list[Step], int], Sighting | None],
    budget: Budget,
) -> tuple[list[Step], Sighting]:
    """Leaves out ever smaller runs of steps, for as long as the claim is still broken."""
    size = len(steps)
    with suppress(OutOfTimeError):
        while size:
            steps = [step for step in steps if step.at_s * 1000 <= sighting.at_ms]
            for start in reversed(range(0, len(steps), size)):
                budget.check()
                fewer = steps[:start] + steps[start + size :]
                if seen := replay(fewer, sighting.at_ms + AFTERMATH_MS):
                    steps, sighting = fewer, seen
            size //= 2
    return steps, sighting


def _expectations(translation: Translation, sighting: Sighting) -> tuple[Expectation, ...]:
    """What would have kept the claim, so that `pnsup simulate` fails until the logic is mended."""
    veto = Expectation(why="the referee never has to step in", no_faults=(FaultCode.WRONG_SIDE,))
    if sighting.judging:
        claim, crossing_id = sighting.breach
        blank = Expectation(
            (sighting.at_ms + WRITE_MS) / 1000, why=claim.text, crossing=crossing_id
        )
        for expectation, judging in _amendments(translation, sighting.judging, blank):
            if sighting.breach not in judge(translation.group, *judging).breaches:
                return expectation, veto
    return (veto,)


def _amendments(
    translation: Translation, judging: Judging, blank: Expectation
) -> Iterator[tuple[Expectation, Judging]]:
    """The same step with a few outputs reversed, or with one kind of fault raised or not."""
    step, outputs = judging.step, dict(judging.step.state.outputs)
    for count in range(1, MOST_OUTPUTS_WRONG + 1):
        for keys in combinations(outputs, count):
            points: dict[Key, bool] = {key: not outputs[key] for key in keys}
            state = step.state._replace(outputs=tuple((outputs | points).items()))
            yield replace(blank, points=points), judging._replace(step=step._replace(state=state))
    index = [each.id for each in translation.group.crossings].index(blank.crossing or "")
    own = step.crossings[index]
    for fault in (each for each in translation.worlds.all_members() if isinstance(each, Fault)):
        crossings = list(step.crossings)
        crossings[index] = own._replace(state=own.state._replace(faults=own.state.faults ^ {fault}))
        is_raised, codes = fault in own.state.faults, (fault.code,)
        expectation = replace(blank, no_faults=codes) if is_raised else replace(blank, faults=codes)
        yield expectation, judging._replace(step=step._replace(crossings=tuple(crossings)))
