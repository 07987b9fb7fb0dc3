"""Thousands of sites of one crossing each, played over one MQTT connection.

It writes the packets itself, from templates: through a client library the load would cost more
than the centre that it measures, on the same cores.
"""

import json
import socket
import struct
import threading
import time

from tests.support.fake_site import event_message, state_message, status_message, timestamp

PERIOD_S = 5
SLICES = 100
CROSSINGS_PER_LINE = 40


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


class Fleet:
    def __init__(self, port, names, sequence=0):
        self.names = list(names)
        self.sequences = dict.fromkeys(self.names, sequence)
        self.beating = False
        self.sent = 0
        self._closed = False
        self._lock = threading.Lock()
        self._states = {name: self._state(name) for name in self.names}
        self._statuses = {}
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
        self._send([packet for name in names for packet in self._heartbeat(name)])

    def go_offline(self):
        self.beating = False
        time.sleep(0.2)
        self._send([_publish(f"pn/v1/{n}/status", '{"online": false}', True) for n in self.names])

    def reconnect(self, backlog):
        """Each site says that it is back and sends its backlog, one after the other."""
        for name in self.names:
            self.sequences[name] += backlog
        self._statuses.clear()
        self.beating = True
        for name in self.names:
            last = self.sequences[name]
            self._send([*self._heartbeat(name), *self._events(name, last - backlog + 1, last)])

    def set_faults(self, name, faults):
        self._states[name] = self._state(name, faults)
        self._send([self._states[name]])

    def _state(self, name, faults=()):
        line, place = divmod(int(name[1:]), CROSSINGS_PER_LINE)
        fields = {"line": str(100 + line), "km": f"{2 * place}+500", "name": f"Camino {name}"}
        state = json.dumps(state_message("run", "pn-12", faults, **fields))
        return _publish(f"pn/v1/{name}/state/pn-12", state, True)

    def _heartbeat(self, name):
        if name not in self._statuses:
            status = status_message("run", source_of(name), ["pn-12"], self.sequences[name])
            self._statuses[name] = _publish(f"pn/v1/{name}/status", json.dumps(status), True)
        return self._statuses[name], self._states[name]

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
        start, tick = time.monotonic(), 0
        while not self._closed:
            if self.beating:
                self.beat(self.names[tick % SLICES :: SLICES])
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
