"""Gathers the points of a site file as it is read, each under its key path."""

from collections.abc import Mapping

from pn_drivers.devices import Device
from pn_drivers.points import Point
from pn_supervisor.model.equipment import Treadle
from pn_supervisor.model.points import Key
from pn_supervisor.site.points import Use, read_point
from pn_supervisor.site.reader import Table

POINTS_IN_A_LIST = 32
_A_POINT = 'a point such as "io:di:0"'
_AN_OUTPUT = 'an output such as "io:coil:0"'


class WiringList:
    """A point with errors still gives its key, so that the rest of the file can be checked."""

    def __init__(self, devices: Mapping[str, Device], is_control: bool) -> None:
        self.devices = devices
        self.is_control = is_control
        self.inputs: dict[Key, Point] = {}
        self.outputs: dict[Key, Point] = {}

    def _note(self, table: Table, key: str, raw: object, use: Use) -> Key:
        # A monitor only reads its outputs, and may do so from an input wired across them.
        is_read = use is Use.OUTPUT and not self.is_control and "read_back" not in str(raw)
        point = read_point(table, key, raw, self.devices, Use.INPUT if is_read else use)
        if point:
            (self.outputs if use is Use.OUTPUT else self.inputs)[table.key_path(key)] = point
        return table.key_path(key)

    def input(self, table: Table, key: str) -> Key:
        return self._note(table, key, table.raw(key, _A_POINT), Use.INPUT)

    def optional(self, table: Table, key: str, use: Use = Use.INPUT) -> Key | None:
        return self._note(table, key, table.raw(key), use) if table.has(key) else None

    def output(self, table: Table, key: str) -> Key | None:
        """Required, except in monitor mode."""
        if self.is_control:
            return self._note(table, key, table.raw(key, _AN_OUTPUT), Use.OUTPUT)
        return self.optional(table, key, Use.OUTPUT)

    def several(self, table: Table, key: str, *, required: bool) -> tuple[Key, ...]:
        """One point, or a list of them."""
        raw = table.raw(key, f"{_A_POINT}, or a list of points" if required else "")
        if raw is None:
            return (table.key_path(key),) if required else ()
        if not isinstance(raw, list):
            return (self._note(table, key, raw, Use.INPUT),)
        if not 0 < len(raw) <= POINTS_IN_A_LIST:
            remedy = f"list from 1 to {POINTS_IN_A_LIST} points" + (
                "" if required else ", or remove it"
            )
            table.error(key, f"lists {len(raw)} points", remedy)
            return (table.key_path(key),)
        return tuple(
            self._note(table, f"{key}.{index}", item, Use.INPUT) for index, item in enumerate(raw)
        )

    def treadle(self, table: Table, key: str) -> Treadle | None:
        path = self.optional(table, key, Use.TREADLE)
        if path is None:
            return None
        return Treadle(path, path in self.inputs and self.inputs[path].counter)
