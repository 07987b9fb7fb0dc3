"""Keeps how far each journal had gone when the centre first heard it."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

WHOLE = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = "first_heard_sequence"


def upgrade() -> None:
    op.add_column("journals", sa.Column(NAME, WHOLE, nullable=False, server_default="0"))
    journals = sa.table("journals", sa.column("id"), sa.column("settled", sa.JSON), sa.column(NAME))
    connection = op.get_bind()
    # The true number was not kept. Whatever follows the last event held counts as news.
    for key, settled in connection.execute(sa.select(journals.c.id, journals.c.settled)).all():
        if settled:
            mine = journals.update().where(journals.c.id == key)
            connection.execute(mine.values({NAME: settled[-1][1]}))
