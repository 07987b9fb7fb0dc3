"""Carries out what a scenario, the console or a test does to the plant."""

from collections.abc import Callable, Sequence
from functools import partial

from pn_supervisor.model.commands import Action
from pn_supervisor.model.errors import UnusableInputError
from pn_supervisor.model.points import PENDING, Key, Value
from pn_supervisor.simulation.plant.defects import Defect
from pn_supervisor.simulation.plant.journeys import Journey, plan
from pn_supervisor.simulation.plant.layout import Stretch
from pn_supervisor.simulation.plant.plant import Plant
from pn_supervisor.simulation.scenarios.scenario import (
    Break,
    CancelRoute,
    FieldDeed,
    Force,
    Press,
    Repair,
    Restart,
    Stall,
    Step,
    TurnKey,
)


def step_end_s(stretches: Sequence[Stretch], step: Step) -> float:
    if isinstance(step.deed, Journey):
        return step.at_s + plan(stretches, step.deed).end_ms / 1000
    if isinstance(step.deed, Break | Force | Restart | Stall):
        return step.at_s + (step.deed.for_s or 0)
    return step.at_s


def prepare(plant: Plant, deed: FieldDeed) -> Callable[[], object]:
    """Raises UnusableInputError now, rather than when its time comes, if the site has no such."""
    if isinstance(deed, Journey):
        plan(plant.railway.stretches, deed)
        return partial(plant.railway.send, deed)
    if isinstance(deed, Force):
        return partial(_force, plant, _point(plant, deed), deed)
    road = plant.road(deed.crossing)
    match deed:
        case Break():
            defect = plant.defects.find(deed.fault, deed.part, deed.crossing)
            return partial(_break, plant, defect, deed.for_s)
        case Repair():
            return partial(_repair, plant, _to_repair(plant, deed))
        case TurnKey():
            if road.crossing.local.automatic is None:
                raise UnusableInputError(f"{road.crossing.id} has no key switch")
            return partial(road.panel.turn_key, deed.to == "local")
        case Press():
            if not road.panel.has(Action(deed.button)):
                raise UnusableInputError(f"{road.crossing.id} has no {deed.button} button")
            return partial(road.panel.press, Action(deed.button))
        case CancelRoute():
            return partial(plant.railway.cancel_routes, deed.crossing)


def _break(plant: Plant, defect: Defect, for_s: float | None) -> None:
    plant.defects.switch(defect, True)
    if for_s is not None:
        plant.agenda.after(round(for_s * 1000), partial(plant.defects.switch, defect, False))


def _to_repair(plant: Plant, deed: Repair) -> list[Defect] | None:
    if deed.fault is None:
        if deed.part or deed.crossing:
            raise UnusableInputError("name the fault to repair there, or nothing to repair all")
        return None
    named = plant.defects.find(deed.fault, deed.part, deed.crossing)
    return [named] if deed.part else plant.defects.of_kind(deed.fault, deed.crossing)


def _repair(plant: Plant, defects: list[Defect] | None) -> None:
    for defect in list(plant.defects.active) if defects is None else defects:
        plant.defects.switch(defect, False)
    for key in list(plant.cabinet.forced) if defects is None else ():
        _free(plant, key)


def _point(plant: Plant, deed: Force) -> Key:
    key, site_file = plant.point(deed.point), plant.site_file
    point = site_file.inputs.get(key) or site_file.outputs[key]
    if isinstance(deed.value, str):
        return key
    if key in plant.driven:
        raise UnusableInputError(f'{key} is an output: set it to "bad", "pending" or "free"')
    is_number = point.counter or point.analogue
    if isinstance(deed.value, bool) == is_number:
        raise UnusableInputError(f"{key} takes {'a number' if is_number else 'true or false'}")
    return key


def _force(plant: Plant, key: Key, deed: Force) -> None:
    value: Value
    match deed.value:
        case "free":
            _free(plant, key)
            return
        case "bad":
            value = None
        case "pending":
            value = PENDING
        case _:
            value = deed.value
    plant.say("field", f"FORCED: {key} reads {str(deed.value).lower()}")
    plant.cabinet.force(key, value)
    if deed.for_s is not None:
        plant.agenda.after(round(deed.for_s * 1000), partial(_free, plant, key))


def _free(plant: Plant, key: Key) -> None:
    if key in plant.cabinet.forced:
        plant.say("field", f"freed: {key}")
        plant.cabinet.release(key)
