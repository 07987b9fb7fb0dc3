"""A broker, a centre file, tokens and fake sites, with the centre started as a test needs."""

import contextlib
import itertools

from tests.support.centre import Api, centre_in_thread, make_tokens, write_centre_file
from tests.support.fake_site import FakeSite, Peer
from tests.support.programs import free_port, mosquitto

LINES = """
[lines.single-ctc]
block = "BAU"
ctc = true
stations = [
    { name = "Álamo", km = "0+000", staffed = false },
    { name = "Brezo", km = "20+000", staffed = false },
]
[lines.double]
block = "BAD"
ctc = false
stations = [
    { name = "Cedro", km = 10 },
    { name = "Durillo", km = 20 },
    { name = "Encina", km = 30 },
]
"""
GROUP = {
    "pn-1": {"name": "Uno", "km": "9+800", "station": "Cedro", "group": ["pn-1", "pn-2"]},
    "pn-2": {"name": "Dos", "km": "10+150", "group": ["pn-1", "pn-2"]},
}


class ControlRoom(contextlib.ExitStack):
    def __init__(self, folder, database):
        super().__init__()
        self.folder, self.database, self.port = folder, database, free_port()
        self.sites = self.enter_context(contextlib.ExitStack())
        self._broker = self.enter_context(contextlib.ExitStack())
        self._centre = self.enter_context(contextlib.ExitStack())
        self._numbers = itertools.count(1)

    def prepare(self, centre="", more=""):
        self.start_broker()
        self.file = write_centre_file(self.folder, self.port, self.database, centre, more)
        self.tokens = make_tokens(self.file)
        return self

    def start_broker(self):
        self.broker = self._broker.enter_context(mosquitto(self.folder, self.port))

    def stop_broker(self):
        self._broker.close()

    def start(self):
        self.address = self._centre.enter_context(centre_in_thread(self.file))
        self.api = self.client("dispatcher")
        self.admin = self.client("admin")
        return self

    def stop(self):
        self._centre.close()

    def client(self, role=None, address=None):
        return self._centre.enter_context(Api(address or self.address, self.tokens.get(role)))

    def site(self, crossings=None, name=None):
        """Not yet started. Its name is new in this room."""
        name = name or f"site-{next(self._numbers)}"
        return self.sites.enter_context(FakeSite(self.port, name, crossings))

    def listener(self, *topics):
        return self.sites.enter_context(Peer(self.port, *topics))

    def healthy_site(self, crossings=None):
        site = self.site(crossings).start()
        self.api.until("crossings", len(site.crossings), site=site.id, health="ok")
        return site

    def failed_site(self, crossings=None):
        """The site, whose first crossing has a stuck barrier, and its incident."""
        site = self.healthy_site(crossings)
        first = next(iter(site.crossings))
        site.set(first, faults=[("barrier_not_down", "barriers.north")])
        [incident] = self.api.until("incidents", crossings=ids_of(site), open=True)
        return site, incident

    def crossing(self, site, name="pn-12"):
        return self.api.read(f"crossings/{site.id}/{name}")

    def settle(self, site, name="pn-12", **fields):
        """Changes a state, and returns once the centre has taken it."""
        marker = f"spn-{next(self._numbers)}"
        site.set(name, signals={marker: "dark"}, **fields)
        self.api.until("crossings", site=site.id, id=f"{site.id}/{name}", signals={marker: "dark"})


def ids_of(site):
    return sorted(f"{site.id}/{name}" for name in site.crossings)


def codes_of(crossing):
    return [fault["code"] for fault in crossing["faults"]]


def l5_6(site, train="4021", **fields):
    body = {"code": "L5.6", "train": train, "conditions": "marcha a la vista"}
    return {**body, "crossings": ids_of(site)[:1], **fields}
