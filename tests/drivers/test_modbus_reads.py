import asyncio

import pytest

from tests.support.modbus_module import Module
from tests.support.scanning import modbus_toml, scanning, virtual_time


def reads(module):
    return {(request.function, request.start, len(request.values)) for request in module.requests}


def number(at, **options):
    return {"at": f"io:{at}", "scale": 1, **options}


@pytest.mark.parametrize(
    ("options", "words", "expected"),
    [
        ({"type": "uint32"}, [0x1234, 0x5678], 0x12345678),
        ({"type": "uint32", "byte_order": "CDAB"}, [0x5678, 0x1234], 0x12345678),
        ({"type": "uint32", "byte_order": "badc"}, [0x3412, 0x7856], 0x12345678),
        ({"type": "uint32", "byte_order": "dcba"}, [0x7856, 0x3412], 0x12345678),
        ({"type": "int32"}, [0xFFFF, 0xFFFE], -2),
        ({"type": "float32", "byte_order": "cdab"}, [0, 0x41C4], 24.5),
        ({"type": "int16", "scale": 0.1}, [0xFF9C], -10.0),
        ({"scale": 0.01}, [2201], 22.01),
        ({"type": "float32"}, [0x7FC0, 0], None),
    ],
)
@virtual_time
async def test_registers_are_decoded(options, words, expected):
    async with Module() as module:
        module.unit.values |= {("hr", 10 + index): word for index, word in enumerate(words)}
        async with scanning(modbus_toml(module), {"x": number("ref:40011", **options)}) as scan:
            await asyncio.sleep(0.1)
            assert scan.values["x"] == expected
            assert scan.point("x")["quality"] == ("bad" if expected is None else "good")


@virtual_time
async def test_bits_counters_inversion_and_shared_inputs():
    inputs = {
        "low": "io:hr:0.0",
        "high": "io:hr:0.15",
        "inverted": "!io:ref:10003",
        "shared": "!io:di:2",
        "count": {"at": "io:ir:0", "counter": True},
    }
    async with Module() as module, scanning(modbus_toml(module), inputs) as scan:
        module.unit.values |= {("hr", 0): 0x8000, ("ir", 0): 65535}
        await scan.settle()
        assert list(scan.values.values()) == [False, True, True, True, 65535]
        module.unit.values["di", 2] = 1
        await asyncio.sleep(0.1)
        assert [change[1:] for change in scan.history] == [("inverted", False), ("shared", False)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {(3, 0, 8), (3, 40, 1)}),
        ({"max_gap": 0}, {(3, 0, 3), (3, 7, 1), (3, 40, 1)}),
        ({"max_gap": 100}, {(3, 0, 41)}),
        ({"max_registers": 2}, {(3, 0, 1), (3, 1, 2), (3, 7, 1), (3, 40, 1)}),
    ],
)
@virtual_time
async def test_reads_are_merged_within_the_devices_limits(settings, expected):
    inputs = {f"{n}": number(f"hr:{n}", type="int32" if n == 1 else "int16") for n in (0, 1, 7, 40)}
    async with Module() as module, scanning(modbus_toml(module, **settings), inputs) as scan:
        await scan.settle()
        assert reads(module) == expected


@virtual_time
async def test_reads_shrink_by_themselves_round_holes_and_size_limits():
    numbers = [n for n in range(120) if n != 30]
    async with Module() as module:
        module.unit.unmapped, module.unit.read_limit = {("hr", 30)}, 50
        async with scanning(modbus_toml(module), [f"io:hr:{n}.0" for n in numbers]) as scan:
            await scan.settle()
            module.requests.clear()
            await asyncio.sleep(1)
            assert len(reads(module)) == 3
            assert scan.history == []


@virtual_time
async def test_an_address_off_by_one_spoils_only_its_own_point():
    async with Module() as module:
        module.unit.unmapped = {("di", 8)}
        async with scanning(modbus_toml(module), [f"io:di:{n}" for n in range(1, 9)]) as scan:
            await asyncio.sleep(1)
            assert [name for name, value in scan.values.items() if value is None] == ["io:di:8"]
            assert "off by one" in scan.point("io:di:8")["problem"]
            assert "count from 0" in scan.point("io:di:8")["problem"]
            module.unit.unmapped = set()
            await scan.settle()
            module.requests.clear()
            await asyncio.sleep(0.1)
            assert reads(module) == {(2, 1, 8)}


@virtual_time
async def test_a_change_must_outlast_the_debounce_but_not_after_a_loss():
    inputs = {"x": {"at": "io:di:0", "debounce_ms": 100}}
    async with Module() as module, scanning(modbus_toml(module), inputs) as scan:
        await scan.settle()
        for value, duration_s in [(1, 0.08), (0, 0.02), (1, 0.08), (0, 0.2)]:
            module.unit.values["di", 0] = value
            await asyncio.sleep(duration_s)
        assert scan.seen("x") == []
        module.unit.values["di", 0] = 1
        await asyncio.sleep(0.13)
        module.unit.misbehave("silent")
        await asyncio.sleep(1)
        module.unit.values["di", 0] = 0
        module.unit.misbehave(None)
        await asyncio.sleep(1)
        assert scan.seen("x") == [True, None, False]


@virtual_time
async def test_the_scan_is_called_only_for_news():
    async with Module() as module, scanning(modbus_toml(module), ["io:di:0", "io:di:2"]) as scan:
        await scan.settle()
        calls = []
        scan.field.on_change = lambda: calls.append(scan.field.changes())
        module.unit.values["di", 1] = 1  # read along with the others, but nobody's point
        await asyncio.sleep(0.2)
        module.unit.values["di", 2] = 1
        await asyncio.sleep(0.2)
        assert calls == [{"io:di:2": True}]


@virtual_time
async def test_two_ids_for_one_endpoint_share_its_only_connection():
    async with Module((1, 2), connection_limit=1) as module:
        devices = modbus_toml(module, "a") + modbus_toml(module, "b", unit=2, host="localhost")
        async with scanning(devices, ["a:di:0", "b:di:0"]) as scan:
            await scan.settle()
            assert module.accepted == 1
