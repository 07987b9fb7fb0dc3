import os
import signal

import pytest
from hypothesis import settings

# Seeded, so that a failure repeats; no deadline, since speed is never asserted in a test.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Started with `&`, pytest would hand on an ignored SIGINT to the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The slowest go first, so that no worker is left with one of them at the end.
SLOWEST = (
    "test_installing.py",
    "test_outages.py",
    "test_field.py",
    "test_demo.py",
    "test_verify.py",
)
# Whole files that are `thorough`. The stuck barrier's way through the console always runs.
THOROUGH = (
    "centre/console/test_alarms.py",
    "centre/console/test_lost_server.py",
    "centre/console/test_pages.py",
    "centre/console/test_shift.py",
    "centre/test_outages.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.as_posix().endswith(THOROUGH):
            item.add_marker(pytest.mark.thorough)
    items.sort(key=lambda item: item.path.name not in SLOWEST)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every outside program, so there a skip means that something is broken."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
