"""Uses each extra of the mapdisc that this Python has, on the demo's files. tools/test-install runs it.

python try_extras.py DEMO_FOLDER EXTRA,EXTRA...
"""

import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

MAPDISC = [sys.executable, "-m", "mapdisc"]
ASSET = re.compile(r"""(?:src=|href=|from |import )["'](?!data:)([^"':]+\.(?:js|css|svg|png))["']""")


def run(*arguments):
    subprocess.run([*MAPDISC, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL, timeout=600)


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=60) as reply:
        return reply.read().decode(errors="replace")


@contextmanager
def listening(*arguments):
    """The address of a command that serves a page, and its standard output."""
    command = [*MAPDISC, *map(str, arguments), "--host", "127.0.0.1", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            announcement = process.stderr.readline()
            address = re.search(r"http://127\.0\.0\.1:\d+/", announcement)
            assert address, announcement
            yield address[0], process.stdout
        finally:
            process.terminate()


def fetch_page(address):
    """The page, its scripts and styles, and all that those import."""
    waiting, seen = [address], {address}
    while waiting:
        url = waiting.pop()
        found = {urljoin(url, name) for name in ASSET.findall(fetch(url))} - seen
        assert all(asset.startswith(address) for asset in found), found
        waiting += found
        seen |= found
    assert {".js", ".css"} <= {Path(url).suffix for url in seen}, seen


def serve(demo):
    with listening("serve", demo / "demo.disc") as (address, _):
        fetch_page(address)
        assert '"Ok"' in fetch(f"{address}route/v1/driving/5.36,51.37;5.68,51.41")


def gps(demo):
    import_module("gpsdclient"), import_module("serial")
    drive = "--gps", demo / "demo.gpx", "--to", "Eastmere Station", "--speed", 0
    with listening("navigate", demo / "demo.disc", *drive) as (address, prompts):
        fetch_page(address)
        assert "Elm Street" in prompts.readline()


def plot(demo):
    run("route", demo / "demo.disc", "Westerveld", "Eastmere", "--plot", demo / "route.png")
    assert (demo / "route.png").read_bytes().startswith(b"\x89PNG")


def projections(demo):
    (demo / "links.csv").write_text('id,wkt\n1,"SRID=28992;LINESTRING (155000 463000, 155500 463000)"\n')
    run("compile", demo / "links.csv", "-o", demo / "links.disc")
    run("route", demo / "links.disc", "52.1552,5.388", "52.1552,5.393")


def cluster(demo):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as workers,
    ):
        where = "--cluster", workers.scheduler_address, "--scratch", scratch
        run("compile", demo / "demo.osm", "-o", demo / "cluster.disc", "--profiles", "city", *where)
    assert (demo / "cluster.disc").read_bytes() == (demo / "demo.disc").read_bytes()


if __name__ == "__main__":
    trials = {trial.__name__: trial for trial in (cluster, gps, plot, projections, serve)}
    for extra in sys.argv[2].split(","):
        trials[extra](Path(sys.argv[1]))
