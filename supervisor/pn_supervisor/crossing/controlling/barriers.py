"""When each barrier of a closing crossing goes down (invariants 5 and 6).

None gives no command. A barrier that cannot be seen or reached may have moved by itself, and must
be read before it is told anything: "up" could lift it in front of a train, and "down" could drop
it on a car.
"""

from pn_supervisor.crossing.worksheet import Worksheet
from pn_supervisor.model.equipment import Barrier
from pn_supervisor.model.positions import are_down, position
from pn_supervisor.model.status import Position

PREWARNING = ("lights", "prewarning")


def time_prewarning(sheet: Worksheet, were_lit: bool) -> bool:
    """Whether the lights have been on for `prewarning_s` since their device confirmed it."""
    lights = sheet.crossing.lights
    if lights is None or not sheet.crossing.barriers:
        return True
    is_confirmed = bool(sheet.bit(lights.on)) or not sheet.timers.is_idle(PREWARNING)
    return sheet.timers.held(PREWARNING, were_lit and is_confirmed, sheet.timing.prewarning_ms)


def command_barriers(
    sheet: Worksheet,
    before: tuple[bool | None, ...],
    *,
    closing: bool,
    prewarned: bool,
    swept: bool,
) -> tuple[bool | None, ...]:
    barriers = sheet.crossing.barriers
    commands = dict(zip([barrier.id for barrier in barriers], before, strict=True))
    for barrier in sheet.crossing.entry_barriers:
        is_time = _time_without_lights(sheet, barrier) or prewarned
        commands[barrier.id] = closing and _entry(sheet, barrier, commands[barrier.id], is_time)
    for barrier in sheet.crossing.exit_barriers:
        entries = sheet.crossing.entry_barriers
        is_turn = all(commands[each.id] for each in entries) and are_down(sheet.values, entries)
        commands[barrier.id] = closing and _exit(
            sheet, barrier, commands[barrier.id], is_turn, swept
        )
    return tuple(commands.values())


def _time_without_lights(sheet: Worksheet, barrier: Barrier) -> bool:
    """Lights whose device is lost come on by themselves, so the pre-warning counts from then."""
    lights = sheet.crossing.lights
    is_alone = bool(lights and sheet.is_lost(lights.on)) and not sheet.is_lost(barrier.lower)
    return sheet.timers.held((barrier.part, "prewarning"), is_alone, sheet.timing.prewarning_ms)


def _entry(sheet: Worksheet, barrier: Barrier, before: bool | None, is_time: bool) -> bool | None:
    up = sheet.bit(barrier.up)
    if before or is_time or up is False:
        return True
    return None if up is None or sheet.is_lost(barrier.lower) else False


def _exit(
    sheet: Worksheet, barrier: Barrier, before: bool | None, is_turn: bool, swept: bool
) -> bool | None:
    if sheet.is_lost(barrier.lower):
        return None
    if position(sheet.values, barrier) is Position.DOWN:
        return True
    detector = sheet.crossing.obstacle_clear
    is_clear = detector is None or sheet.bit(detector)
    if before:
        # It goes back up for a vehicle that it would trap.
        is_moving = sheet.bit(barrier.down) is False
        return not (is_moving and is_clear is False and not swept)
    if is_turn and is_clear:
        return True
    return None if sheet.bit(barrier.down) is None else False
