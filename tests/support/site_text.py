"""Writes small site files for tests. Each `IN` and `OUT` gets an address of its own."""

import itertools
import re
from pathlib import Path

from pn_supervisor.site.loader import load_site_text

SECTIONS = "approach_m = 2100\napproach_a_clear = IN\nisland_clear = IN\napproach_b_clear = IN"
TREADLES = "approach_m = 2100\nstrike_in_a = IN\nisland_clear = IN\nstrike_out = IN"
COUNTERS = "approach_m = 2100\nstrike_in_a = COUNTER\nisland_clear = IN\nstrike_out = COUNTER"
ROUTE = "route_a_clear = IN\nisland_clear = IN"
MANUAL = "island_clear = IN"
HALF = {"north": "entry", "south": "entry"}
FULL = {**HALF, "out": "exit"}


def crossing_text(
    name="pn",
    *,
    cls="C",
    km="12+345",
    speed_kmh=120,
    barriers=HALF,
    tracks=(SECTIONS,),
    lamps=4,
    bells=1,
    extra="",
    outputs=True,
):
    on = "on = !OUT, " if outputs else ""
    lines = [
        f'[crossings.{name}]\nname = "Camino"\nkm = "{km}"\nclass = "{cls}"',
        f"speed_kmh = {speed_kmh}\nreset = IN\n{extra}",
        "" if "local" in extra else "local = { automatic = IN, close = IN, open = IN }",
        f"lights = {{ {on}proved = [{', '.join(['IN'] * lamps)}] }}" if lamps else "",
        f"bell = {{ {on.replace('!', '')}proved = [{', '.join(['IN'] * bells)}] }}"
        if bells
        else "",
    ]
    for barrier, role in barriers.items():
        lower = f"lower = {'!' if role == 'entry' else ''}OUT" if outputs else ""
        lines.append(f'[crossings.{name}.barriers.{barrier}]\nrole = "{role}"\n{lower}')
        lines.append("up = IN\ndown = IN\nintact = IN")
    for number, track in enumerate(tracks, 1):
        lines.append(f"[crossings.{name}.tracks.{number}]\n{track}")
    return "\n".join(lines) + "\n"


def signal_text(side, covers=("pn",), extra="", name=None, km=None):
    km = km or ("11+445" if side == "a" else "13+245")
    return (
        f'[signals.{name or side}]\nkm = "{km}"\nside = "{side}"\ncovers = {list(covers)}\n'
        f"protected = OUT\nflashing = OUT\nunprotected = !OUT\n{extra}\n"
    )


def site_text(*, rules="orden-2001", mode="control", signals=None, more="", **crossing):
    devices = "".join(
        f'[devices.{name}]\nprotocol = "modbus-tcp"\nhost = "127.0.0.1"\nport = {port}\n'
        'unit = 1\nwatchdog = "external"\n'
        for name, port in (("io", 1502),)
    )
    head = f'format = 1\n[site]\nid = "test"\nmode = "{mode}"\nrules = "{rules}"\n{devices}'
    signals = signal_text("a") + signal_text("b") if signals is None else signals
    numbers = itertools.count()
    forms = {"IN": '"io:di:{}"', "OUT": '"io:coil:{}"', "!OUT": '"!io:coil:{}"'}
    forms |= {"COUNTER": '{{ at = "io:ir:{}", counter = true }}', "VOLTS": '"io:ir:{}"'}
    return re.sub(
        r"!?\b(IN|OUT|COUNTER|VOLTS)\b",
        lambda word: forms[word[0]].format(next(numbers)),
        head + crossing_text(**crossing) + more + signals,
    )


def site_file(**options):
    return load_site_text(Path("test.toml"), site_text(**options))
