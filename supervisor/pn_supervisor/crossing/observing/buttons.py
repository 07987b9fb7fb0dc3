"""The buttons on site, as commands."""

from pn_supervisor.crossing.state import Buttons
from pn_supervisor.crossing.worksheet import Worksheet
from pn_supervisor.model.commands import Action, Command
from pn_supervisor.model.faults import FaultCode

_ACTIONS = (Action.RESET, Action.CLOSE, Action.OPEN)  # in the order of `Buttons`


def read_buttons(sheet: Worksheet, before: Buttons) -> tuple[Buttons, list[Command]]:
    crossing = sheet.crossing
    now = Buttons(
        sheet.bit(crossing.reset), sheet.bit(crossing.local.close), sheet.bit(crossing.local.open)
    )
    if now == before:
        return now, []
    return now, [
        Command("", crossing.id, action, "button", on_site=True)
        for action, was_pressed, is_pressed in zip(_ACTIONS, before, now, strict=True)
        if is_pressed and was_pressed is False and (action is Action.RESET or buttons_work(sheet))
    ]


def buttons_work(sheet: Worksheet) -> bool:
    """Whether the close and open buttons do."""
    crossing = sheet.crossing
    is_by_hand = crossing.has_manual_track or sheet.has(FaultCode.LOCAL_CONTROL)
    return is_by_hand and not crossing.is_monitored
