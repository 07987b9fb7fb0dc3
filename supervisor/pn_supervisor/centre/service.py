"""One centre process: its database, its picture of the fleet, and what connects the two."""

import asyncio
import contextlib
import time
from collections.abc import Iterator

from pn_supervisor.centre.acts import THE_CENTRE, Act, Topic, acting
from pn_supervisor.centre.changes import Changes
from pn_supervisor.centre.fleet.fleet import Fleet
from pn_supervisor.centre.fleet.picture import Picture
from pn_supervisor.centre.fleet.registry import Registry, load_registry
from pn_supervisor.centre.fleet.site import Site
from pn_supervisor.centre.ingest.chores import Chores
from pn_supervisor.centre.ingest.connection import Intake
from pn_supervisor.centre.ingest.live import LiveLink
from pn_supervisor.centre.ingest.recorder import Recorder
from pn_supervisor.centre.metrics import Metrics
from pn_supervisor.centre.settings import CentreSettings
from pn_supervisor.centre.storage.database import Database


class Centre:
    """Made on the loop that it will run on."""

    def __init__(self, settings: CentreSettings, database: Database) -> None:
        self.settings = settings
        self.database = database
        self.notify_from = settings.webhook.lowest_priority if settings.webhook else None
        self.metrics = Metrics()
        self.chores = Chores()
        self.changes = Changes(database)
        self.fleet = Fleet(self._crossing_changed, self._site_changed)
        self.intake = Intake(self.metrics)
        self.link = LiveLink(settings.mqtt, self.fleet, self.intake)
        self.recorder: Recorder | None = None  # while this process leads
        self.stopping = False
        self._tasks: set[asyncio.Task[None]] = set()

    @contextlib.contextmanager
    def act(self, by: str = THE_CENTRE) -> Iterator[Act]:
        """Blocks, so call it from a worker thread."""
        with acting(self.database, by) as act:
            yield act
        if act.topics:
            self.changes.committed()

    def all_pictures(self) -> list[Picture]:
        """A copy, which a worker thread can go through while messages arrive."""
        return list(self.fleet.pictures.values())

    async def caught_up(self) -> None:
        if self.recorder:
            await self.recorder.caught_up()

    def keep(self, task: asyncio.Task[None]) -> None:
        """Lets a task outlive the request that started it."""
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def load_registry(self) -> None:
        sites, crossings, retired = await asyncio.to_thread(self._read_registry)
        expected = self.settings.expected_sites
        self.fleet.remember([*sites, *expected], crossings, retired - {*expected}, time.monotonic())

    async def follow_changes(self) -> None:
        topics = await self.changes.poll()
        if Topic.FLEET in topics:
            await self.load_registry()
        self.changes.announce(topics)

    def _read_registry(self) -> Registry:
        with self.database.reading() as session:
            return load_registry(session)

    def _crossing_changed(self, old: Picture | None, new: Picture) -> None:
        self.changes.crossing_changed(new.id)
        if self.recorder:
            self.recorder.crossing_changed(old, new)

    def _site_changed(self, site: Site) -> None:
        if self.recorder:
            self.recorder.site_changed(site)
