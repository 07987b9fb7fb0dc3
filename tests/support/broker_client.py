"""A CTC made of Mosquitto's own clients, so that the site is not only talking to its library."""

import contextlib
import json
import subprocess
import threading
import time
from typing import NamedTuple

from tests.support.programs import require, running, wait_until


class Heard(NamedTuple):
    topic: str
    retained: bool
    body: object
    time_ns: int


class Ctc:
    def __init__(self, port, site, options):
        self.heard = []
        self.prefix = f"pn/v1/{site}/"
        self.options = ["-h", "127.0.0.1", "-p", str(port), "-q", "1", *map(str, options)]

    def follow(self, lines):
        for line in lines:
            now_ns = time.monotonic_ns()
            retained, topic, payload = line.rstrip("\n").split(" ", 2)
            with contextlib.suppress(ValueError, RecursionError):
                body = json.loads(payload)
                self.heard.append(
                    Heard(topic.removeprefix(self.prefix), retained == "1", body, now_ns)
                )

    def publish(self, topic, body, *options):
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        command = [require("mosquitto_pub"), *self.options, "-t", self.prefix + topic, "-s"]
        subprocess.run([*command, *options], input=payload, check=True, timeout=30)

    def on(self, topic):
        return [message.body for message in self.heard if message.topic == topic]

    def latest(self, topic):
        return (self.on(topic) or [{}])[-1]

    def events(self, kind=None):
        return [event for event in self.on("event") if kind in (None, event["type"])]

    def wait_for(self, kind, count=1, timeout_s=30):
        wait_until(lambda: len(self.events(kind)) >= count, f"{count} of {kind}", timeout_s)
        return self.events(kind)[count - 1]

    def wait_for_online(self, online=True):
        wait_until(lambda: self.latest("status").get("online") is online, f"online: {online}")
        return self.latest("status")

    def wait_for_state(self, crossing, timeout_s=30, **fields):
        def matching():
            state = self.latest(f"state/{crossing}")
            return state if fields.items() <= state.items() else None

        return wait_until(matching, f"a state with {fields}", timeout_s)


def assert_whole_and_in_order(ctc, journalled):
    """Each event of the journal arrives as it is there. A repeat is allowed; a skip is not."""
    wait_until(lambda: journalled[-1] in ctc.events(), "the journal's last event")
    newest = 0
    for event in ctc.events():
        sequence = int(event["sequence"])
        assert sequence <= newest + 1, f"event {sequence} came after {newest}"
        assert event == journalled[sequence - 1]
        newest = max(newest, sequence)


@contextlib.contextmanager
def listening(port, site, *options):
    """Yields once the subscription is known to work."""
    ctc = Ctc(port, site, options)
    command = [require("mosquitto_sub"), *ctc.options, "-t", f"{ctc.prefix}#", "-F", "%r %t %p"]
    with running(command, stdout=subprocess.PIPE, text=True, errors="replace") as process:
        reader = threading.Thread(target=ctc.follow, args=[process.stdout], daemon=True)
        reader.start()
        try:
            wait_until(lambda: ctc.publish("ready", 1) or ctc.on("ready"), "the subscription")
            yield ctc
        finally:
            process.terminate()
            reader.join()
