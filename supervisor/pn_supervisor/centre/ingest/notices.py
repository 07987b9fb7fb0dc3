"""Alarms about the past: things that are over, and that nobody in the control room has seen.

Episodes are read from the stored events, and a counter holds the first that has not been dealt
with. So none is lost with a process, or with the answer to a commit.
"""

import asyncio
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from sqlalchemy import func, select

from pn_supervisor.centre.alarms.lifecycle import AlarmBoard
from pn_supervisor.centre.fields import now
from pn_supervisor.centre.fleet.catalogue import RESTART_CODES, CentreCode, Priority
from pn_supervisor.centre.incidents.lifecycle import add_causes, open_incidents
from pn_supervisor.centre.service import Centre
from pn_supervisor.centre.storage.database import read_counter, set_counter
from pn_supervisor.centre.storage.fleet_tables import Journal, StoredEvent
from pn_supervisor.centre.storage.operation_tables import Alarm
from pn_supervisor.messages.topics import STATUS_PERIOD_S
from pn_supervisor.model.events import EventType

PERIOD_S = 1.0
STATE_WAIT = timedelta(seconds=3)  # for the state that goes with an event to raise its own alarm
CLOCKS_DIFFER = timedelta(seconds=2)
BATCH = 100
CAUSE_LIMIT = 50
FIRST_UNNOTICED = "first_unnoticed"  # a counter


class Episode(NamedTuple):
    began: datetime  # the earlier of the site's time and ours
    causes: set[str]


class Notices:
    def __init__(self, centre: Centre) -> None:
        """Blocks. Make it before this process stores any event."""
        self._centre = centre
        self._rest_s = PERIOD_S
        with centre.database.appending() as session:
            if not read_counter(session, FIRST_UNNOTICED):
                latest = session.scalar(select(func.max(StoredEvent.id))) or 0
                set_counter(session, FIRST_UNNOTICED, latest + 1)
        if self._unnoticed():  # their sites have yet to be heard by this process
            self._rest_s = STATUS_PERIOD_S + STATE_WAIT.total_seconds()

    async def raise_due(self) -> None:
        await asyncio.sleep(self._rest_s)
        self._rest_s = PERIOD_S
        waiting, time = await asyncio.to_thread(self._unnoticed), now()
        # Either way round, so that a clock that is set back holds nothing up.
        due = list(takewhile(lambda row: abs(time - row[0].received_at) >= STATE_WAIT, waiting))
        if due:
            await self._centre.caught_up()
            await asyncio.to_thread(self._note_episodes, self._episodes(due), due[-1][0].id + 1)
            if len(due) == BATCH:
                self._rest_s = 0

    def note_lost_events(self, site: str) -> None:
        """Blocks."""
        with self._centre.act() as act:
            board = AlarmBoard(act, [site], self._centre.notify_from)
            board.note(site, CentreCode.EVENTS_LOST, Priority.LOW)
            board.finish()

    def _unnoticed(self) -> list[tuple[StoredEvent, Journal]]:
        with self._centre.database.reading() as session:
            query = (
                select(StoredEvent, Journal)
                .join(Journal, Journal.id == StoredEvent.journal_id)
                .where(StoredEvent.type == EventType.SIN_PROTECCION)
                .where(StoredEvent.id >= read_counter(session, FIRST_UNNOTICED))
                .order_by(StoredEvent.id)
                .limit(BATCH)
            )
            return [(event, journal) for event, journal in session.execute(query)]

    def _episodes(self, rows: Sequence[tuple[StoredEvent, Journal]]) -> dict[str, Episode]:
        episodes: dict[str, Episode] = {}
        for event, journal in rows:
            crossing, causes = event.crossing or "", event.data.get("causes")
            if crossing not in self._centre.fleet.pictures or self._is_history(event, journal):
                continue
            listed = causes[:CAUSE_LIMIT] if isinstance(causes, list) else []
            named = {one for one in listed if isinstance(one, str)} or {CentreCode.UNPROTECTED}
            if faults := named - RESTART_CODES:
                episode = Episode(min(event.time, event.received_at), set())
                episodes.setdefault(crossing, episode).causes.update(faults)
        return episodes

    def _is_history(self, event: StoredEvent, journal: Journal) -> bool:
        """From before this centre knew the site. A number tells, however slow the site's clock."""
        first = self._centre.fleet.sites[journal.site].first_status
        is_later = first and first.source == journal.source and event.sequence > first.sequence
        return event.time < journal.first_heard_at and not is_later

    def _note_episodes(self, episodes: dict[str, Episode], first_unnoticed: int) -> None:
        with self._centre.act() as act:
            set_counter(act.session, FIRST_UNNOTICED, first_unnoticed)
            board = AlarmBoard(act, episodes, self._centre.notify_from)
            held = open_incidents(act.session, episodes)
            for crossing, episode in episodes.items():
                if unseen := _unseen(episode, board.recent(crossing)):
                    board.note(crossing, CentreCode.WAS_UNPROTECTED, Priority.MEDIUM, unseen)
                    if crossing in held:
                        add_causes(act, held[crossing], sorted(unseen))
            board.finish()


def _unseen(episode: Episode, alarms: list[Alarm]) -> set[str]:
    """The causes for which no alarm stood during the episode."""
    stood = [
        alarm
        for alarm in alarms
        if alarm.cleared_at is None or alarm.cleared_at + CLOCKS_DIFFER > episode.began
    ]
    unseen = episode.causes - {alarm.code for alarm in stood}
    if any(alarm.priority == Priority.HIGH for alarm in stood):
        unseen.discard(CentreCode.UNPROTECTED)
    return unseen
