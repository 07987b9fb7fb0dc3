"""An I/O module built on libmodbus, over TCP or a serial pair.

with libmodbus_module(tmp_path, watchdog_ms=1000) as module:
    module.set("di", 3, 1)  # at module.port
    wait_until(lambda: module.get("coil", 0))
"""

import contextlib
import subprocess
import threading
from pathlib import Path

import pytest

from tests.support.programs import free_port, require, running, wait_until

SOURCE = Path(__file__).with_name("libmodbus_server.c")


class LibmodbusModule:
    """Areas are "coil", "di", "hr" and "ir", with 256 points each."""

    def __init__(self, process, port):
        self.process = process
        self.port = port  # a number, or the path of the master's end of the serial pair
        self._lock = threading.Lock()

    def _ask(self, *words):
        with self._lock:
            print(*words, file=self.process.stdin, flush=True)
            return int(self.process.stdout.readline())

    def set(self, area, number, value):
        """Returns when it took effect, on the clock of time.monotonic_ns()."""
        return self._ask("set", area, number, int(value))

    def get(self, area, number):
        return self._ask("get", area, number)

    def coil_changed_ns(self, number):
        return self._ask("changed", "coil", number)

    def count(self, what):
        """Of "requests", "writes", or the watchdog's "trips"."""
        return self._ask(what)


def _build(folder):
    program = folder / "libmodbus_server"
    if not program.exists():
        command = [require("gcc"), "-Wall", "-o", program, SOURCE, "-lmodbus"]
        result = subprocess.run(command, capture_output=True, text=True)
        if "modbus.h" in result.stderr:
            pytest.skip("libmodbus-dev is not installed")
        assert result.returncode == 0, result.stderr
    return program


@contextlib.contextmanager
def _module(folder, arguments, port):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with running([_build(folder), *arguments], **pipes) as process:
        module = LibmodbusModule(process, port)
        module.count("requests")  # answered only once it is listening
        yield module


def libmodbus_module(folder, port=None, *, watchdog_ms=0):
    """With `watchdog_ms`, it drops its coils after that long without a request."""
    port = port or free_port()
    return _module(folder, ["tcp", port, 1, watchdog_ms], port)


@contextlib.contextmanager
def libmodbus_serial_module(folder, *, unit=1, watchdog_ms=0):
    master, slave = folder / "tty-master", folder / "tty-slave"
    with running([require("socat"), *(f"pty,raw,echo=0,link={end}" for end in (master, slave))]):
        wait_until(lambda: master.exists() and slave.exists(), "the serial pair")
        with _module(folder, ["rtu", slave, unit, watchdog_ms], master) as module:
            yield module
