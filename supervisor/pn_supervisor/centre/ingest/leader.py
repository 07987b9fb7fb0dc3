"""Competes for the lead, and while this process has it, runs the work that must be done once."""

import asyncio
import contextlib
from collections.abc import Iterator
from functools import partial

import structlog
from sqlalchemy.exc import SQLAlchemyError

from pn_supervisor.centre.acts import Act
from pn_supervisor.centre.fields import now
from pn_supervisor.centre.fleet.catalogue import CentreCode
from pn_supervisor.centre.ingest.archive import archive_batch
from pn_supervisor.centre.ingest.chores import CANCEL_AGAIN_S, Step
from pn_supervisor.centre.ingest.event_store import EventStore
from pn_supervisor.centre.ingest.events import EventIntake
from pn_supervisor.centre.ingest.notices import Notices
from pn_supervisor.centre.ingest.outlet import Outlet
from pn_supervisor.centre.ingest.recorder import Recorder
from pn_supervisor.centre.ingest.upkeep import Upkeep
from pn_supervisor.centre.ingest.webhook import Webhook
from pn_supervisor.centre.service import Centre
from pn_supervisor.centre.storage.database import explain
from pn_supervisor.centre.storage.leadership import Leadership
from pn_supervisor.messages.waiting import end_tasks

CLAIM_PERIOD_S = 0.5
ARCHIVE_PERIOD_S = 3600
log = structlog.get_logger()


class Leader:
    def __init__(self, centre: Centre) -> None:
        self.subscribed = asyncio.Event()  # or found that another process leads
        self._centre = centre
        self._leadership = Leadership(centre.database)
        self._webhook = Webhook(centre.settings.webhook) if centre.settings.webhook else None

    async def compete(self) -> None:
        if not await asyncio.to_thread(self._leadership.claim):
            self.subscribed.set()
            await asyncio.sleep(CLAIM_PERIOD_S)
            return
        log.info("this process leads")
        self._centre.chores.recovered("leading")
        duties = asyncio.create_task(self._lead())
        try:
            # Never `claim`: with the lock lost and taken again, another may have led meanwhile.
            while await asyncio.to_thread(self._leadership.confirm):
                if (await asyncio.wait([duties], timeout=CLAIM_PERIOD_S))[0]:
                    duties.result()
        finally:
            self._centre.recorder = None
            await end_tasks([duties], CANCEL_AGAIN_S)

    def resign(self) -> None:
        self._leadership.release()

    async def _lead(self) -> None:
        centre = self._centre
        store = await asyncio.to_thread(EventStore, centre.database, centre.fleet.sites)
        notices = await asyncio.to_thread(Notices, centre, self._act_as_leader)
        await centre.load_registry()
        centre.recorder = Recorder(
            centre.fleet,
            self._act_as_leader,
            centre.notify_from,
            centre.metrics,
            centre.link.give_way,
        )
        outlet, upkeep = Outlet(centre, self.subscribed), Upkeep(centre, self._act_as_leader)
        events = EventIntake(centre, store, notices, outlet.publish_if_connected)
        jobs: dict[str, Step] = {
            "recording": centre.recorder.record,
            "outlet": partial(outlet.outlasting_the_broker, outlet.hold),
            "inlet": partial(outlet.outlasting_the_broker, partial(outlet.listen, events.take)),
            "events": events.work,
            "book": outlet.publish_book,
            "notices": notices.raise_due,
            "upkeep": upkeep.tend,
            "sweep": upkeep.sweep,
            "webhook": partial(self._call_webhook, upkeep),
            "archive": partial(self._archive, upkeep),
        }
        async with centre.chores.running(jobs):
            await asyncio.Event().wait()

    @contextlib.contextmanager
    def _act_as_leader(self) -> Iterator[Act]:
        """One that wakes from a freeze must not write an old picture over its successor's."""
        with self._centre.act() as act:
            if not self._leadership.confirm():
                raise OSError("this process has lost the lead")
            yield act

    async def _call_webhook(self, upkeep: Upkeep) -> None:
        is_failing = self._webhook is not None and await self._webhook.deliver_due(self._centre)
        upkeep.conditions[CentreCode.WEBHOOK_FAILED] = is_failing
        if self._webhook is None:
            await asyncio.Event().wait()

    async def _archive(self, upkeep: Upkeep) -> None:
        batch = partial(archive_batch, self._centre.database, self._centre.settings.archive)
        upkeep.conditions.pop(CentreCode.ARCHIVE_FAILED, None)
        try:
            while await asyncio.to_thread(batch, now()):
                await asyncio.sleep(0.1)
        except (OSError, SQLAlchemyError) as error:
            log.error("cannot archive", reason=explain(error))
            upkeep.conditions[CentreCode.ARCHIVE_FAILED] = True
        else:
            upkeep.conditions[CentreCode.ARCHIVE_FAILED] = False
        await asyncio.sleep(ARCHIVE_PERIOD_S)
