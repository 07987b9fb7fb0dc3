"""Made-up railways to look at: one line on an ordinary day, and a whole network in a flood."""

import random
from datetime import UTC, datetime, timedelta

from tests.support.fake_site import FakeSite, timestamp

LINES = """
[lines.822]
name = "Valdehuerta – Puerto Claro"
block = "BAU"
ctc = true
stations = [
    { name = "Valdehuerta", km = "4+000" },
    { name = "Fuentefría", km = "18+600", staffed = false },
    { name = "Los Olmos", km = "33+200", staffed = false },
    { name = "Puerto Claro", km = "47+500" },
]
[lines.840]
name = "Cedro – Encina"
block = "BAD"
ctc = false
stations = [
    { name = "Cedro", km = 10 },
    { name = "Durillo", km = 20 },
    { name = "Encina", km = 30 },
]
"""
STUCK = [("barrier_not_down", "barriers.north")]
PAIR = {"group": ["pn-18", "pn-19"], "station": "Fuentefría"}
CLOSED = {
    "phase": "closed",
    "proved": True,
    "lights": True,
    "barriers": {"north": "down", "south": "down"},
    "signals": {"spn-a": "protected", "spn-b": "dark"},
    "trains": {"1": ["a"]},
}


def crossing(name, km, line="822", **fields):
    return {
        "name": name,
        "km": km,
        "line": line,
        "mode": "control",
        "lights": False,
        "barriers": {"north": "up", "south": "up"},
        "signals": {"spn-a": "dark", "spn-b": "dark"},
        "islands": {"1": False},
        "accept_commands": ["close", "cancel_close", "reset"],
        **fields,
    }


def fail(site, name, faults=STUCK, **fields):
    site.set(name, since=timestamp(), faults=faults, **fields)


def in_hours(hours):
    return (datetime.now(UTC) + timedelta(hours=hours)).isoformat()


def ordinary_day(room):
    """Returns the site with the stuck barrier."""
    four = dict.fromkeys(("north", "south", "north-exit", "south-exit"), "up")
    sites = {
        "ermita": {"pn-7": crossing("La Ermita", "7+420", barriers={}, **{"class": "B"})},
        "molino": {"pn-12": crossing("Camino del Molino", "12+345")},
        "fuentefria": {
            "pn-18": crossing("Calle Mayor", "17+900", **PAIR),
            "pn-19": crossing("Las Eras", "19+350", **PAIR),
        },
        "dehesa": {"pn-26": crossing("La Dehesa", "26+080", **CLOSED)},
        "poligono": {"pn-31": crossing("Polígono Norte", "31+150", barriers=four)},
        "canada": {"pn-38": crossing("Cañada Real", "38+700")},
        "salinas": {"pn-44": crossing("Las Salinas", "44+210")},
        "vega": {
            "pn-13": crossing("La Vega", "13+100", "840"),
            "pn-17": crossing("Los Huertos", "17+640", "840"),
            "pn-24": crossing("El Soto", "24+900", "840", islands={"1": False, "2": False}),
        },
    }
    started = {name: room.site(crossings, name).start() for name, crossings in sites.items()}
    room.api.until("crossings", 11, health="ok")
    _send_trains(molino := started["molino"])
    fail(started["canada"], "pn-38", [("lamp_failed", "lights.2")])
    [lamp] = room.api.until("alarms", code="lamp_failed")
    room.api.do(f"alarms/{lamp['id']}/acknowledge")
    stuck = {
        "phase": "lowering",
        "proved": False,
        "barriers": {"north": "between", "south": "down"},
        "signals": {"spn-a": "unprotected", "spn-b": "unprotected"},
    }
    fail(molino, "pn-12", **CLOSED | stuck)
    _work_incident(room.api)
    _plan_works(room.api)
    return molino


def _send_trains(site):
    chance = random.Random(1)
    for number in range(30):
        descent_s = round(8 + number**2 / 390 + chance.uniform(-0.2, 0.2), 1)
        warning_s = round(chance.uniform(50, 66), 1)
        figures = {"warning_s": warning_s, "prewarning_s": 7.0, "descent_s": descent_s}
        figures["closed_s"] = round(warning_s - 7 - descent_s, 1)
        violations = ["descent_s"] * (descent_s > 10)
        site.event(data={"track": "1", "side": "a", "violations": violations, **figures})


def _work_incident(api):
    [incident] = api.until("incidents", open=True)
    path, at = f"incidents/{incident['id']}", {"crossings": ["molino/pn-12"]}
    api.do(f"{path}/told", {"who": "Mantenimiento de Valdehuerta"})
    for train in ("4019", "4021", "18307"):
        api.do("telefonemas", {"code": "L5.5", "train": train, **at})
    for train in ("4019", "4021"):
        api.do(f"{path}/trains", {"train": train, "step": "stopped"})
    conditions = "a paso de persona, con uso frecuente del silbato"
    api.do("telefonemas", {"code": "L5.6", "train": "4019", "conditions": conditions, **at})
    for step in ("read_back", "crossed"):
        api.do(f"{path}/trains", {"train": "4019", "step": step})


def _plan_works(api):
    hours = {"starts_at": in_hours(20), "ends_at": in_hours(24)}
    api.do("works", {"crossings": ["salinas/pn-44"], "description": "Cambio de motor", **hours})
    plan = {"line": "840", "from": "Cedro", "to": "Durillo", "track": "par", "trains": ["9001"]}
    possession = api.do("possessions", {**plan, "until": in_hours(3), "supervisor": "Brigada 2"})
    for code in ("34", "35"):
        api.do(f"possessions/{possession['id']}/steps", {"code": code})


def network(room, lines=40):
    """Lines of 80 crossings. Each is one site, to spare connections."""
    chance = random.Random(2)
    sites = []
    for line in range(100, 100 + lines):
        places_m = sorted(chance.sample(range(1000, 190_000, 50), 80))
        crossings = {
            f"pn-{index}": crossing(
                f"Camino {line}-{index}", f"{m // 1000}+{m % 1000:03d}", str(line)
            )
            for index, m in enumerate(places_m)
        }
        site = FakeSite(room.port, f"linea-{line}", crossings, period_s=5)
        sites.append(room.sites.enter_context(site).start())
    return sites


def flood(sites):
    """200 alarms: 140 crossings unprotected and 60 degraded, on five lines."""
    for site in sites[:5]:
        for index in range(20, 48):
            fail(site, f"pn-{index}", [("link_lost", "devices.io")])
        for index in range(48, 60):
            fail(site, f"pn-{index}", [("power_failed", "power")])
