"""Thousands of sites of one crossing each, played over one MQTT connection.

It writes the packets itself, from templates: through a client library the load would cost more
than the centre that it measures, on the same cores. Each message is as long as a real site's, and
has a new time. While `has_trains`, every crossing sees a train each quarter of an hour.
"""

import json
import socket
import struct
import threading
import time
from functools import cache

from pn_supervisor.messages.state import CrossingState, LegalLimit
from pn_supervisor.messages.status import SiteStatus
from pn_supervisor.rules.rule_sets import RuleSet
from pn_supervisor.rules.timings import timing_limits
from tests.support.fake_site import event_message, state_message, status_message, timestamp

PERIOD_S = 5
SLICES = 100
CROSSINGS_PER_LINE = 40
TRAIN_PERIODS = 180
RUN = "7c9e6679-7425-40de-944b-e07fc1f90ae7"
# A train changes the state at each of these steps: the phase, the barriers, and the island.
AT_REST = ("open", "up", False)
PASSAGE = (
    ("warning", "up", False),
    ("lowering", "up", False),
    ("lowering", "between", False),
    ("closed", "down", False),
    ("closed", "down", True),
    ("closed", "down", False),
    ("raising", "down", False),
    ("raising", "between", False),
    AT_REST,
)


def _packet(kind, body):
    length, left = b"", len(body)
    while left > 127:
        length, left = length + bytes([left & 127 | 128]), left >> 7
    return bytes([kind]) + length + bytes([left]) + body


def _text(text):
    return struct.pack("!H", len(text)) + text.encode()


def _publish(topic, payload, retain=False):
    return _packet(0x30 | retain, _text(topic) + payload.encode())


def source_of(name):
    return f"/sites/{name}/journals/0f8fad5b-d9cb-469f-a165-70867728950e"


def _template(message, **blanks):
    fields = json.loads(message.encode())
    fields |= {key: f"%({key})s" for key in ("time", "sequence")} | blanks
    return json.dumps(fields, ensure_ascii=False, separators=(",", ":"))


@cache
def _state_template(faults, phase, position, is_occupied):
    limits = timing_limits(RuleSet.ORDEN_2001, "C", 120, False)
    fields = {
        "phase": phase,
        "mode": "control",
        "proved": phase == "closed",
        "lights": phase != "open",
        "signals": dict.fromkeys(("spn-a", "spn-b"), "dark"),
        "barriers": dict.fromkeys(("north", "south"), position),
        "trains": {"1": ["a"] * (phase not in ("open", "raising"))},
        "islands": {"1": is_occupied},
        "limits": {
            key: LegalLimit.model_validate(one, from_attributes=True) for key, one in limits.items()
        },
    }
    state = CrossingState.model_validate(state_message(RUN, "pn-12", faults, **fields))
    return _template(state, name="Camino %(site)s", line="%(line)d", km="%(km)d+500")


class Fleet:
    def __init__(self, port, names, sequence=0):
        self.names = list(names)
        self.sequences = dict.fromkeys(self.names, sequence)
        self.beating = self.has_trains = False
        self.sent = 0
        self._closed = False
        self._lock = threading.Lock()
        self._faults = {}
        status = SiteStatus.model_validate(status_message(RUN, "source", ["pn-12"]))
        self._status = _template(status, source=source_of("%(site)s"))
        self._event = json.dumps(event_message("SOURCE", 0) | {"time": "TIME"})
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connect = _text("MQTT") + b"\x04\x02\x00\x00" + _text(f"fleet-{self.names[0]}")
        self._send(
            [_packet(0x10, connect), _packet(0x82, b"\0\1" + _text("pn/v1/+/resend") + b"\0")]
        )
        for job in (self._beat_on, self._answer):
            threading.Thread(target=job, daemon=True).start()

    def close(self):
        with self._lock:
            self._closed = True
            self._socket.shutdown(socket.SHUT_RDWR)
            self._socket.close()

    def beat(self, names):
        moment = timestamp()
        self._send([packet for name in names for packet in self._heartbeat(name, moment)])

    def go_offline(self):
        self.beating = False
        time.sleep(0.2)
        self._send([_publish(f"pn/v1/{n}/status", '{"online": false}', True) for n in self.names])

    def reconnect(self, backlog):
        """Each site says that it is back and sends its backlog, one after the other."""
        for name in self.names:
            self.sequences[name] += backlog
        self.beating = True
        for name in self.names:
            last = self.sequences[name]
            events = self._events(name, last - backlog + 1, last)
            self._send([*self._heartbeat(name, timestamp()), *events])

    def set_faults(self, name, faults):
        self._faults[name] = tuple(faults)
        self._send([self._state(name, self._blanks(name, timestamp()), AT_REST)])

    def _blanks(self, name, moment):
        line, place = divmod(int(name[1:]), CROSSINGS_PER_LINE)
        sequence = f"{self.sequences[name]:020d}"
        where = {"site": name, "line": 100 + line, "km": 2 * place}
        return where | {"time": moment, "sequence": sequence}

    def _state(self, name, blanks, step):
        template = _state_template(self._faults.get(name, ()), *step)
        return _publish(f"pn/v1/{name}/state/pn-12", template % blanks, True)

    def _heartbeat(self, name, moment):
        blanks = self._blanks(name, moment)
        status = _publish(f"pn/v1/{name}/status", self._status % blanks, True)
        return self._state(name, blanks, AT_REST), status

    def _pass_train(self, name):
        blanks = self._blanks(name, timestamp())
        self.sequences[name] = last = self.sequences[name] + 1
        states = [self._state(name, blanks, step) for step in PASSAGE]
        self._send([*states, *self._events(name, last, last)])

    def _events(self, name, first, last):
        event = self._event.replace("SOURCE", source_of(name)).replace("TIME", timestamp())
        return [
            _publish(f"pn/v1/{name}/event", event.replace("0" * 20, f"{sequence:020d}"))
            for sequence in range(first, last + 1)
        ]

    def _send(self, packets):
        with self._lock:
            if not self._closed:
                self._socket.sendall(b"".join(packets))
                self.sent += len(packets)

    def _beat_on(self):
        start, tick, count = time.monotonic(), 0, len(self.names)
        while not self._closed:
            if self.beating:
                self.beat(self.names[tick % SLICES :: SLICES])
            first, last = (each * count // (SLICES * TRAIN_PERIODS) for each in (tick, tick + 1))
            for number in range(first, last) if self.has_trains else ():
                self._pass_train(self.names[number % count])
            tick += 1
            time.sleep(max(0, start + tick * PERIOD_S / SLICES - time.monotonic()))

    def _answer(self):
        with self._socket.makefile("rb") as stream:
            while kind := stream.read(1):
                length = shift = 0
                while (byte := stream.read(1)[0]) > 127:
                    length, shift = length | (byte & 127) << shift, shift + 7
                body = stream.read(length | byte << shift)
                if kind[0] >> 4 == 3:
                    end = 2 + int.from_bytes(body[:2])
                    name, request = body[2:end].decode().split("/")[2], json.loads(body[end:])
                    if name in self.sequences:
                        first, last = int(request["from_sequence"]), int(request["to_sequence"])
                        self._send(self._events(name, first, last))
