"""Alembic runs this, on the connection and in the transaction that `schema.upgrade` gives it."""

from alembic import context

from pn_supervisor.centre.storage.schema import METADATA

context.configure(connection=context.config.attributes["connection"], target_metadata=METADATA)
with context.begin_transaction():
    context.run_migrations()
