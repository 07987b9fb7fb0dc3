"""Loads the OPC UA library beside a running scan, so that other devices need not wait for it.

The import takes seconds on a small PC. Until it ends the devices are waiting, not lost: their
`stale_ms` begins when they can first be asked. A load that outlasts its limit is a loss like any.
"""

import asyncio
import gc
import importlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pn_drivers.image import Image
from pn_drivers.link import Clock, Link

LINK_MODULE = "pn_drivers.opcua.link"
LOAD_LIMIT_S = 20
SWITCH_INTERVAL_S = 0.0002  # the scan waits this long for the interpreter after each system call
_LARGEST_EXTENSION = "cryptography.hazmat.bindings._rust"


def is_loaded() -> bool:
    return LINK_MODULE in sys.modules


def opcua_links(images: list[Image], clock: Clock) -> list[Link]:
    from pn_drivers.opcua.link import OpcUaLink

    return [OpcUaLink(image, clock) for image in images]


class Loader(Link):
    """Stands for the links until they exist, and then runs them."""

    def __init__(self, images: list[Image], clock: Clock) -> None:
        super().__init__("OPC UA", images, clock)
        self.links: list[Link] = []
        for image in images:
            image.loading = True

    async def serve(self) -> None:
        limit = asyncio.get_running_loop().call_later(LOAD_LIMIT_S, self._give_up)
        try:
            with _scan_first():
                await asyncio.to_thread(_load_below, os.sched_getparam(0).sched_priority)
        except Exception:
            self._stop_waiting()
            raise
        finally:
            limit.cancel()
        self.links = opcua_links(self.images, self.clock)
        for image in self.images:
            image.begin(self.clock())
        await asyncio.gather(*(link.run() for link in self.links), return_exceptions=True)

    def stop(self) -> None:
        super().stop()
        for link in self.links:
            link.stop()

    def link_of(self, image: Image) -> Link:
        return self.links[self.images.index(image)] if self.links else self

    def _give_up(self) -> None:
        self._stop_waiting()
        for image in self.images:
            self.note_error(image, f"the OPC UA library has not loaded in {LOAD_LIMIT_S} s")

    def _stop_waiting(self) -> None:
        for image in self.images:
            image.loading = False


@contextmanager
def _scan_first() -> Iterator[None]:
    """Keeps the importing thread from holding the interpreter, as a full collection would."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        sys.setswitchinterval(interval_s)


def _load_below(scan_priority: int) -> None:
    """A real-time scan waits for this thread, so ordinary programs must not hold this one up."""
    with suppress(OSError):
        if scan_priority:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(scan_priority - 1))
    try:
        _load()
    finally:
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def _load() -> None:
    # An extension is linked with every thread stopped, so the disk is read beforehand.
    spec = importlib.util.find_spec(_LARGEST_EXTENSION)
    with suppress(OSError), open((spec and spec.origin) or "", "rb") as extension:
        while extension.read(1024 * 1024):
            pass
    importlib.import_module(LINK_MODULE)
