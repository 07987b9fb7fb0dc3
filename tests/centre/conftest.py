"""Whatever asks for a room runs twice: on SQLite and on PostgreSQL."""

import pytest

from tests.support.control_room import LINES, ControlRoom
from tests.support.postgresql import postgresql


@pytest.fixture(scope="session")
def postgresql_server():
    with postgresql() as server:
        yield server


@pytest.fixture(
    scope="module", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.thorough)]
)
def new_database(request):
    """Makes the address of an empty database."""
    if request.param == "sqlite":
        return lambda: "sqlite:///centre.db"
    return request.getfixturevalue("postgresql_server").new_database


@pytest.fixture(scope="module")
def _shared_room(tmp_path_factory, new_database):
    with ControlRoom(tmp_path_factory.mktemp("centre"), new_database()) as room:
        yield room.prepare(more=LINES).start()


@pytest.fixture
def room(_shared_room):
    """A running centre that a file's tests share. Each keeps to its own sites."""
    with _shared_room.sites:
        yield _shared_room


@pytest.fixture
def own_room(tmp_path, new_database):
    """Nothing is started in it yet."""
    with ControlRoom(tmp_path, new_database()) as room:
        yield room
