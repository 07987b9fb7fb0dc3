"""Alarms about the past: things that are over, and that nobody in the control room has seen."""

import asyncio
import time
from datetime import datetime
from itertools import islice

from pn_supervisor.centre.alarms.lifecycle import AlarmBoard
from pn_supervisor.centre.fleet.catalogue import RESTART_CODES, CentreCode, Priority
from pn_supervisor.centre.ingest.event_store import Arrival
from pn_supervisor.centre.service import Centre
from pn_supervisor.model.events import EventType

STATE_WAIT_S = 3.0  # for the state that goes with a live event to raise its own alarm
BATCH = 100
CAUSE_LIMIT = 50


class Notices:
    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._episodes: dict[str, tuple[float, set[str]]] = {}
        self._holed_sites: set[str] = set()

    def event_stored(self, arrival: Arrival, watched_since: datetime) -> None:
        site, event = arrival
        crossing, causes = f"{site}/{event.subject}", event.data.get("causes")
        if event.type != EventType.SIN_PROTECCION or event.time < watched_since:
            return
        if isinstance(causes, list) and crossing in self._centre.fleet.pictures:
            named = {cause for cause in causes[:CAUSE_LIMIT] if isinstance(cause, str)}
            if faults := named - RESTART_CODES:
                due_at = time.monotonic() + STATE_WAIT_S
                self._episodes.setdefault(crossing, (due_at, set()))[1].update(faults)

    def events_lost(self, site: str) -> None:
        self._holed_sites.add(site)

    async def raise_due(self) -> None:
        await asyncio.sleep(0.5)
        await self._centre.caught_up()
        oldest = islice(self._episodes.items(), BATCH)
        due = {key: set(causes) for key, (at, causes) in oldest if at <= time.monotonic()}
        sites = set(islice(self._holed_sites, BATCH))
        if due or sites:
            await asyncio.to_thread(self._write, due, sites)
            self._holed_sites -= sites
            for crossing in due:
                del self._episodes[crossing]

    def _write(self, episodes: dict[str, set[str]], sites: set[str]) -> None:
        with self._centre.act() as act:
            board = AlarmBoard(act, {*episodes, *sites}, self._centre.notify_from)
            for crossing, causes in episodes.items():
                if unseen := causes - {alarm.code for alarm in board.recent(crossing)}:
                    board.note(crossing, CentreCode.WAS_UNPROTECTED, Priority.MEDIUM, unseen)
            for site in sites:
                board.note(site, CentreCode.EVENTS_LOST, Priority.LOW)
            board.finish()
