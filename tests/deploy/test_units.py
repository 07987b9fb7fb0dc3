"""The systemd units, the alert rules and the container's files, under their own checkers."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.programs import pnsup, require
from tests.support.secure_broker import DEPLOY

UNITS = ["pnsup-site@.service", "pnsup-centre.service"]


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False)


def installed(unit, folder, extra=""):
    """A copy whose program exists here."""
    text = (DEPLOY / "systemd" / unit).read_text()
    file = folder / unit.replace("@", "@molino")
    text = text.replace("/opt/pnsup/current/bin", str(Path(sys.executable).parent))
    file.write_text(text.replace("[Service]", f"[Service]\n{extra}"))
    return file


def complaints(file):
    # It exits with 0 on an unknown key, so what it says is what counts.
    result = run(require("systemd-analyze"), "verify", file)
    return [line for line in result.stderr.splitlines() if "pnsup" in line]


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_has_no_complaint_and_would_have_one_about_a_misspelt_key(unit, tmp_path):
    assert complaints(installed(unit, tmp_path)) == []
    assert complaints(installed(unit, tmp_path, "WatchdogSecs=5"))


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_rates_the_sandbox_as_tight(unit, tmp_path):
    arguments = ("security", "--offline=true", "--threshold=25", "--json=short")
    result = run(require("systemd-analyze"), *arguments, installed(unit, tmp_path))
    assert result.returncode == 0 and json.loads(result.stdout)


def test_each_serial_driver_that_is_a_module_is_loaded_before_the_site_starts():
    """Otherwise systemd leaves it out of the allowed devices, with no complaint."""
    lines = (DEPLOY / "systemd" / UNITS[0]).read_text().splitlines()

    def values(key):
        chosen = (line.partition("=")[2] for line in lines if line.startswith(f"{key}="))
        return set(" ".join(chosen).split())

    modules = {"char-ttyUSB": "usbserial", "char-ttyACM": "cdc_acm"}
    allowed = values("DeviceAllow") - {"rw", "char-ttyS"}
    loaders = {f"modprobe@{modules[each]}.service" for each in allowed}
    assert loaders and loaders <= values("Wants") & values("After")


def test_systemd_gives_the_broker_priority_and_files_for_ten_networks(tmp_path):
    (unit := tmp_path / "pnsup-broker.service").write_text("[Service]\nExecStart=/bin/true\n")
    (folder := tmp_path / f"{unit.name}.d").mkdir()
    shutil.copy(DEPLOY / "mosquitto" / "limits.conf", folder)
    result = run("env", "SYSTEMD_LOG_LEVEL=debug", require("systemd-analyze"), "verify", unit)
    assert int(re.search(r"LimitNOFILESoft: (\d+)", result.stdout)[1]) > 32_000
    assert "Nice: -10" in result.stdout


def test_every_alert_has_a_test_and_passes_it():
    folder = DEPLOY / "prometheus"
    result = run(require("promtool"), "test", "rules", folder / "alerts_test.yml")
    assert result.returncode == 0, result.stdout + result.stderr
    lines = (folder / "alerts.yml").read_text().splitlines()
    names = [line.split()[-1] for line in lines if "- alert:" in line]
    tests = (folder / "alerts_test.yml").read_text()
    assert names and [name for name in names if f"alertname: {name}" not in tests] == []


def test_the_containers_centre_file_is_valid():
    assert pnsup("centre", "check", DEPLOY / "container" / "centre.toml").returncode == 0
