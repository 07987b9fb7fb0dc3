"""While the OPC UA library loads, Modbus is served, and the OPC UA device is only waited for."""

import asyncio
import contextlib
import threading

from pn_drivers import field
from pn_drivers.opcua import loading
from pn_drivers.outputs import OutputStatus
from tests.support.libmodbus import libmodbus_module
from tests.support.programs import free_port
from tests.support.scanning import device_toml, modbus_toml, scanning

STALE_MS = 200
INPUTS = {"section": "plc:ns=2;s=A"}
OUTPUTS = {"lamp": "io:coil:0", "relay": "plc:ns=2;s=B"}


@contextlib.asynccontextmanager
async def held_up(folder, monkeypatch):
    """Nothing listens at the PLC's address. The load ends when the event is set."""
    loaded, url = threading.Event(), f"opc.tcp://127.0.0.1:{free_port()}"
    monkeypatch.setattr(field, "is_loaded", lambda: False)
    monkeypatch.setattr(loading, "_load", loaded.wait)
    with libmodbus_module(folder) as module:
        devices = modbus_toml(module, stale_ms=5000)
        devices += device_toml("plc", protocol="opcua", url=url, security="none", stale_ms=STALE_MS)
        try:
            async with scanning(devices, INPUTS, OUTPUTS) as scan:
                scan.field.set_outputs(dict.fromkeys(OUTPUTS, True))
                await scan.until(lambda: module.get("coil", 0))
                assert scan.device("plc")["endpoint"] == url
                yield scan, loaded
        finally:
            loaded.set()


async def test_a_device_is_not_lost_before_it_could_be_asked(tmp_path, monkeypatch):
    async with held_up(tmp_path, monkeypatch) as (scan, loaded):
        await asyncio.sleep(2 * STALE_MS / 1000)
        scan.step()
        assert scan.field.awaited("section")
        assert scan.statuses["relay"] == OutputStatus(None, failing=False)
        assert scan.device("plc")["quality"] == "waiting"
        loaded.set()
        await scan.until(lambda: scan.statuses["relay"].failing and scan.device("plc")["errors"])
        assert not scan.field.awaited("section")


async def test_a_load_that_hangs_is_a_loss(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "LOAD_LIMIT_S", 0.3)
    async with held_up(tmp_path, monkeypatch) as (scan, _):
        await scan.until(lambda: scan.statuses["relay"].failing and scan.device("plc")["errors"])
        assert not scan.field.awaited("section")
        assert "has not loaded" in scan.device("plc")["problem"]
