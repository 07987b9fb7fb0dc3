"""A PostgreSQL server of our own, in a temporary folder."""

import contextlib
import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.programs import free_port, wait_until

QUICK = ("fsync=off", "shared_buffers=16MB", "autovacuum=off")


class Server:
    def __init__(self, port):
        self.port = port
        self._numbers = itertools.count()

    def connect(self, database="postgres"):
        import psycopg

        return psycopg.connect(self.address(database), autocommit=True)

    def address(self, database):
        return f"postgresql://centre@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"centre_{next(self._numbers)}"
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.address(name)

    def answers(self):
        import psycopg

        with contextlib.suppress(psycopg.OperationalError), self.connect():
            return True
        return False


@contextlib.contextmanager
def postgresql(settings=QUICK):
    pytest.importorskip("psycopg")
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if found is None:
        pytest.skip("PostgreSQL's initdb is not installed")
    # It refuses to run as root, and another user cannot enter pytest's folders.
    with tempfile.TemporaryDirectory(prefix="pn-postgresql-") as folder:
        options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        create = [found, "-D", "data", "-U", "centre", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*create, "--no-locale"], check=True, **options)
        server = Server(free_port())
        command = [Path(found).resolve().with_name("postgres"), "-D", "data", "-h", "127.0.0.1"]
        for setting in (f"port={server.port}", "unix_socket_directories=", *settings):
            command += ["-c", setting]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
            try:
                wait_until(lambda: process.poll() is not None or server.answers(), "PostgreSQL", 60)
                assert process.poll() is None, "PostgreSQL ended at once"
                yield server
            finally:
                process.send_signal(signal.SIGQUIT)
