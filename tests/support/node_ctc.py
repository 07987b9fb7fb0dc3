"""A CTC built on node-opcua. See node_opcua_client.js for what it does."""

import contextlib
import json
import os
import subprocess
import threading
from pathlib import Path

import pytest

from tests.support.node_opcua import NODE_MODULES
from tests.support.programs import require, running, wait_until

SCRIPT = Path(__file__).with_name("node_opcua_client.js")


class NodeCtc:
    def __init__(self, process):
        self.process = process
        self.heard = []

    def follow(self):
        for line in self.process.stdout:
            if line.startswith("= "):
                self.heard.append(json.loads(line[2:]))

    def on(self, kind):
        assert not any(heard == "failed" for heard, _ in self.heard), self.heard
        return [body for heard, body in self.heard if heard == kind]

    def wait_for(self, kind, body):
        wait_until(lambda: self.on(kind)[-1:] == [body], f"{kind} {body}", 90)

    def refresh(self):
        """The events from the start of a ConditionRefresh to its end."""
        count = len(self.on("event"))
        print(file=self.process.stdin, flush=True)
        wait_until(
            lambda: any(each["kind"] == "RefreshEndEventType" for each in self.on("event")[count:]),
            "the refresh's end",
        )
        return self.on("event")[count:]


@contextlib.contextmanager
def node_ctc(folder, **options):
    if not (NODE_MODULES / "node-opcua").exists():
        pytest.skip("node-opcua is not installed in tests/peers")
    argument = json.dumps({"folder": folder / "node-ctc", **options}, default=str)
    with running(
        [require("node"), SCRIPT, argument],
        env=os.environ | {"NODE_PATH": str(NODE_MODULES), "HOME": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        ctc = NodeCtc(process)
        reader = threading.Thread(target=ctc.follow, daemon=True)
        reader.start()
        try:
            yield ctc
        except BaseException:
            print(*ctc.heard, sep="\n")
            raise
        finally:
            process.kill()
            reader.join()
