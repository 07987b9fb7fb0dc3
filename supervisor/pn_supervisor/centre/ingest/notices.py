"""Alarms about the past: things that are over, and that nobody in the control room has seen.

An episode waits a moment in memory after its event is stored. A counter holds the first event that
has not been dealt with, so whoever leads next takes up what was waiting when a process died.
"""

import asyncio
import time
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from sqlalchemy import func, select

from pn_supervisor.centre.alarms.lifecycle import AlarmBoard
from pn_supervisor.centre.fields import now
from pn_supervisor.centre.fleet.catalogue import RESTART_CODES, CentreCode, Priority
from pn_supervisor.centre.incidents.lifecycle import add_causes, open_incidents
from pn_supervisor.centre.ingest.event_store import Arrival
from pn_supervisor.centre.service import Centre
from pn_supervisor.centre.storage.database import read_counter, set_counter
from pn_supervisor.centre.storage.fleet_tables import Journal, StoredEvent
from pn_supervisor.centre.storage.operation_tables import Alarm
from pn_supervisor.messages.events import CloudEvent
from pn_supervisor.model.events import EventType

STATE_WAIT_S = 3.0  # for the state that goes with a live event to raise its own alarm
CLOCKS_DIFFER = timedelta(seconds=2)
BATCH = 100
CAUSE_LIMIT = 50
FIRST_UNNOTICED = "first_unnoticed"  # a counter


class Episode(NamedTuple):
    key: int  # of its first event
    due_at: float
    began: datetime  # the earlier of the site's time and ours
    causes: set[str]


class Notices:
    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._episodes: dict[str, Episode] = {}
        self._holed_sites: set[str] = set()
        self._first_unseen = self._first_unnoticed = 0

    async def take_over(self) -> None:
        for unnoticed in await asyncio.to_thread(self._read_unnoticed):
            self.event_stored(*unnoticed)

    def event_stored(self, key: int, arrival: Arrival, watched_since: datetime) -> None:
        """Call it in the order of `key`."""
        site, event = arrival
        if event.type != EventType.SIN_PROTECCION:
            return
        self._first_unseen = key + 1
        crossing, causes = f"{site}/{event.subject}", event.data.get("causes")
        if crossing not in self._centre.fleet.pictures:
            return
        if event.time < watched_since and not self._follows_a_status(arrival):
            return  # history, from before this centre knew the site
        listed = causes[:CAUSE_LIMIT] if isinstance(causes, list) else []
        named = {cause for cause in listed if isinstance(cause, str)} or {CentreCode.UNPROTECTED}
        if faults := named - RESTART_CODES:
            episode = Episode(key, time.monotonic() + STATE_WAIT_S, min(event.time, now()), set())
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
        due = {crossing: one for crossing, one in oldest if one.due_at <= time.monotonic()}
        sites = set(islice(self._holed_sites, BATCH))
        waiting = (one.key for crossing, one in self._episodes.items() if crossing not in due)
        first_unnoticed = next(waiting, self._first_unseen)
        if not (due or sites or first_unnoticed > self._first_unnoticed):
            return
        for crossing in due:  # an event stored meanwhile begins another episode
            del self._episodes[crossing]
        try:
            await asyncio.to_thread(self._write, due, sites, first_unnoticed)
        except Exception:
            self._put_back(due)
            raise
        self._holed_sites -= sites
        self._first_unnoticed = first_unnoticed

    def _put_back(self, due: dict[str, Episode]) -> None:
        for crossing, episode in due.items():
            if newer := self._episodes.pop(crossing, None):
                episode.causes.update(newer.causes)
        self._episodes = due | self._episodes

    def _read_unnoticed(self) -> list[tuple[int, Arrival, datetime]]:
        with self._centre.database.appending() as session:
            if not (first := read_counter(session, FIRST_UNNOTICED)):
                first = (session.scalar(select(func.max(StoredEvent.id))) or 0) + 1
                set_counter(session, FIRST_UNNOTICED, first)
            self._first_unseen = self._first_unnoticed = first
            query = (
                select(StoredEvent, Journal)
                .join(Journal, Journal.id == StoredEvent.journal_id)
                .where(StoredEvent.type == EventType.SIN_PROTECCION, StoredEvent.id >= first)
                .order_by(StoredEvent.id)
            )
            return [
                (row.id, _as_it_arrived(row, journal), journal.first_heard_at)
                for row, journal in session.execute(query)
            ]

    def _write(self, episodes: dict[str, Episode], sites: set[str], first_unnoticed: int) -> None:
        with self._centre.act() as act:
            set_counter(act.session, FIRST_UNNOTICED, first_unnoticed)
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


def _as_it_arrived(row: StoredEvent, journal: Journal) -> Arrival:
    event = CloudEvent(
        id=row.event_id,
        source=journal.source,
        sequence=row.sequence,
        time=row.time,
        type=row.type,
        subject=row.crossing and row.crossing.partition("/")[2],
        data=row.data,
    )
    return Arrival(journal.site, event)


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
