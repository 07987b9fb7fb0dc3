"""An incident's row for each train, worked out from its entries. A cancelled entry is skipped."""

from collections.abc import Collection, Iterator
from datetime import datetime
from enum import StrEnum

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from pn_supervisor.centre.acts import Act
from pn_supervisor.centre.book.codes import Code
from pn_supervisor.centre.fields import Form, Remark, Train, View
from pn_supervisor.centre.incidents.lifecycle import add_entry
from pn_supervisor.centre.refusals import Refusal
from pn_supervisor.centre.storage.operation_tables import Incident, IncidentEntry


class Step(StrEnum):
    """What a dispatcher records of a train, apart from its telefonemas."""

    STOPPED = "stopped"
    WITHHELD = "withheld"
    READ_BACK = "read_back"
    HELD = "held"  # by road traffic
    CROSSED = "crossed"


class StepForm(Form):
    train: Train
    step: Step
    note: Remark = ""


class EntryView(View):
    id: int
    time: datetime
    by: str
    kind: str
    """A telefonema's code, a train's step, `report`, `works`, `told`, `note`, `staff_arrived`,
    `staff_left` or `closed`."""
    train: str | None
    text: str
    telefonema: int | None
    """Its number in the book; for a `cancellation`, that of the entry cancelled."""


class TrainRow(View):
    train: str
    notified: EntryView | None = None
    """Its L5.5."""
    announced: EntryView | None = None
    agreed: list[EntryView] = Field(default_factory=list)
    """The staff's answers to the announcement."""
    stopped: EntryView | None = None
    authorised: EntryView | None = None
    """Its L5.6."""
    withheld: EntryView | None = None
    read_back: EntryView | None = None
    held: EntryView | None = None
    crossed: EntryView | None = None
    next_steps: list[Step] = Field(default_factory=list)

    def allowed_steps(self) -> list[Step]:
        """What happened on the track is never refused, even without an authorisation."""
        if self.crossed:
            return []
        refused = Step.WITHHELD if self.authorised else Step.READ_BACK
        return [step for step in Step if step is not refused and not getattr(self, step)]


_FIELD_OF_CODE = {Code.L5_5: "notified", Code.L5_6: "authorised", Code.ANNOUNCEMENT: "announced"}


def load_entries(session: Session, incidents: Collection[int]) -> dict[int, list[EntryView]]:
    entries: dict[int, list[EntryView]] = {incident: [] for incident in incidents}
    query = select(IncidentEntry).where(IncidentEntry.incident_id.in_(incidents))
    for entry in session.scalars(query.order_by(IncidentEntry.id)):
        entries[entry.incident_id].append(EntryView.model_validate(entry))
    return entries


def train_rows(entries: list[EntryView]) -> list[TrainRow]:
    """A number that comes again after crossing is another journey, with a row of its own."""
    cancelled = {entry.telefonema for entry in entries if entry.kind == Code.CANCELLATION}
    rows: list[TrainRow] = []
    latest: dict[str, TrainRow] = {}
    for entry in entries:
        if entry.train is None or entry.telefonema in cancelled:
            continue
        row = latest.get(entry.train.upper())
        if row is None or row.crossed:
            rows.append(row := TrainRow(train=entry.train))
            latest[entry.train.upper()] = row
        _apply(row, entry)
    for row in rows:
        row.next_steps = row.allowed_steps()
    return rows


def present_row(session: Session, incident: Incident, train: str) -> TrainRow:
    rows = train_rows(load_entries(session, [incident.id])[incident.id])
    return next(_on_its_way(rows, train), TrainRow(train=train))


def record_step(act: Act, incident: Incident, form: StepForm) -> None:
    row = present_row(act.session, incident, form.train)
    if form.step is Step.READ_BACK and not row.authorised:
        raise Refusal(
            "not_authorised",
            f"El tren {form.train} no tiene un L5.6 que repetir.",
            f"Train {form.train} has no L5.6 to read back.",
        )
    if form.step is Step.WITHHELD and row.authorised:
        raise Refusal(
            "already_authorised",
            f"El tren {form.train} ya tiene un L5.6. Anúlelo primero.",
            f"Train {form.train} already has an L5.6. Cancel it first.",
        )
    # A read-back belongs to one L5.6, and falls with it.
    number = row.authorised.telefonema if row.authorised and form.step is Step.READ_BACK else None
    add_entry(act, incident, form.step, form.note, form.train, number)
    act.record(f"train.{form.step}", f"incidents/{incident.id}", train=form.train)


def _on_its_way(rows: list[TrainRow], train: str) -> Iterator[TrainRow]:
    return (row for row in rows if row.train.upper() == train.upper() and not row.crossed)


def _apply(row: TrainRow, entry: EntryView) -> None:
    if entry.kind == Code.AGREEMENT:
        row.agreed.append(entry)
        return
    if entry.kind == Code.L5_6:
        row.withheld = row.read_back = None
    elif entry.kind == Code.ANNOUNCEMENT:
        row.agreed = []
    field = entry.kind if entry.kind in set(Step) else _FIELD_OF_CODE[Code(entry.kind)]
    setattr(row, field, entry)
