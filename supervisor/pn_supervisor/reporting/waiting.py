"""Small tools for tasks that wait on each other."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


async def wait_for_event(event: asyncio.Event, timeout_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()


async def first_to_end(*coroutines: Coroutine[Any, Any, None]) -> None:
    """Runs them until one returns or raises, does the same, and leaves none running."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        # A library can swallow a cancellation that races a reply, so it is repeated.
        while running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=0.1)
        for task in tasks:
            if not task.cancelled():
                task.exception()  # or asyncio would log it as never retrieved
    for task in done:
        task.result()
