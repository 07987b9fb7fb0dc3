"""A network of our own with only loopback, where a firewall rule can touch nothing else."""

import ctypes
import subprocess

import pytest

from tests.support.programs import require
from tests.support.secure_broker import DEPLOY

CLONE_NEWNET = 0x40000000


def enter_own_network():
    """For the calling thread, and whatever it starts from now on."""
    ip = require("ip")
    if ctypes.CDLL(None).unshare(CLONE_NEWNET):
        pytest.skip("a network namespace needs root")
    subprocess.run([ip, "link", "set", "lo", "up"], check=True)


def pace_connections(port):
    """Loads the shipped rule, moved to this port. Call `enter_own_network` first."""
    rules = (DEPLOY / "mosquitto" / "admission.nft").read_text()
    assert "dport 8883" in rules
    rules = rules.replace("dport 8883", f"dport {port}")
    subprocess.run([require("nft"), "-f", "-"], input=rules, text=True, check=True)
