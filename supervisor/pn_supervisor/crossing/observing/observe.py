"""One look at a crossing: its trains, its faults and its health."""

from collections.abc import Sequence
from typing import NamedTuple

from pn_supervisor.crossing.observing.buttons import read_buttons
from pn_supervisor.crossing.observing.detection import Detection, watch_detection
from pn_supervisor.crossing.observing.health import judge_remembered_trains, reset, settle_proving
from pn_supervisor.crossing.observing.links import watch_key, watch_links, watch_power, watch_start
from pn_supervisor.crossing.observing.orders import Orders, read_orders
from pn_supervisor.crossing.observing.other_controller import is_seen_open
from pn_supervisor.crossing.observing.road import Road, watch_road
from pn_supervisor.crossing.state import Buttons, CrossingState
from pn_supervisor.crossing.worksheet import Worksheet
from pn_supervisor.model.commands import Action, Command
from pn_supervisor.model.status import Phase


class Observation(NamedTuple):
    links_good: bool
    detection: Detection
    orders: Orders
    road: Road
    signals_off: bool  # every covering signal is confirmed off protected
    drivers_warned: bool  # and has been for `safety_time_s`
    buttons: Buttons
    proving_due: bool
    commands: tuple[Command, ...]  # those left for the controlling half


def observe(sheet: Worksheet, state: CrossingState, commands: Sequence[Command]) -> Observation:
    crossing = sheet.crossing
    links_good = watch_links(sheet)
    watch_power(sheet)
    watch_key(sheet)
    detection = watch_detection(
        sheet,
        state.detection,
        # Where staff have only hand signals, a monitor cannot tell that they have not closed.
        closed=state.phase not in (Phase.OPEN, Phase.RAISING)
        or (crossing.is_monitored and not (crossing.lights or crossing.barriers)),
        seen_open=crossing.is_monitored and links_good and is_seen_open(sheet),
        proved=state.road.proved,
    )
    orders = read_orders(sheet, detection.memory, links_good)
    road = watch_road(sheet, state.road, orders, links_good)
    is_assumed = detection.memory.assumed and not crossing.is_monitored
    signals_off = all(
        sheet.bit(signal.protected) is False for signal in crossing.signals if signal.protected
    )
    # A signal whose device has not answered yet may still show what the last run left on it.
    is_settled = links_good if crossing.is_monitored else signals_off and not is_assumed
    watch_start(sheet, not state.has_stepped, is_settled)

    drivers_warned = sheet.timers.held(
        ("signals", "safety_time"), signals_off, sheet.timing.safety_time_ms
    )
    buttons, presses = read_buttons(sheet, state.buttons)
    proving_due = state.proving_due
    others = []
    for command in (*commands, *presses):
        if command.action is Action.RESET:
            faults_before = frozenset(sheet.faults)
            detection = reset(sheet, command, detection, drivers_warned)
            proving_due |= sheet.faults != faults_before
        else:
            others.append(command)
    judge_remembered_trains(sheet, detection)

    is_proved = road.memory.proved and not road.undecided and not is_assumed
    proving_due = settle_proving(sheet, proving_due, is_proved)
    return Observation(
        links_good,
        detection,
        orders,
        road,
        signals_off,
        drivers_warned,
        buttons,
        proving_due,
        tuple(others),
    )
