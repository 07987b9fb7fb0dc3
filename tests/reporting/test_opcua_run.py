"""The OPC UA server inside a real `pnsup run`."""

import shutil
import signal
import socket
import subprocess
import sys

from pn_drivers.opcua.certificates import make_certificate
from tests.support.bench import CROSSING, MAINS, SITE, bench_field, mqtt_table, write_site
from tests.support.broker_client import listening
from tests.support.node_ctc import node_ctc
from tests.support.programs import free_port, is_listening, mosquitto, wait_until
from tests.support.supervising import journalled, supervising

SECURE = """
[opcua_server]
listen = "127.0.0.1:{}"
cert_file = "server.der"
key_file = "server-key.pem"
trust = "trusted"
users.ctc.password_file = "password"
"""
BAD = ["BadNoCommunication", None]


def identity(folder, name, suffix):
    files = folder / f"{name}.{suffix}", folder / f"{name}-key.pem"
    make_certificate(*files, name=name, uri=f"urn:example:{name}", hosts=["127.0.0.1"], days=365)
    return files


def wait_for_alarm(ctc, *, active, words):
    def latest():
        event = (ctc.on("event") or [{}])[-1]
        return event.get("active") is active and words in event["text"] and event

    return wait_until(latest, f"an alarm with '{words}'")


def test_node_opcua_follows_a_crossing_over_an_encrypted_channel(tmp_path):
    port = free_port()
    server_file, _ = identity(tmp_path, "server", "der")
    cert_file, key_file = identity(tmp_path, "ctc", "pem")
    (tmp_path / "trusted").mkdir()
    shutil.copy(cert_file, tmp_path / "trusted")
    (tmp_path / "password").write_text("contraseña\n")
    options = {"url": f"opc.tcp://127.0.0.1:{port}", "uri": "urn:example:ctc", "crossing": CROSSING}
    options |= {"serverCertFile": server_file, "certFile": cert_file, "keyFile": key_file}
    with (
        bench_field() as bench,
        supervising(write_site(tmp_path, bench.port, SECURE.format(port))) as supervisor,
        node_ctc(tmp_path, user="ctc", password="contraseña", **options) as ctc,
    ):
        ctc.wait_for("written", "BadNotWritable")
        assert "BadUserAccessDenied" in ctc.on("refused")[0]
        assert "wrong password for the user 'ctc'" in supervisor.log
        bench.set(MAINS, False)
        ctc.wait_for("health", ["Good", "degraded"])
        ctc.wait_for("faults", ["Good", ["power_failed"]])
        bench.set(MAINS, True)
        ctc.wait_for("faults", ["Good", []])
        start, end = "RefreshStartEventType", "RefreshEndEventType"
        assert [event["kind"] for event in ctc.refresh()][-2:] == [start, end]

        supervisor.process.send_signal(signal.SIGSTOP)
        for name in ("health", "phase", "unprotected", "faults"):
            ctc.wait_for(name, BAD)
        wait_for_alarm(ctc, active=True, words="PN sin protección")
        supervisor.process.send_signal(signal.SIGCONT)
        ctc.wait_for("unprotected", ["Good", False])
        assert not wait_for_alarm(ctc, active=False, words="PN restablecido")["retain"]

        bench.latch_a_fault(supervisor)
        ctc.wait_for("unprotected", ["Good", True])
        alarm = wait_for_alarm(ctc, active=True, words="Cañada [real], km 4+120")
        assert (alarm["kind"], alarm["source"]) == ("AlarmConditionType", CROSSING)
        assert (alarm["severity"], alarm["retain"]) == (1000, True)

        supervisor.reporting().kill()  # the client comes back by itself, to a standing alarm
        ctc.wait_for("restored", True)
        assert [event.get("active") for event in ctc.refresh()] == [None, True, None]
        assert ctc.on("health")[-1] == ["Good", "unprotected"]


def test_a_server_that_cannot_start_stops_neither_the_journal_nor_mqtt(tmp_path):
    port, broker = free_port(), free_port()
    with (
        bench_field() as bench,
        mosquitto(tmp_path, broker),
        listening(broker, SITE) as ctc,
        socket.create_server(("127.0.0.1", port)) as squatter,
        supervising(
            write_site(tmp_path, bench.port, mqtt_table(broker) + SECURE.format(port))
        ) as supervisor,
    ):
        reporting = supervisor.reporting()
        supervisor.wait_for_log("cannot serve opcua_server")
        assert "server.der cannot be read" in supervisor.log.partition("cannot serve")[2]
        bench.latch_a_fault(supervisor)
        assert ctc.wait_for("pn.sin_proteccion", 2) in journalled(supervisor.data_dir)
        identity(tmp_path, "server", "der")
        supervisor.wait_for_log("address already in use")
        squatter.close()
        supervisor.wait_for_log("serving OPC UA")
        assert is_listening(port) and supervisor.reporting() == reporting
        assert supervisor.stop() == 0


def test_asyncua_is_not_loaded_before_the_server_starts(tmp_path):
    program = (
        "import pathlib, sys, pn_supervisor.reporting.process\n"
        "from pn_supervisor.site.loader import load_site\n"
        "assert load_site(pathlib.Path(sys.argv[1])).opcua_server\n"
        "assert 'asyncua' not in sys.modules"
    )
    site = write_site(tmp_path, 1502, SECURE.format(4840))
    subprocess.run([sys.executable, "-c", program, site], check=True)
