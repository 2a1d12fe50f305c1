"""The navigator on real drives, and on a long one.

    python benchmarks/navigator.py drives tracks.tar.xz WORK_DIR [COUNT]
    python benchmarks/navigator.py long DISC [SPEED]

`drives` follows every drive in this process, and then sends the COUNT shortest as NMEA through gpsfake and gpsd to a
navigator whose page is open. `long` replays three hours of routes on a disc, SPEED times as fast, with the page open.
"""

import csv
import itertools
import os
import random
import shutil
import statistics
import sys
import tarfile
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from playwright.sync_api import sync_playwright

import mapdisc
import mapdisc_compiler
from mapdisc.engine.open_map import OpenMap
from mapdisc.navigator.car import Car
from mapdisc.navigator.memory import Goal, Memory
from mapdisc.navigator.words import Words
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.places import bearing_to
from mapdisc_formats.files.nmea import NmeaReader

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from browsing import QUIET, page_of
from receivers import NOON, fake_gpsd, free_port, moment, navigating


def nmea_of(fixes):
    """For (seconds, point). A receiver's speed and heading are those from the position before to the one after."""
    for (then, a), (now, point), (later, b) in zip(fixes[:1] + fixes, fixes, fixes[1:] + fixes[-1:], strict=False):
        speed = metres_between(a, b) / max(later - then, 1)
        yield moment(point, bearing_to(a, b), NOON + timedelta(seconds=now), speed)


@contextmanager
def screen(url):
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        with page_of(browser, url, viewport={"width": 800, "height": 480}) as page:
            yield page


def followed(disc, fixes, counts, waits):
    """Counts the manoeuvres that the car really drove through, and how many positions each new route took."""
    said, told, strays = [], set(), 0
    with OpenMap(disc) as open_map:
        car = Car(open_map, Memory(None, Goal("", fixes[-1][1])), Words("en", "metric"), "fastest", said.append)
        for reading in NmeaReader().read(nmea_of(fixes)):
            before, route = car.ahead, car.routes
            car.see(reading)
            if before and car.ahead and car.routes == route and car.ahead.step is not before.step:
                counts["manoeuvres"] += 1
                counts["not spoken before"] += (before.step.location, before.step.instruction) not in told
            ahead = [car.ahead.step, car.ahead.then] if car.ahead else []
            told.update(
                (step.location, step.instruction)
                for step in ahead
                for prompt in said
                if step and step.instruction[1:] in prompt.text
            )
            said.clear()
            if car.progress and car.progress.replanned == "wrong turn":
                waits.append(strays + 1)
            strays = strays + 1 if car.progress and not car.progress.on_route and car.speed > 2 else 0
    counts["arrived"] += car.has_arrived


def drives(archive, work, count=3):
    work, found, counts, waits = Path(work), [], Counter(), []
    with tarfile.open(archive) as packed:
        packed.extractall(work, filter="data")
    for track in sorted(work.rglob("*.track.csv")):
        name = track.name.split(".")[0]
        disc, rows = work / f"{name}.disc", list(csv.reader(track.read_text().splitlines()))[1:]
        if not disc.exists():
            mapdisc_compiler.compile(next(track.parent.glob(f"{name}.osm*")), disc, jobs=1)
        found.append((disc, [(int(float(seconds)), (float(lat), float(lon))) for seconds, lat, lon in rows]))
        followed(*found[-1], counts, waits)
    print(f"{len(found)} drives: {dict(counts)}")
    print(f"{len(waits)} wrong turns, {sum(wait <= 3 for wait in waits)} with a new route by the third position off it")
    print(f"Positions off the route: median {statistics.median(waits)}, {sorted(Counter(waits).items())}")
    for disc, fixes in sorted(found, key=lambda drive: len(drive[1]))[: int(count)]:
        (work / "log").write_bytes(b"".join(nmea_of([(at - 60, fixes[0][1]) for at in range(60)] + fixes)))
        port, options = free_port(), ("--to", "{},{}".format(*fixes[-1][1]), "--state", work / "state")
        with (
            navigating(disc, "--gps", f"gpsd://127.0.0.1:{port}", *options) as navigator,
            screen(navigator.server.url) as page,
            fake_gpsd(work / "log", port, 0.02),
        ):
            page.get_by_text("You have arrived").wait_for(timeout=100 * len(fixes) + 60_000)
        print(f"{disc.stem} through gpsd: {len(fixes)} positions, {len(navigator.said)} prompts; the page says arrived")


def three_hours(path):
    """Positions with 3 m of noise along the first route that takes so long, and one turn off it."""
    rng = random.Random(1)
    with mapdisc.open(path) as disc:
        south, west, north, east = disc.info()["bounds"]
        while True:
            ends = [(rng.uniform(south, north), rng.uniform(west, east)) for _ in range(2)]
            with suppress(mapdisc.NoRoute, mapdisc.OffMap):
                if (route := disc.route(*ends)).duration > 3 * 3600:
                    break
        middle = route.coordinates[len(route.coordinates) // 2]
        route = disc.route(*ends, via=[(middle[0] + 0.01, middle[1] + 0.01)])
        paces = itertools.chain(
            *([step.distance / step.duration] * round(step.duration) for step in route.steps if step.duration)
        )
        fixes, ahead = [], 0.0
        for a, b in itertools.pairwise(route.coordinates):
            length = metres_between(a, b)
            while ahead < length:
                point = tuple(x + (y - x) * ahead / length + rng.gauss(0, 3e-5) for x, y in zip(a, b, strict=True))
                fixes.append((len(fixes), point))
                ahead += next(paces, 10)
            ahead -= length
    return fixes, route.coordinates[-1]


def long(path, speed=40):
    fixes, end = three_hours(path)
    with tempfile.NamedTemporaryFile() as log:
        log.writelines(nmea_of(fixes))
        log.flush()
        options = "--gps", log.name, "--speed", speed, "--to", "{},{}".format(*end)
        with navigating(path, *options) as navigator, screen(navigator.server.url) as page:
            process, sizes, tiles = Path(f"/proc/{navigator.process.pid}"), [], []
            page.on("request", lambda request: request.url.endswith("roads") and tiles.append(1))
            while navigator.state()["signal"] != "log_ended":
                page.wait_for_timeout(2000)
                status = dict(line.split(":") for line in (process / "status").read_text().splitlines())
                sizes.append(int(status["VmRSS"].split()[0]) / 1024)
            seconds = sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:13]))
            share = seconds / os.sysconf("SC_CLK_TCK") / len(fixes)
    print(
        f"{len(fixes) / 3600:.1f} h, {len(tiles)} tiles, {len(navigator.said)} prompts, the last: {navigator.said[-1]}"
    )
    print("Resident MiB by quarter:", *(f"{sizes[(len(sizes) - 1) * part // 4]:.1f}" for part in range(1, 5)))
    print(f"Peak {int(status['VmHWM'].split()[0]) / 1024:.1f} MiB; {share:.2%} of a core at one position a second")


if __name__ == "__main__":
    started = time.perf_counter()
    {"drives": drives, "long": long}[sys.argv[1]](*sys.argv[2:])
    print(f"It took {time.perf_counter() - started:.0f} s.")
