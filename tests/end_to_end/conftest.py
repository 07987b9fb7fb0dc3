import pytest

from tests.support.bench import SITE, bench_field
from tests.support.broker_client import listening
from tests.support.programs import free_port, mosquitto


@pytest.fixture
def bench():
    with bench_field() as field:
        yield field


@pytest.fixture
def broker(tmp_path):
    """Its port."""
    port = free_port()
    with mosquitto(tmp_path, port):
        yield port


@pytest.fixture
def ctc(broker):
    with listening(broker, SITE) as listener:
        yield listener
