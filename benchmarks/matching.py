"""Map matching beside OSRM's, on drives whose true routes are known.

    python benchmarks/matching.py tracks.tar.xz WORK_DIR [replans]

The first run unpacks the drives and builds their maps for both engines. Mismatch is the metres missed plus the metres
added, over the true length, where two lines agree if they run the same way within 3 m. Times are CPU seconds.
"""

import shutil
import subprocess
import sys
import tarfile
import time
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import mapdisc
from engines import OsrmMld
from mapdisc_formats.disc.roads import METRES_PER_DEGREE

INTERVALS = (1, 15, 60)
SAMPLE_METRES, NEAR_METRES = 3, 3
OSRM_RADIUS = 10  # metres; with its default of 5 it breaks off often, and its mismatch is twice as high


class Drive:
    def __init__(self, source, work):
        self.name = source.name.split(".")[0]
        self.source, self.folder = source, work / self.name
        track = np.loadtxt(source.with_name(f"{self.name}.track.csv"), delimiter=",", skiprows=1)
        self.fixes = [(int(seconds), (lat, lon)) for seconds, lat, lon in track.tolist()]
        self.scale = METRES_PER_DEGREE * np.array([1, np.cos(np.radians(track[0, 1]))])
        route = np.loadtxt(source.with_name(f"{self.name}.route.csv"), delimiter=",", skiprows=1)
        self.truth, self.metres = self.samples(route[:, 2:4], route[:, 4:6])

    def samples(self, starts, ends):
        """Points along segments, with their direction as two more coordinates, and the metres that each stands for."""
        steps = (ends - starts) * self.scale
        lengths = np.hypot(*steps.T)
        counts = np.ceil(lengths / SAMPLE_METRES).astype(int)
        own = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(own)) - (np.cumsum(counts) - counts)[own] + 0.5) / counts[own]
        places = starts[own] * self.scale + share[:, None] * steps[own]
        return KDTree(np.hstack([places, NEAR_METRES * steps[own] / lengths[own, None]])), lengths[own] / counts[own]

    def build(self):
        from mapdisc_compiler import compile

        if not (self.folder / "map.disc").exists():
            shutil.rmtree(self.folder, ignore_errors=True)
            self.folder.mkdir()
            for command in OsrmMld().commands(self.source, self.folder):
                subprocess.run([*command, "--threads", "1"], check=True, capture_output=True)
            compile(self.source, self.folder / "map.disc", jobs=1)

    def sampled(self, interval):
        """The seconds and the points of every so many fixes, and of the last."""
        return zip(*self.fixes[:-1:interval], self.fixes[-1], strict=True)

    def mismatch(self, lines):
        if not lines:
            return self.metres.sum()
        found, metres = self.samples(*(np.vstack([line[part] for line in lines]) for part in np.s_[:-1, 1:]))
        missed, _ = found.query(self.truth.data, distance_upper_bound=NEAR_METRES)
        added, _ = self.truth.query(found.data, distance_upper_bound=NEAR_METRES)
        return self.metres[missed == np.inf].sum() + metres[added == np.inf].sum()


def by_mapdisc(drive):
    disc = mapdisc.open(drive.folder / "map.disc")
    return lambda times, points: [list(route.coordinates) for route in disc.match(points, times).routes]


def by_osrm(drive):
    import osrm

    engine = osrm.OSRM(storage_config=str(drive.folder / "map.osrm"), algorithm="MLD", use_shared_memory=False)

    def match(times, points):
        asked = osrm.MatchParameters(
            coordinates=[point[::-1] for point in points],
            timestamps=list(times),
            overview="full",
            geometries="geojson",
            radiuses=[OSRM_RADIUS] * len(points),
        )
        try:
            found = engine.Match(asked)["matchings"]
        except RuntimeError:
            return []
        return [[(point[1], point[0]) for point in each["geometry"]["coordinates"]] for each in found]

    return match


def load(archive, work):
    if not (work / "tracks").exists():
        with tarfile.open(archive) as file:
            file.extractall(work, filter="data")
    drives = [Drive(source, work) for source in sorted((work / "tracks").glob("*.osm.pbf"))]
    for drive in drives:
        drive.build()
    return drives


def replans(drives):
    """A trip heads for each drive's end. The driver does not follow it, so it often plans again."""
    print("| A fix every | Added noise | Re-plans | From a road that the car is not on |\n|--:|--:|--:|--:|")
    for interval, noise in (1, 0), (5, 0), (1, 8):
        count = wrong = 0
        for drive in drives:
            times, points = drive.sampled(interval)
            points = (points + np.random.default_rng(1).normal(0, noise, (len(points), 2)) / drive.scale).tolist()
            with mapdisc.open(drive.folder / "map.disc") as disc, suppress(mapdisc.NoRoute):
                trip = disc.trip(points[0], points[-1])
                for second, point in zip(times, points, strict=True):
                    progress = trip.update(point, None, datetime.fromtimestamp(1.7e9 + second, UTC))
                    if progress.replanned:
                        line = np.array(trip.route.coordinates[:3])
                        start = drive.samples(line[:-1], line[1:])[0].data[:1]
                        count, wrong = count + 1, wrong + (drive.truth.query(start)[0] > NEAR_METRES).sum()
        print(f"| {interval} s | {noise} m | {count} | {wrong} |", flush=True)


def main(archive, work, what="matches"):
    drives = load(Path(archive), Path(work).resolve())
    if what == "replans":
        return replans(drives)
    wrong, seconds = Counter(), Counter()
    for drive in drives:
        engines = {"mapdisc": by_mapdisc(drive), "OSRM": by_osrm(drive)}
        for interval in INTERVALS:
            for name, match in engines.items():
                started = time.process_time()
                lines = match(*drive.sampled(interval))
                seconds[name, interval] += time.process_time() - started
                wrong[name, interval] += drive.mismatch(lines)
    length = sum(drive.metres.sum() for drive in drives)
    print(f"{len(drives)} drives, {length / 1000:,.0f} km\n")
    print("| A fix every | Mismatch | OSRM's | Seconds | OSRM's |\n|--:|--:|--:|--:|--:|")
    for interval in INTERVALS:
        shares = (f"{100 * wrong[name, interval] / length:.2f} %" for name in engines)
        print("|", " | ".join([f"{interval} s", *shares, *(f"{seconds[name, interval]:.2f}" for name in engines)]), "|")


if __name__ == "__main__":
    main(*sys.argv[1:])
