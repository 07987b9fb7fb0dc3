"""`pnsup run` against whole installations: the simulator's, and a module built on libmodbus."""

import contextlib
import json
import signal
import time
from pathlib import Path

from pn_supervisor.simulation.serving.field import ServedField
from pn_supervisor.site.loader import load_site
from tests.support import bench as wiring
from tests.support.broker_client import assert_whole_and_in_order, listening
from tests.support.libmodbus import libmodbus_module
from tests.support.programs import free_port, pnsup, wait_until
from tests.support.supervising import journalled, supervising

MOLINO = Path(__file__).parents[2] / "config" / "molino.toml"


@contextlib.contextmanager
def molino(folder, broker, speed=1):
    """The shipped site, on Modbus and OPC UA at once. Its links allow for a busy machine."""
    text = MOLINO.read_text().replace("port = 1883", f"port = {broker}")
    for usual in ("port = 1502", ":4840", ":9108"):
        assert usual in text
        text = text.replace(usual, f"{usual[:-4]}{free_port()}")
    text = text.replace("stale_ms = 500", "").replace("scan_ms = 10", "scan_ms = 100")
    (site := folder / "site.toml").write_text(
        text.replace("protocol =", "stale_ms = 3000\nprotocol =")
    )
    with (
        listening(broker, "molino") as ctc,
        ServedField(load_site(site), speed=speed) as field,
        supervising(site, altered=None if speed == 1 else f"speed = {speed}") as supervisor,
    ):
        yield field, supervisor, ctc


def wait_for_aspect(field, aspect):
    wait_until(lambda: field.state().signals["spn-a"].startswith(aspect), aspect, 60)


def test_a_train_passes_and_then_a_barrier_sticks_at_real_legal_timings(tmp_path, broker):
    with molino(tmp_path, broker) as (field, supervisor, ctc):
        ctc.wait_for("pn.restablecido", timeout_s=60)
        ctc.wait_for_state("pn-12", phase="open")
        field.send_train("a")
        wait_for_aspect(field, "protected")
        assert field.state().roads["pn-12"].is_shut
        passage = ctc.wait_for("pn.passage", timeout_s=90)["data"]
        assert (passage["track"], passage["side"], passage["violations"]) == ("1", "a", [])
        assert passage["warning_s"] >= 45 and passage["closed_s"] >= 30
        assert 6 <= passage["prewarning_s"] <= 8 and 7 <= passage["descent_s"] <= 10
        ctc.wait_for_state("pn-12", phase="open")
        assert len(ctc.events("pn.sin_proteccion")) == 1  # that of the start

        field.inject("barrier_stuck", "barriers.north")
        field.send_train("a")
        alarm = ctc.wait_for("pn.sin_proteccion", 2, timeout_s=60)
        assert alarm["subject"] == "pn-12"
        assert alarm["data"] == {
            "name": "Camino del Molino",
            "km": "12+345",
            "causes": ["barrier_not_down"],
            "signals": ["spn-a", "spn-b"],
            "group": ["pn-12"],
        }
        wait_until(lambda: set(field.state().signals.values()) == {"unprotected"})
        assert not supervisor.reset()["accepted"]

        field.repair()
        ctc.wait_for_state("pn-12", barriers={"north": "down", "south": "down"})
        assert field.state().signals["spn-a"] == "unprotected"  # latched
        assert pnsup("reset", tmp_path / "site.toml", "pn-12", "--by", "Ana").returncode == 0
        ctc.wait_for("pn.restablecido", 2)
        assert len(ctc.events("pn.sin_proteccion")) == 2
        assert_whole_and_in_order(ctc, journalled(supervisor.data_dir))
        replayed = pnsup("journal", "replay", tmp_path / "site.toml", "--format", "json")
        assert json.loads(replayed.stdout)["same"]


def test_a_stopped_plc_is_noticed_and_a_stop_keeps_the_prewarning(tmp_path, broker):
    with molino(tmp_path, broker, speed=4) as (field, supervisor, ctc):
        ctc.wait_for("pn.restablecido", timeout_s=60)
        field.inject("heartbeat_stopped", "devices.plc")
        assert ctc.wait_for("pn.sin_proteccion", 2)["data"]["causes"] == ["link_lost"]
        assert supervisor.faults()["link_lost"]["part"] == "devices.plc"
        wait_until(lambda: field.state().roads["pn-12"].is_shut, "the road to shut")
        field.repair()
        ctc.wait_for("pn.restablecido", 2)
        wait_until(lambda: field.state().roads["pn-12"].is_open, "the road to open")

        signalled_ms = field.state().time_ms
        supervisor.process.terminate()
        wait_for_aspect(field, "unprotected")
        wait_until(lambda: field.read("barriers.north.lower"), "the order to lower")
        assert field.state().time_ms - signalled_ms >= 7000
        assert supervisor.process.wait(60) == 0
        assert field.state().roads["pn-12"].lights
    assert "not confirmed" not in supervisor.log


def test_through_libmodbus_a_train_passes_and_a_frozen_scan_drops_the_outputs(tmp_path):
    def wait_for_coil(number, value):
        def follow():
            module.set("di", wiring.LAMP, not module.get("coil", wiring.LIGHTS_OFF))
            module.set("di", wiring.BELL, module.get("coil", wiring.BELL_ON))
            return module.get("coil", number) == value

        wait_until(follow, f"coil {number} to be {value}")

    def occupy(*sections):
        for number in (wiring.APPROACH_A, wiring.ISLAND, wiring.APPROACH_B):
            module.set("di", number, number not in sections)
        target = module.count("requests") + 6
        wait_until(lambda: module.count("requests") >= target, "a poll")

    with libmodbus_module(tmp_path, watchdog_ms=3000) as module:
        for number in (wiring.APPROACH_A, wiring.ISLAND, wiring.APPROACH_B, wiring.MAINS):
            module.set("di", number, 1)
        site = wiring.write_site(tmp_path, module.port)
        text = site.read_text().replace("timing = {", "timing = { proving_s = 30,")
        site.write_text(text)
        with supervising(site, altered="speed = 10") as supervisor:
            wait_for_coil(wiring.LIGHTS_OFF, 1)
            occupy(wiring.APPROACH_A)
            wait_for_coil(wiring.PROTECTED, 1)
            time.sleep(3.3)  # the legal 30 s of warning
            occupy(wiring.APPROACH_A, wiring.ISLAND, wiring.APPROACH_B)
            occupy(wiring.ISLAND, wiring.APPROACH_B)
            occupy(wiring.APPROACH_B)
            wait_for_coil(wiring.LIGHTS_OFF, 1)
            occupy()
            assert not module.get("coil", wiring.PROTECTED)
            supervisor.wait_for_health("ok")
            (passage,) = [e for e in journalled(supervisor.data_dir) if e["type"] == "pn.passage"]
            assert passage["data"]["violations"] == []

            occupy(wiring.APPROACH_A)
            wait_for_coil(wiring.PROTECTED, 1)
            assert module.count("trips") == 0
            supervisor.process.send_signal(signal.SIGSTOP)
            wait_for_coil(wiring.PROTECTED, 0)
            assert module.count("trips") == 1 and not module.get("coil", wiring.NOT_UNPROTECTED)
