"""Mosquitto with deploy/mosquitto's own files, moved to a test's folder and loopback ports."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from pathlib import Path

import paho.mqtt.client as mqtt
from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from tests.support.programs import free_port, is_listening, require, running, wait_until
from tests.support.tls import issue

DEPLOY = Path(__file__).parents[2] / "deploy"
PASSWORD = "la del centro"


def certificates(folder, *arguments, check=True):
    require("openssl")
    command = [DEPLOY / "mosquitto" / "certificates.sh", *arguments]
    return subprocess.run(command, cwd=folder, check=check, capture_output=True, text=True)


class SecureBroker:
    def __init__(self, folder, logins):
        self.folder, self.port, self.centre_port = folder, free_port(), free_port()
        folder.mkdir()
        for arguments in (["authority"], ["broker", "127.0.0.1", "localhost"]):
            certificates(folder, *arguments)
        for login in logins:
            certificates(folder, "client", login)
        (folder / "password").write_text(PASSWORD)
        passwords = [require("mosquitto_passwd"), "-c", "-b", folder / "passwords"]
        subprocess.run([*passwords, "_centre", PASSWORD], check=True, capture_output=True)

    @contextlib.contextmanager
    def running(self):
        text = (DEPLOY / "mosquitto" / "pn.conf").read_text()
        for shipped, ours in (
            ("/etc/mosquitto/pn/acl", DEPLOY / "mosquitto" / "acl"),
            ("/etc/mosquitto/pn", self.folder),
            ("listener 8883", f"listener {self.port} 127.0.0.1"),
            ("listener 8884", f"listener {self.centre_port} 127.0.0.1"),
        ):
            assert shipped in text
            text = text.replace(shipped, str(ours))
        file = self.folder / "pn.conf"
        file.write_text(("user root\n" if os.geteuid() == 0 else "") + text)
        command = [require("mosquitto"), "-c", file]
        with running(command, self.port, stderr=subprocess.DEVNULL) as process:
            wait_until(lambda: is_listening(self.centre_port), "the second listener")
            yield process

    def issue_many(self, logins):
        """As `certificates.sh client` does, without a process for each."""
        authority = x509.load_pem_x509_certificate((self.folder / "authority.pem").read_bytes())
        key = load_pem_private_key((self.folder / "authority.key").read_bytes(), None)
        for login in logins:
            issue(self.folder, login, (authority.subject, key))

    def keys(self, login):
        """The TLS keys of an [mqtt] table, with the files that go with them."""
        keys = {"ca_file": "authority.pem", "cert_file": f"{login}.pem", "key_file": f"{login}.key"}
        if login == "_centre":
            keys = {"ca_file": "authority.pem", "password_file": "password"}
        return {key: self.folder / name for key, name in keys.items()}

    def table(self, login):
        lines = [f'{key} = "{file}"' for key, file in self.keys(login).items()]
        return "\n".join(lines + ['username = "_centre"'] * (login == "_centre")) + "\n"

    @contextlib.contextmanager
    def client(self, login, identifier=""):
        """Subscribed to everything, which gives it whatever the ACL lets it read."""
        client, files = Client(identifier), self.keys(login)
        client.tls_set(files["ca_file"], files.get("cert_file"), files.get("key_file"))
        if login == "_centre":
            client.username_pw_set(login, PASSWORD)
        client.connect("127.0.0.1", self.centre_port if login == "_centre" else self.port)
        client.loop_start()
        try:
            wait_until(client.is_connected, f"{login} to connect")
            client.round_trip()
            yield client
        finally:
            client.disconnect()
            client.loop_stop()


class Client(mqtt.Client):
    def __init__(self, identifier):
        super().__init__(mqtt.CallbackAPIVersion.VERSION2, identifier, reconnect_on_failure=False)
        self.heard, self._subscribed = [], queue.Queue()
        self.on_message = lambda _, __, message: self.heard.append(
            (message.topic, json.loads(message.payload))
        )
        self.on_subscribe = lambda *_: self._subscribed.put(True)

    def round_trip(self):
        """After it, the broker has dealt with all that we sent, and we with all that it sent."""
        self.subscribe("#")
        self._subscribed.get(timeout=30)

    def on(self, topic):
        return [body for name, body in self.heard if name == topic]


@contextlib.contextmanager
def example_ctc(broker, *sites):
    """Yields the list of the lines that deploy/ctc_client.py prints."""
    files = [f"--{key.replace('_', '-')}={file}" for key, file in broker.keys("_ctc").items()]
    command = [sys.executable, DEPLOY / "ctc_client.py", *sites, f"--port={broker.port}", *files]
    lines = []
    with running(command, stdout=subprocess.PIPE, text=True) as process:
        reader = threading.Thread(target=lambda: [lines.append(x.strip()) for x in process.stdout])
        reader.start()
        try:
            yield lines
        finally:
            process.terminate()
            reader.join()
