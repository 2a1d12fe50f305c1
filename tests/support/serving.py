"""`mapdisc serve` in a process of its own, on a free loopback port, and a small town for it."""

import http.client
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import NamedTuple

from drawing import draw
from mapdisc_compiler import compile

HOSTILE = '<img src=x onerror="window.hacked=1"><script>window.hacked=1</script>'
TOWN = """
    A----B----C----D--------E
    |    |         |        :
    |    |         |        :
    F----G----H----I        J--K
         |
         L                  X--Y
"""
WAYS = {
    "ABCD": {"highway": "primary", "name": "High Street", "ref": "N1"},
    "DE": {"highway": "primary", "name": "Toll Road", "toll": "yes"},
    "AF": {"name": "=1+1"},
    "BG": {"name": "Mill Lane", "oneway": "yes"},
    "FGHI": {"highway": "secondary", "name": "Low Road", "maxspeed": "55"},
    "ID": {"highway": "secondary", "name": HOSTILE},
    "GL": {"name": "Dead End"},
    "EJ": {"route": "ferry", "motorcar": "yes", "name": "Old Ferry"},
    "JK": {"name": "Island Road"},
}


def compile_town(folder, metres=400):
    """The disc's path and the points. X and Y are a road that is joined to nothing."""
    at = draw(folder / "town.osm", TOWN, {**WAYS, "XY": {"name": "Far Road"}}, metres=metres)
    compile(folder / "town.osm", folder / "town.disc", timezone="Europe/Berlin")
    return folder / "town.disc", at


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Served(NamedTuple):
    process: subprocess.Popen
    port: int

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def ask(self, path, body=None, method=None):
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body)
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method or ("GET" if body is None else "POST"), path, body)
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read())


def serve_command(disc, *options):
    return [sys.executable, "-m", "mapdisc", "serve", str(disc), *options]


@contextmanager
def serving(disc, *options):
    """Fails unless the server listens on loopback, and ends well and in silence."""
    with subprocess.Popen(serve_command(disc, "--port", "0", *options), stderr=subprocess.PIPE, text=True) as process:
        try:
            line = process.stderr.readline()
            found = re.search(r"http://127\.0\.0\.1:(\d+)/", line)
            assert found, line
            rest = ThreadPoolExecutor(1).submit(process.stderr.read)
            yield Served(process, int(found[1]))
            process.terminate()
            assert process.wait(30) == 0 and not rest.result(), rest.result()[-3000:]
        finally:
            process.kill()
