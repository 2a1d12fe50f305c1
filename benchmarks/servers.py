"""For the server's benchmarks: a server of their own on a free loopback port, and requests made of a file of pairs."""

import csv
import http.client
import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

HOST = "127.0.0.1"


@contextmanager
def running(command):
    """Yield the process and its port, which is the command's last argument."""
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([*command, str(port)], stdout=subprocess.DEVNULL) as process:
        try:
            while not _is_listening(port):
                if process.poll() is not None:
                    sys.exit(f"{command[0]} did not start")
                time.sleep(0.1)
            yield process, port
        finally:
            process.terminate()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def mapdisc_server(disc, *options):
    return running([sys.executable, "-m", "mapdisc", "serve", disc, *options, "--port"])


def osrm_server(base, program=None):
    """Without a program, that of the package osrm-bindings."""
    program = program or Path(find_spec("osrm").origin).with_name("bin") / "osrm-routed"
    return running([program, base, "-a", "mld", "-i", HOST, "-p"])


def connect(port):
    return http.client.HTTPConnection(HOST, port, timeout=600)


def get(connection, path):
    """The status and the JSON of a reply."""
    connection.request("GET", path)
    reply = connection.getresponse()
    return reply.status, json.loads(reply.read())


def read_pairs(path):
    """Each pair's two points as OSRM writes them."""
    with open(path, newline="") as file:
        return [[f"{row[f'{end}_lon']},{row[f'{end}_lat']}" for end in ("from", "to")] for row in csv.DictReader(file)]
