"""Logs why a device is lost, which `link_lost` does not say, and warns of expiring certificates."""

import time
from collections.abc import Iterable

import structlog

from pn_supervisor.reporting.frames import Json

DAY_S = 86_400
EXPIRY_WARNING_DAYS = 30

log = structlog.get_logger()


class DeviceLog:
    def __init__(self) -> None:
        self._problems: dict[str, str] = {}
        self._days_left: dict[str, int] = {}

    def note(self, devices: Iterable[Json]) -> None:
        for device in devices:
            self._note_problem(device)
            if expires_s := device["certificate_expires_s"]:
                self._note_expiry(device["id"], int((expires_s - time.time()) // DAY_S))

    def _note_problem(self, device: Json) -> None:
        problem = "" if device["quality"] in ("good", "waiting") else device["problem"]
        if problem != self._problems.get(device["id"], ""):
            self._problems[device["id"]] = problem
            if problem:
                log.error("a device is lost", device=device["id"], cause=problem)
            else:
                log.info("a device is back", device=device["id"])

    def _note_expiry(self, device: str, days_left: int) -> None:
        if days_left < EXPIRY_WARNING_DAYS and days_left != self._days_left.get(device):
            self._days_left[device] = days_left
            log.warning("a certificate is about to expire", device=device, days_left=days_left)
