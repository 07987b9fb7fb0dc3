"""Gathers the changes that matter and writes them in batches, faults from the field first.

A heartbeat or a passing train never gets here. Changes to one crossing are merged while they wait,
so the queue is no longer than the fleet, and a fault that came and went is still recorded.
"""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from itertools import islice
from typing import TypeVar

from pn_supervisor.centre.acts import Act
from pn_supervisor.centre.fleet.catalogue import Priority
from pn_supervisor.centre.fleet.fleet import Fleet
from pn_supervisor.centre.fleet.picture import Picture
from pn_supervisor.centre.fleet.site import Site
from pn_supervisor.centre.ingest.reconciling import (
    Change,
    SiteChange,
    reconcile_crossings,
    reconcile_sites,
)
from pn_supervisor.centre.metrics import Metrics

BATCH = 100
CATCH_UP_S = 1.0
Value = TypeVar("Value")


class Recorder:
    def __init__(
        self,
        fleet: Fleet,
        act: Callable[[], AbstractContextManager[Act]],
        notify_from: Priority | None,
        metrics: Metrics,
        give_way: Callable[[Callable[[], bool]], Awaitable[None]],
    ) -> None:
        self._fleet = fleet
        self._act = act
        self._notify_from = notify_from
        self._metrics = metrics
        self._give_way = give_way
        self._urgent: dict[str, Change] = {}
        self._routine: dict[str, Change] = {}
        self._sites: dict[str, SiteChange] = {}
        self._wake, self._idle = asyncio.Event(), asyncio.Event()
        self._idle.set()
        for site in fleet.sites.values():
            self.site_changed(site)
        for picture in fleet.pictures.values():
            self.crossing_changed(None, picture)

    @property
    def waiting(self) -> int:
        return len(self._urgent) + len(self._routine) + len(self._sites)

    def crossing_changed(self, old: Picture | None, new: Picture) -> None:
        if (conditions := new.conditions) is None:
            return
        if old and old.conditions == conditions and old.description == new.description:
            return
        change = self._routine.pop(new.id, None) or self._urgent.get(new.id) or Change(new)
        change.picture = new
        if old and old.doubt and old.doubt.run and new.believed:
            change.restarted |= old.doubt.run != new.believed.run
        change.seen.update((condition.code, condition) for condition in conditions)
        is_urgent = new.id in self._urgent or (conditions and new.doubt is None)
        (self._urgent if is_urgent else self._routine)[new.id] = change
        self._stir()

    def site_changed(self, site: Site) -> None:
        if site.alive or site.silence_confirmed:
            self._sites[site.id] = SiteChange(site.alive, not site.alive and not site.reports)
            self._stir()

    async def caught_up(self) -> None:
        """So that whoever has just seen a crossing unprotected also finds its incident."""
        if not self._idle.is_set() and self.waiting <= BATCH:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(CATCH_UP_S):
                    await self._idle.wait()

    async def record(self) -> None:
        await self._wake.wait()
        await self._give_way(lambda: bool(self._urgent))
        changes = _take(self._urgent or self._routine)
        sites = _take(self._sites)
        try:
            await asyncio.to_thread(self._write, list(changes.values()), sites)
        except Exception:
            self._put_back(changes, sites)
            raise
        self._metrics.records.inc()
        if not self.waiting:
            self._wake.clear()
            self._idle.set()

    def _stir(self) -> None:
        self._idle.clear()
        self._wake.set()

    def _write(self, changes: list[Change], sites: dict[str, SiteChange]) -> None:
        with self._act() as act:
            # Under the lock, which retiring also takes.
            changes = [change for change in changes if change.picture.id in self._fleet.pictures]
            if changes:
                reconcile_crossings(act, changes, self._fleet.pictures, self._notify_from)
            if sites:
                reconcile_sites(act, sites, self._notify_from)

    def _put_back(self, changes: dict[str, Change], sites: dict[str, SiteChange]) -> None:
        self._sites = {**sites, **self._sites}
        for crossing, change in changes.items():
            if newer := self._urgent.get(crossing) or self._routine.get(crossing):
                newer.seen = {**change.seen, **newer.seen}
                newer.restarted |= change.restarted
            else:
                self._routine[crossing] = change


def _take(queue: dict[str, Value]) -> dict[str, Value]:
    return {key: queue.pop(key) for key in list(islice(queue, BATCH))}
