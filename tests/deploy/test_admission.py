"""The broker's firewall rule, loaded into the kernel in a network of the test's own."""

import contextlib
import socket
import time
from concurrent.futures import ThreadPoolExecutor

from tests.support.own_network import enter_own_network, pace_connections

SITES_PORT, CENTRE_PORT = 8883, 8884
BURST, PER_S = 20, 100
ATTEMPTS = 600


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=5)


def admitted(port):
    count = 0
    for _ in range(ATTEMPTS):
        # Refused, and not left waiting: a site then tries again at its own pace.
        with contextlib.suppress(ConnectionRefusedError), connect(port):
            count += 1
    return count


def listen(port):
    return socket.create_server(("127.0.0.1", port), backlog=2 * ATTEMPTS)


def rush_the_broker():
    enter_own_network()
    for _ in range(2):  # as when nftables is reloaded
        pace_connections(SITES_PORT)
    with listen(SITES_PORT) as sites, listen(CENTRE_PORT), connect(SITES_PORT) as early:
        began_s = time.monotonic()
        count = admitted(SITES_PORT)
        assert BURST - 1 <= count <= BURST + 1 + PER_S * (time.monotonic() - began_s)
        early.sendall(b"alarm")
        with sites.accept()[0] as served:
            assert served.recv(5) == b"alarm"
        assert admitted(CENTRE_PORT) == ATTEMPTS
        time.sleep(0.5)
        connect(SITES_PORT).close()


def test_a_rush_of_sites_is_paced_while_connected_ones_and_the_centre_are_not():
    with ThreadPoolExecutor(1) as thread:  # which alone leaves the machine's network
        thread.submit(rush_the_broker).result()
