"""Brings a database to the present version of the schema, and refuses a later one."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect

from pn_supervisor.centre.storage import access_tables, fleet_tables, operation_tables
from pn_supervisor.centre.storage.base import Row
from pn_supervisor.model.errors import UnusableInputError

# Importing a module is what adds its tables to the metadata.
TABLE_MODULES = (access_tables, fleet_tables, operation_tables)
METADATA = Row.metadata


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


def stored_version(connection: Connection, name: str) -> str | None:
    """None for an empty database."""
    version = MigrationContext.configure(connection).get_current_revision()
    scripts = ScriptDirectory.from_config(alembic_config(connection))
    if version is None and inspect(connection).get_table_names():
        raise UnusableInputError(f"{name}: holds tables that are not a centre's")
    if version and version not in {script.revision for script in scripts.walk_revisions()}:
        raise UnusableInputError(
            f"{name}: its schema, {version!r:.40}, is from a later version. Upgrade "
            "pn-supervisor, or restore the backup made before that upgrade"
        )
    return version


def is_up_to_date(connection: Connection) -> bool:
    head = ScriptDirectory.from_config(alembic_config(connection)).get_current_head()
    return MigrationContext.configure(connection).get_current_revision() == head


def upgrade(connection: Connection, name: str) -> None:
    stored_version(connection, name)
    command.upgrade(alembic_config(connection), "head")
