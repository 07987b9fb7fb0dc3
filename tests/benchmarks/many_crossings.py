"""100 crossings on 25 libmodbus modules at a 20 ms scan: late scans, processor and memory.

    python -m tests.benchmarks.many_crossings [--seconds 120]

Each crossing has lights only and sees a train every 50 s, so two trains are announced each second.
Memory is given at the half and at the end, to show whether it is flat.
"""

import argparse
import contextlib
import json
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

from tests.support.bench import mqtt_table
from tests.support.libmodbus import libmodbus_module
from tests.support.programs import free_port, mosquitto, wait_until
from tests.support.supervising import journalled, supervising

MODULES, EACH, BEAT_S = 25, 4, 0.5
COUNT = MODULES * EACH
WARNING, APPROACH_A, ISLAND, APPROACH_B = (0, 1), (2,), (3,), (4,)
# Beats after a train is announced, and the inputs that change then.
TIMETABLE = {
    0: (APPROACH_A, 0),
    1: (WARNING, 1),
    68: (ISLAND + APPROACH_B, 0),
    71: (APPROACH_A, 1),
    72: (ISLAND, 1),
    77: (WARNING, 0),
    85: (APPROACH_B, 1),
}
HEAD = """format = 1
site = { id = "cien", mode = "control", rules = "orden-2001", scan_ms = 20 }
"""
DEVICE = """
[devices.io{}]
protocol = "modbus-tcp"
host = "127.0.0.1"
port = {}
watchdog = "external"
"""
CROSSING = """
[crossings.pn-{n}]
name = "Paso {n}"
km = {km}
class = "B"
speed_kmh = 80
lights = {{ on = "!{io}:coil:{p[0]}", proved = ["{io}:di:{p[0]}"] }}
bell = {{ on = "{io}:coil:{p[1]}", proved = ["{io}:di:{p[1]}"] }}
[crossings.pn-{n}.tracks.1]
approach_m = 750
approach_a_clear = "{io}:di:{p[2]}"
island_clear = "{io}:di:{p[3]}"
approach_b_clear = "{io}:di:{p[4]}"
[signals.spn-{n}-a]
km = {before}.55
side = "a"
covers = ["pn-{n}"]
protected = "{io}:coil:{p[2]}"
[signals.spn-{n}-b]
km = {km}.45
side = "b"
covers = ["pn-{n}"]
protected = "{io}:coil:{p[3]}"
"""


def write_site(folder, modules, broker):
    parts = [HEAD, mqtt_table(broker), *(DEVICE.format(n, m.port) for n, m in enumerate(modules))]
    for n in range(COUNT):
        points, km = range(5 * (n % EACH), 5 * EACH), 2 * n + 2
        parts.append(CROSSING.format(n=n, km=km, before=km - 1, io=f"io{n // EACH}", p=points))
    (folder / "site.toml").write_text("".join(parts))
    return folder / "site.toml"


def set_inputs(modules, crossing, numbers, value):
    for number in numbers:
        modules[crossing // EACH].set("di", 5 * (crossing % EACH) + number, value)


def run_trains(modules, beats):
    began_s = time.monotonic()
    for count, beat in enumerate(beats):
        time.sleep(max(0, began_s + count * BEAT_S - time.monotonic()))
        for after, change in TIMETABLE.items():
            if beat >= after:
                set_inputs(modules, (beat - after) % COUNT, *change)


def measure(folder, stack, seconds):
    modules = [stack.enter_context(libmodbus_module(folder)) for _ in range(MODULES)]
    stack.enter_context(mosquitto(folder, broker := free_port()))
    for crossing in range(COUNT):
        set_inputs(modules, crossing, WARNING + APPROACH_A + ISLAND + APPROACH_B, 1)
    supervisor = stack.enter_context(supervising(write_site(folder, modules, broker)))
    wait_until(lambda: modules[-1].get("coil", 0), "the crossings to open", 60)
    for crossing in range(COUNT):
        set_inputs(modules, crossing, WARNING, 0)
    time.sleep(3)
    scan, reporting = psutil.Process(supervisor.process.pid), supervisor.reporting()
    scan.cpu_affinity(scan.cpu_affinity()[-1:])
    before, half, memory = supervisor.status()["scan"], round(seconds / BEAT_S / 2), []
    scan.cpu_percent(), reporting.cpu_percent()
    for beats in (range(half), range(half, 2 * half)):
        run_trains(modules, beats)
        memory.append([round(each.memory_info().rss / 2**20, 1) for each in (scan, reporting)])
    status, events = supervisor.status(), journalled(supervisor.data_dir)
    raised = [event["data"]["code"] for event in events if event["type"] == "pn.fault.raised"]
    late = status["scan"]["scans_late"] - before["scans_late"]
    return {
        "late_percent": round(100 * late / (seconds / 0.02), 3),
        "cpu_percent_scan_and_reporting": [scan.cpu_percent(), reporting.cpu_percent()],
        "mib_scan_and_reporting": memory,
        "passages": sum(event["type"] == "pn.passage" for event in events),
        "faults_raised": Counter(raised),
        "journal_bytes": status["journal"]["bytes"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=120)
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        print(json.dumps(measure(Path(folder), stack, parser.parse_args().seconds)))


if __name__ == "__main__":
    main()
