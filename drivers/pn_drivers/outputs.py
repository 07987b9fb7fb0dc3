"""What the scan wants of an output, and what the device is known to hold. All values are raw."""

from dataclasses import dataclass
from typing import NamedTuple

from pn_drivers.inputs import Input
from pn_drivers.points import Point


class OutputStatus(NamedTuple):
    confirmed: bool | None = None  # after inversion; None while unknown, in flight or in doubt
    failing: bool = False  # its device is lost, or it has gone unconfirmed for stale_ms


@dataclass(eq=False, slots=True)
class Output:
    name: str
    point: Point
    read_back: Input | None = None
    wanted: bool | None = None
    held: bool | None = None
    owed: bool = False  # a write must be acknowledged, whatever the read-back says
    distrusted: bool = False  # it fell back once, so only a read-back confirms it
    awaiting_read_back: bool = False
    unsettled_since_ms: int | None = None
    lost: bool = False  # stays set after its device returns, until it is settled again
    problem: str = ""
    reported: OutputStatus = OutputStatus()  # noqa: RUF009 (immutable)

    @property
    def needs_write(self) -> bool:
        if self.wanted is None:
            return False
        return self.owed or (self.held != self.wanted and not self.awaiting_read_back)

    @property
    def settled(self) -> bool:
        return self.wanted is None or (self.held == self.wanted and not self.owed)

    def want(self, value: bool) -> None:
        # The first value is always written: finding it there does not prove that writes work.
        self.owed = self.owed or self.wanted is None
        self.wanted = value
        self.awaiting_read_back = False

    def sending(self, value: bool) -> None:
        self.owed = True
        if self.held != value:
            self.held = None

    def acknowledged(self, value: bool) -> None:
        self.owed = False
        if self.distrusted:
            self.awaiting_read_back = value == self.wanted
        else:
            self.held, self.problem = value, ""

    def seen(self, value: bool | None) -> None:
        """Takes a read-back. It proves nothing while an unanswered write may yet land."""
        if self.owed and value == self.wanted:
            return
        if self.wanted is not None and value is not None:
            if value == self.wanted:
                self.distrusted, self.problem = False, ""
            elif self.held == self.wanted or self.awaiting_read_back:
                self.distrusted = True
                self.problem = (
                    "reads back the opposite of what was written: the module has restarted, "
                    "its watchdog has tripped or latched, or something else writes it"
                )
        self.held = value
        self.awaiting_read_back = value is None and not self.owed and self.distrusted

    def status(self, now_ms: int, stale_ms: int) -> OutputStatus:
        since_ms = self.unsettled_since_ms
        if self.lost or (since_ms is not None and now_ms - since_ms > stale_ms):
            return OutputStatus(None, failing=True)
        if self.held is None or self.wanted not in (None, self.held):
            return OutputStatus()
        return OutputStatus(self.held != self.point.invert)
