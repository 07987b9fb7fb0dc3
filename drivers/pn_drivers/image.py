"""A device's process image: the one thing that a link and the scan share.

The link stores readings with their time, and takes the writes that are due. Whether a reading is
still believed is decided only when the scan asks, against the scan's own `now`: a link that hangs
or dies cannot keep a value alive. Everything runs on one event loop, so nothing is locked.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from pn_drivers.devices import Device, WatchdogKind
from pn_drivers.inputs import NEVER_MS, Block, Input
from pn_drivers.outputs import Output, OutputStatus
from pn_drivers.points import Point, Value

WATCHDOG_COUNT_LIMIT = 32767  # fits a signed or an unsigned register


def read_back_point(output: Point) -> Point:
    elsewhere = output.read_back
    address = output.address if isinstance(elsewhere, bool) else elsewhere
    return replace(output, address=address, read_back=True)


class Image:
    def __init__(
        self,
        device: Device,
        inputs: Mapping[str, Point],
        outputs: Mapping[str, Point],
        *,
        read_only: bool,
    ) -> None:
        self.device = device
        self.read_only = read_only
        self.notify: Callable[[], None] = lambda: None  # tells the scan
        self.wake: Callable[[], None] = lambda: None  # tells the link
        self.inputs: dict[Point, Input] = {}
        self.outputs: list[Output] = []
        for name, point in inputs.items():
            self._input(point).names.append(name)
        for name, point in outputs.items():
            if read_only:
                self._input(read_back_point(point)).names.append(name)
            else:
                read_back = self._input(read_back_point(point)) if point.read_back else None
                self.outputs.append(Output(name, point, read_back))
        self.heartbeat = self._input(device.heartbeat) if device.heartbeat else None
        self.blocks = [Block(list(self.inputs.values()))] if self.inputs else []
        self.unsettled: set[Output] = set()
        self.started_ms: int | None = None
        self.heard_ms = self.fed_ms = self.beat_ms = NEVER_MS
        self.problem = ""  # why the last request failed, until one succeeds
        self.watchdog_due = False
        self.reset_due = bool(device.watchdog_reset and self.outputs)
        self._watchdog_ms = self._refreshed_ms = NEVER_MS
        self._watchdog_value = 0
        self._outputs_of: dict[Input, list[Output]] = {}
        for output in self.outputs:
            if output.read_back:
                self._outputs_of.setdefault(output.read_back, []).append(output)
        self._blind = [output for output in self.outputs if not output.read_back]
        self._bouncing: set[Input] = set()
        self._changed_blocks: set[Block] = set()
        self._changed_outputs: set[Output] = set()
        self._all_well = False

    def _input(self, point: Point) -> Input:
        return self.inputs.setdefault(point, Input(point))

    # What the link calls.

    def may_poll(self, now_ms: int) -> bool:
        """Any request can feed a module's watchdog, so links fall silent when scans stop."""
        return self.read_only or now_ms - self.fed_ms <= self.device.stale_ms // 2

    def regroup(self, old: Iterable[Block], groups: Iterable[list[Input]]) -> list[Block]:
        """Replaces blocks with the same inputs grouped another way, none fresher than before."""
        old = list(old)
        read_ms = {item: block.read_ms for block in old for item in block.inputs}
        new = [Block(group, min(read_ms[item] for item in group)) for group in groups]
        self.blocks = [block for block in self.blocks if block not in old] + new
        self._changed_blocks.update(new)
        return new

    def store(self, block: Block, asked_ms: int, raws: Iterable[Value | str] | None) -> None:
        """A good reply. A text is why that value is bad; None means the same as last time."""
        block.read_ms = self.heard_ms = asked_ms
        self.problem = ""
        if raws is not None:
            for item, raw in zip(block.inputs, raws, strict=True):
                self._store_one(item, raw, asked_ms)
        news = not block.believed and not self.stopped(asked_ms)
        if self._bouncing:
            news |= self._debounce(block, asked_ms)
        if self.unsettled:
            news |= self._read_back(block.inputs, asked_ms)
        if news:
            self.notify()

    def _store_one(self, item: Input, raw: Value | str, asked_ms: int) -> None:
        value, item.problem = (None, raw) if isinstance(raw, str) else (raw, "")
        if value == item.raw:
            return
        if item is self.heartbeat and None not in (value, item.raw):
            self.beat_ms = asked_ms
        item.raw = value
        self._bouncing.add(item)
        for output in self._outputs_of.get(item, ()):
            self.touch(output, asked_ms, unsettle=True)

    def _debounce(self, block: Block, asked_ms: int) -> bool:
        arrived = [i for i in block.inputs if i in self._bouncing and i.debounce(asked_ms)]
        self._bouncing.difference_update(arrived)
        if any(item.names for item in arrived):
            self._changed_blocks.add(block)
            return True
        return False

    def _read_back(self, items: list[Input], asked_ms: int) -> bool:
        news = False
        for item in items:
            for output in self._outputs_of.get(item, ()):
                if output in self.unsettled:
                    before = output.held
                    output.seen(None if item.raw is None else bool(item.raw))
                    self.reset_due |= output.distrusted and bool(self.device.watchdog_reset)
                    self.touch(output, asked_ms)
                    news |= output.held != before
        return news

    def touch(self, output: Output, now_ms: int, *, unsettle: bool = False) -> None:
        """Call after any change to an output."""
        self._changed_outputs.add(output)
        if output.settled and not unsettle:
            self.unsettled.discard(output)
            output.unsettled_since_ms = None
        elif output not in self.unsettled:
            self.unsettled.add(output)
            output.unsettled_since_ms = now_ms

    def reassert(self, now_ms: int, outputs: Iterable[Output] | None = None) -> None:
        """Has outputs written again: all of them, after a reconnection."""
        if outputs is None:
            outputs = self.outputs
            self.reset_due = bool(self.device.watchdog_reset and self.outputs)
        for output in outputs:
            if output.wanted is not None:
                output.owed = True
                self.touch(output, now_ms)

    def due_writes(self) -> list[Output]:
        return [output for output in self.unsettled if output.needs_write]

    def sending(self, values: Mapping[Output, bool], now_ms: int) -> None:
        for output, value in values.items():
            output.sending(value)
            self.touch(output, now_ms)

    def written(self, values: Mapping[Output, bool], asked_ms: int) -> None:
        self.heard_ms = asked_ms
        for output, value in values.items():
            output.acknowledged(value)
            self.touch(output, asked_ms)
        self.notify()

    def refused(self, outputs: Iterable[Output], problem: str) -> None:
        self.reset_due = bool(self.device.watchdog_reset)
        for output in outputs:
            output.problem = problem

    def take_watchdog(self) -> tuple[Point, int]:
        """The next value of the watchdog point. Only another completed scan gives one more."""
        watchdog = self.device.watchdog
        assert watchdog is not None and watchdog.point is not None
        self.watchdog_due = False
        if watchdog.kind is WatchdogKind.TOGGLE:
            self._watchdog_value ^= 1
        else:
            self._watchdog_value = self._watchdog_value % WATCHDOG_COUNT_LIMIT + 1
        return watchdog.point, self._watchdog_value

    # What the scan calls, through the field.

    def feed(self, now_ms: int) -> None:
        wake = not self.may_poll(now_ms)
        self.fed_ms = now_ms
        watchdog = self.device.watchdog
        if watchdog and watchdog.point and now_ms - self._watchdog_ms >= watchdog.period_ms:
            self._watchdog_ms = now_ms
            self.watchdog_due = wake = True
        if self._blind and now_ms - self._refreshed_ms >= self.device.stale_ms // 3:
            # What cannot be read back is written again, in case the module has restarted.
            self._refreshed_ms = now_ms
            self.reassert(now_ms, self._blind)
            wake = True
        if wake:
            self.wake()

    def stopped(self, now_ms: int) -> bool:
        """Its heartbeat is not changing, or has not been seen to change yet."""
        allowed_ms = self.device.heartbeat_ms or self.device.stale_ms
        return self.heartbeat is not None and now_ms - self.beat_ms > allowed_ms

    def alive(self, now_ms: int) -> bool:
        return now_ms - self.heard_ms <= self.device.stale_ms and not self.stopped(now_ms)

    def starting(self, now_ms: int) -> bool:
        allowed_ms = max(self.device.stale_ms, self.device.heartbeat_ms or 0)
        return self.started_ms is None or now_ms - self.started_ms <= allowed_ms

    def collect_inputs(self, now_ms: int, changes: dict[str, Value | None]) -> None:
        oldest_ms = now_ms - self.device.stale_ms
        running = not self.stopped(now_ms)
        for block in self.blocks:
            believed = running and block.read_ms >= oldest_ms
            if believed is not block.believed or block in self._changed_blocks:
                block.believed = believed
                for item in block.inputs:
                    raw = item.steady if believed else None
                    value = None if raw is None else item.point.meaning(raw)
                    if value != item.reported:
                        item.reported = value
                        changes.update(dict.fromkeys(item.names, value))
        self._changed_blocks.clear()

    def collect_outputs(self, now_ms: int, changes: dict[str, OutputStatus]) -> None:
        if not self.outputs:
            return
        stale_ms = self.device.stale_ms
        alive = self.alive(now_ms)
        unread = [block for block in self.blocks if now_ms - block.read_ms > stale_ms]
        if unread or not alive or not self._all_well:
            self._note_losses(now_ms, alive, unread)
        self._all_well = alive and not unread
        for output in self._changed_outputs | self.unsettled:
            if self._all_well and output.settled:
                output.lost = False
            status = output.status(now_ms, stale_ms) if alive or output.lost else OutputStatus()
            if status != output.reported:
                output.reported = changes[output.name] = status
        self._changed_outputs.clear()

    def _note_losses(self, now_ms: int, alive: bool, unread: list[Block]) -> None:
        self._changed_outputs.update(self.outputs)
        if self.starting(now_ms):
            return
        unseen = {item for block in unread for item in block.inputs}
        for output in self.outputs:
            if not alive or output.read_back in unseen:
                if not output.lost:
                    output.lost, output.held = True, None
                    self.reassert(now_ms, [output])
            elif output.settled:
                output.lost = False
