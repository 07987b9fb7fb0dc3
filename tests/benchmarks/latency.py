"""Input change to output write at a 10 ms scan, timed inside a libmodbus module.

    python -m tests.benchmarks.latency [--samples 1000] [--only alone ...]

The site is config/molino.toml, closed for a train. Each sample takes the mains away or gives them
back, which must pass through the logic and the referee to make the signal flash or stop, and also
commits an event that mosquitto_sub receives. The peers each have a module of their own and take
their samples in turn with ours, at random moments.
"""

import argparse
import contextlib
import json
import random
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.benchmarks.copiers import COIL, INPUT, NODE_RED, bare_loop, node_red
from tests.support.broker_client import listening
from tests.support.libmodbus import libmodbus_module
from tests.support.node_opcua import node_plc
from tests.support.programs import free_port, mosquitto, wait_until
from tests.support.supervising import supervising

MOLINO = Path(__file__).parents[2] / "config" / "molino.toml"
SOURCES = (MOLINO.parents[1] / "supervisor", MOLINO.parents[1] / "drivers")
LAMPS_AND_BARRIERS_DOWN = (0, 1, 2, 3, 6, 7, 9, 10, 14, INPUT)
APPROACH_A, ISLAND, APPROACH_B, PROTECTED = 11, 12, 13, 4
CASES = ("alone", "disturbed", "opcua")
MIB = 2**20
# A crossing of its own, whose device accepts a connection and never answers.
SILENT = """
[devices.mute]
protocol = "modbus-tcp"
host = "127.0.0.1"
port = {}
watchdog = "external"
[crossings.pn-20]
name = "Mudo"
km = 20
class = "F"
speed_kmh = 40
lights = {{ on = "!mute:coil:0", proved = ["mute:di:0"] }}
bell = {{ on = "mute:coil:1", proved = ["mute:di:4"] }}
[crossings.pn-20.tracks.1]
approach_m = 750
approach_a_clear = "mute:di:1"
island_clear = "mute:di:2"
approach_b_clear = "mute:di:3"
"""


def write_site(folder, port, broker, plc=None, more=""):
    text = MOLINO.read_text().replace("port = 1502", f"port = {port}")
    text = text.replace("port = 1883", f"port = {broker}").replace(":9108", f":{free_port()}")
    text = text.replace("timing = {", "timing = { excessive_closure_s = 7200,")
    if plc:
        text = re.sub(r"heartbeat = .*\n", "", text.replace("opc.tcp://127.0.0.1:4840", plc.url))
    else:
        text = re.sub(r"\[devices.plc\](.+\n)+", "", text)
        text = re.sub(r'"plc:\S+A"', f'"io:di:{APPROACH_A}"', text)
        text = re.sub(r'"plc:\S+B"', f'"io:di:{APPROACH_B}"', text)
    (folder / "site.toml").write_text(text + more)
    return folder / "site.toml"


def percentiles(values_ms):
    cuts = statistics.quantiles(values_ms, n=100, method="inclusive")
    return {"p50": round(cuts[49], 2), "p99": round(cuts[98], 2), "max": round(max(values_ms), 2)}


def sample(module, value):
    """When the input changed, and how long the coil took to follow."""
    time.sleep(random.uniform(0.002, 0.012))
    changed_ns = module.set("di", INPUT, value)
    time.sleep(0.015)  # asking sooner would compete with the subject for the module
    wait_until(lambda: module.coil_changed_ns(COIL) > changed_ns, "the write")
    return changed_ns, (module.coil_changed_ns(COIL) - changed_ns) / 1e6


def close_for_a_train(supervisor, module, plc):
    supervisor.wait_for_health("ok")
    plc.set("Via1.A", False) if plc else module.set("di", APPROACH_A, 0)
    wait_until(lambda: module.get("coil", PROTECTED), "the protected aspect")


def usage(process, seconds=5):
    process.cpu_percent()
    time.sleep(seconds)
    return {"cpu_percent": process.cpu_percent(), "mib": round(process.memory_info().rss / MIB, 1)}


def start_peers(stack, folder):
    peers = {"bare_loop": stack.enter_context(libmodbus_module(folder))}
    stack.enter_context(bare_loop(peers["bare_loop"].port))
    if NODE_RED.exists():
        peers["node_red"] = stack.enter_context(libmodbus_module(folder))
        stack.enter_context(node_red(folder, peers["node_red"].port))
    for module in peers.values():
        module.set("di", INPUT, 1)
        wait_until(lambda m=module: m.get("coil", COIL), "a peer to start", 120)
    return peers


def measure(folder, peers, case, samples):
    with contextlib.ExitStack() as stack:
        module, broker, plc, more = (
            stack.enter_context(libmodbus_module(folder)),
            free_port(),
            None,
            "",
        )
        for number in (*LAMPS_AND_BARRIERS_DOWN, APPROACH_A, ISLAND, APPROACH_B):
            module.set("di", number, 1)
        module.set("ir", 0, 2400)
        if case == "disturbed":
            mute = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            more = SILENT.format(mute.getsockname()[1])
        else:
            stack.enter_context(mosquitto(folder, broker))
            ctc = stack.enter_context(listening(broker, "molino"))
        if case == "opcua":
            sections = dict.fromkeys(("Via1.A", "Via1.B"), ("Boolean", True))
            plc = stack.enter_context(node_plc(folder, sections))
        site = write_site(folder, module.port, broker, plc, more)
        subprocess.run([sys.executable, "-m", "compileall", "-q", *SOURCES], check=True)
        began_s = time.monotonic()
        supervisor = stack.enter_context(supervising(site))
        wait_until(lambda: module.count("writes"), "the first write")
        result = {"start_to_first_write_s": round(time.monotonic() - began_s, 2)}
        close_for_a_train(supervisor, module, plc)
        scan, reporting = psutil.Process(supervisor.process.pid), supervisor.reporting()
        result |= {"scan": usage(scan), "reporting": usage(reporting)}
        if case == "disturbed":
            reporting.suspend()  # to the scan, the same as a disk that has stalled
        modules = {"pnsup": module, **peers}
        taken = {name: [] for name in modules}
        for turn in range(samples):
            for name, each in modules.items():
                taken[name].append(sample(each, turn % 2))
        result["scan"]["mib_after"] = round(scan.memory_info().rss / MIB, 1)
        for name, pairs in taken.items():
            result[f"{name}_ms"] = percentiles([delay_ms for _, delay_ms in pairs])
        result["p99_ratio"] = round(result["pnsup_ms"]["p99"] / result["bare_loop_ms"]["p99"], 2)
        if case != "disturbed":
            result["fault_to_subscriber_ms"] = to_subscriber(ctc, taken["pnsup"])
        return result


def to_subscriber(ctc, pairs):
    def heard():
        events = [message for message in ctc.heard if message.topic == "event"]
        return [e.time_ns for e in events if e.body["data"].get("code") == "power_failed"]

    wait_until(lambda: len(heard()) >= len(pairs), "every event")
    return percentiles(
        [(end - start) / 1e6 for end, (start, _) in zip(heard(), pairs, strict=True)]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as top, contextlib.ExitStack() as stack:
        peers = start_peers(stack, Path(top))
        for case in options.only:
            (folder := Path(top) / case).mkdir()
            result = measure(folder, peers, case, options.samples // 2 * 2)
            print(json.dumps({"case": case, **result}), flush=True)


if __name__ == "__main__":
    main()
