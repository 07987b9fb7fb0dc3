"""docs/installing.md, followed in fresh environments that cannot see the checkout.

Only the gathering of wheels reaches a package index. Every install after it has none.
"""

import json
import os
import pty
import re
import select
import shlex
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import pytest

from pn_supervisor import __version__
from tests.support.programs import free_port, require, running, wait_until

pytestmark = pytest.mark.thorough

ROOT = Path(__file__).parents[2]
PACKAGES = ("drivers", "supervisor")
SOURCES = (*PACKAGES, "config", ".gitignore", "README.md", "constraints.txt", "pyproject.toml")
WHEEL = f"pn_supervisor-{__version__}-py3-none-any.whl"


def run(*command, status=0, **options):
    command = [str(part) for part in command]
    result = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert result.returncode == status and "Traceback" not in result.stderr, result
    return result


class Installation:
    """A new environment, and a user whose empty home is their working folder."""

    def __init__(self, folder, wheels, requirement):
        self.home, self.bin = folder / "home", folder / "venv" / "bin"
        self.offline = ["--no-index", "--find-links", wheels]
        self.home.mkdir()
        environment = {"HOME": str(self.home), "PATH": f"{self.bin}:{os.environ['PATH']}"}
        self.options = {"cwd": self.home, "env": environment | {"LANG": "C.UTF-8"}}
        run(sys.executable, "-m", "venv", self.bin.parent)
        self.run(self.bin / "pip", "install", "--no-compile", *self.offline, requirement)

    def run(self, *command, **options):
        return run(*command, **self.options, **options)

    def pnsup(self, *arguments, **options):
        return self.run(self.bin / "pnsup", *arguments, **options)

    def start(self, *arguments, port=None, **options):
        command = [self.bin / "pnsup", *arguments]
        return running(command, port, stdin=subprocess.DEVNULL, **self.options, **options)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that what is not yet committed counts."""
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    git = [require("git"), "-c", "user.name=test", "-c", "user.email=test@example.org"]
    alone = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull}
    for step in ("init", "add .", "commit -m Release", "tag release"):
        run(*git, *step.split(), cwd=folder, env=alone)
    return folder


@pytest.fixture(scope="module")
def wheels(repository, tmp_path_factory):
    """The project's wheel is built from its sdist, so a file missing from either is missed."""
    folder = tmp_path_factory.mktemp("wheels")
    sources = tmp_path_factory.mktemp("sdist")
    run(sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", sources, cwd=repository)
    (sdist,) = sources.iterdir()
    wanted = (f"{sdist}[demo,postgresql,spreadsheets]", "hatchling")
    run(sys.executable, "-m", "pip", "wheel", "-c", ROOT / "constraints.txt", "-w", folder, *wanted)
    return folder


@pytest.fixture(scope="module")
def lean(wheels, tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("lean"), wheels, wheels / WHEEL)


def test_the_wheel_holds_every_file_of_the_packages(repository, wheels):
    tracked = run("git", "ls-files", *PACKAGES, cwd=repository).stdout.splitlines()
    expected = {name.partition("/")[2] for name in tracked}
    expected |= {f"pn_supervisor/examples/{each.name}" for each in ROOT.glob("config/*.toml")}
    with zipfile.ZipFile(wheels / WHEEL) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == expected | {"pn_supervisor/constraints.txt"}


def test_a_lean_install_runs_a_site(lean):
    assert lean.pnsup("--version").stdout == f"pnsup {__version__}\n"
    assert "fastapi" not in lean.run(lean.bin / "pip", "freeze").stdout
    lean.pnsup("init")
    file = lean.home / "site.toml"
    ports = {usual: free_port() for usual in ("1502", "1883", "4840", "9108")}
    file.write_text(re.sub("|".join(ports), lambda found: str(ports[found[0]]), file.read_text()))
    lean.pnsup("check", file)

    def is_proved():
        report = json.loads(lean.pnsup("status", file, "--format", "json").stdout)
        return report["crossings"]["pn-12"]["health"] == "ok"

    with (
        lean.start("simulate", file, "--serve", port=ports["1502"]),
        lean.start("run", file, port=ports["9108"]) as supervisor,
    ):
        wait_until(is_proved, "the crossing to prove itself", timeout_s=90)
        supervisor.terminate()
        assert supervisor.wait(60) == 0
    lean.pnsup("status", file, status=1)
    lean.pnsup("journal", "verify", file)
    story = r"pn\.started.*pn\.restablecido.*supervisor_stopped"
    assert re.search(story, lean.pnsup("journal", "list", file).stdout, re.DOTALL)


def test_the_tab_key_completes_in_bash(lean):
    # The second command keeps bash alive as the parent, which is how the shell is recognised.
    lean.run(require("bash"), "-c", "pnsup --install-completion && true")
    keyboard, terminal = pty.openpty()
    screen = bytearray()

    def shows(text):
        while select.select([keyboard], [], [], 0)[0]:
            screen.extend(os.read(keyboard, 4096))
        return text in screen

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with running(["bash", "-i"], start_new_session=True, **streams, **lean.options) as shell:
        os.write(keyboard, b"pnsup jou\tver\t--form\t")
        try:
            wait_until(lambda: shows(b"pnsup journal verify --format"), screen, timeout_s=90)
        finally:
            shell.kill()  # an interactive shell ignores SIGTERM
    os.close(keyboard)
    os.close(terminal)


def test_the_command_given_for_each_missing_extra_installs_it(repository, wheels, tmp_path):
    user = Installation(tmp_path, wheels, f"git+{repository.as_uri()}@release")
    shutil.copy(ROOT / "config" / "inventory.csv", user.home)
    user.pnsup("init", "centre")
    nowhere = f"postgresql://centre@/centre?host={tmp_path}"  # a folder with no server's socket
    (user.home / "other.toml").write_text(
        (user.home / "centre.toml").read_text().replace("sqlite:///centre.db", nowhere)
    )

    def add(extra, command):
        message = user.pnsup(*command.split(), status=2).stderr
        assert f"the '{extra}' extra" in message and "pn-supervisor" not in message
        user.run(*shlex.split(message.splitlines()[1]), "--no-compile", *user.offline)
        return command.split()

    classify = "classify inventory.csv --rules rd929-2020 --output out.xlsx"
    user.pnsup(*add("spreadsheets", classify), status=1)  # the example has findings
    assert zipfile.is_zipfile(user.home / "out.xlsx")
    assert user.pnsup(*add("centre", "centre add-token centre.toml ana --role viewer")).stdout
    refused = user.pnsup(*add("postgresql", "centre accounts other.toml"), status=2)
    assert ".s.PGSQL.5432" in refused.stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:  # ends it once everything is imported
        demo = f"demo --port {taken.getsockname()[1]}"
        assert "cannot be used" in user.pnsup(*add("demo", demo), status=1).stderr


def test_an_install_with_the_extra_plays_the_whole_demo(repository, wheels, tmp_path):
    # An older pip refuses file:/// after a name.
    url = repository.as_uri().replace("file://", "git+file://localhost")
    user = Installation(tmp_path, wheels, f"pn-supervisor[demo] @ {url}@release")
    output, port = tmp_path / "demo.txt", free_port()
    ports = ("--port", port, "--mqtt-port", free_port(), "--metrics-port", free_port())
    with (
        output.open("w") as stream,
        user.start("demo", "--speed", 8, *ports, stdout=stream, stderr=stream) as demo,
    ):

        def has_ended():
            assert demo.poll() is None, output.read_text()
            return "pn-12 is protected again" in output.read_text()

        wait_until(has_ended, "the end of the story", timeout_s=200)
        address = f"http://127.0.0.1:{port}"
        with httpx.Client(base_url=address, trust_env=False, follow_redirects=True) as browser:
            assets = re.findall(r'"(/[^"]+\.(?:css|js)\b[^"]*)"', browser.get("/").text)
            assert assets and all(browser.get(each).is_success for each in assets)
        demo.terminate()
        assert demo.wait(60) == 0
    assert "barrier_not_down" in output.read_text() and "Traceback" not in output.read_text()
