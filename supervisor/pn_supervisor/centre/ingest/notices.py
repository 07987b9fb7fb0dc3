"""Alarms about the past: things that are over, and that nobody in the control room has seen."""

import asyncio
import time
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from pn_supervisor.centre.alarms.lifecycle import AlarmBoard
from pn_supervisor.centre.fields import now
from pn_supervisor.centre.fleet.catalogue import RESTART_CODES, CentreCode, Priority
from pn_supervisor.centre.incidents.lifecycle import add_causes, open_incidents
from pn_supervisor.centre.ingest.event_store import Arrival
from pn_supervisor.centre.service import Centre
from pn_supervisor.centre.storage.operation_tables import Alarm
from pn_supervisor.model.events import EventType

STATE_WAIT_S = 3.0  # for the state that goes with a live event to raise its own alarm
CLOCKS_DIFFER = timedelta(seconds=2)
BATCH = 100
CAUSE_LIMIT = 50


class Episode(NamedTuple):
    due_at: float
    began: datetime  # the earlier of the site's time and ours
    causes: set[str]


class Notices:
    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._episodes: dict[str, Episode] = {}
        self._holed_sites: set[str] = set()

    def event_stored(self, arrival: Arrival, watched_since: datetime) -> None:
        site, event = arrival
        crossing, causes = f"{site}/{event.subject}", event.data.get("causes")
        if event.type != EventType.SIN_PROTECCION or crossing not in self._centre.fleet.pictures:
            return
        if event.time < watched_since and not self._follows_a_status(arrival):
            return  # history, from before this centre knew the site
        listed = causes[:CAUSE_LIMIT] if isinstance(causes, list) else []
        named = {cause for cause in listed if isinstance(cause, str)} or {CentreCode.UNPROTECTED}
        if faults := named - RESTART_CODES:
            episode = Episode(time.monotonic() + STATE_WAIT_S, min(event.time, now()), set())
            self._episodes.setdefault(crossing, episode).causes.update(faults)

    def _follows_a_status(self, arrival: Arrival) -> bool:
        """By its number, which holds however slow the site's clock is."""
        first, event = self._centre.fleet.sites[arrival.site].first_status, arrival.event
        return (
            first is not None and first.source == event.source and event.sequence > first.sequence
        )

    def events_lost(self, site: str) -> None:
        self._holed_sites.add(site)

    async def raise_due(self) -> None:
        await asyncio.sleep(0.5)
        await self._centre.caught_up()
        oldest = islice(self._episodes.items(), BATCH)
        due = {
            crossing: episode._replace(causes=set(episode.causes))
            for crossing, episode in oldest
            if episode.due_at <= time.monotonic()
        }
        sites = set(islice(self._holed_sites, BATCH))
        if due or sites:
            await asyncio.to_thread(self._write, due, sites)
            self._holed_sites -= sites
            for crossing in due:
                del self._episodes[crossing]

    def _write(self, episodes: dict[str, Episode], sites: set[str]) -> None:
        with self._centre.act() as act:
            board = AlarmBoard(act, {*episodes, *sites}, self._centre.notify_from)
            held = open_incidents(act.session, episodes)
            for crossing, episode in episodes.items():
                if unseen := _unseen(episode, board.recent(crossing)):
                    board.note(crossing, CentreCode.WAS_UNPROTECTED, Priority.MEDIUM, unseen)
                    if crossing in held:
                        add_causes(act, held[crossing], sorted(unseen))
            for site in sites:
                board.note(site, CentreCode.EVENTS_LOST, Priority.LOW)
            board.finish()


def _unseen(episode: Episode, alarms: list[Alarm]) -> set[str]:
    """The causes for which no alarm stood during the episode."""
    stood = [
        alarm
        for alarm in alarms
        if alarm.cleared_at is None or alarm.cleared_at > episode.began - CLOCKS_DIFFER
    ]
    unseen = episode.causes - {alarm.code for alarm in stood}
    if any(alarm.priority == Priority.HIGH for alarm in stood):
        unseen.discard(CentreCode.UNPROTECTED)
    return unseen
