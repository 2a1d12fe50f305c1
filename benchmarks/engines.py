"""Builds a map with one engine, or times its routes. run.py starts this in a process of its own each time.

    python engines.py build ENGINE MAP FOLDER
    python engines.py query ENGINE PAIRS.csv FOLDER

It prints one line of JSON. It needs only the engine that it is asked for, so it can run in a peer's own Python.
"""

import csv
import importlib.util
import json
import resource
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

MIB = 1 << 20


def read_pairs(path):
    with open(path, newline="") as file:
        rows = [
            [float(row[f"{end}_{axis}"]) for end in ("from", "to") for axis in ("lat", "lon")]
            for row in csv.DictReader(file)
        ]
    return [(tuple(row[:2]), tuple(row[2:])) for row in rows]


def peak_mib():
    """Linux's own count. Unlike getrusage, it does not start from the parent's."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


class Mapdisc:
    most_pairs, build_only = 1000, ()

    def __init__(self, memory):
        self.memory = memory

    def is_installed(self):
        return importlib.util.find_spec("mapdisc") is not None

    def commands(self, source, folder):
        yield [sys.executable, "-m", "mapdisc", "compile", source, "-o", folder / "map.disc"]

    def open(self, folder):
        import mapdisc

        disc = mapdisc.open(folder / "map.disc", memory=self.memory)
        return lambda start, end: len(disc.route(start, end).coordinates)


class OsrmMld:
    most_pairs = 1000
    build_only = (".ebg", ".enw", ".cnbg", ".cnbg_to_ebg", ".partition", ".turn_penalties_index")

    def is_installed(self):
        return importlib.util.find_spec("osrm") is not None

    def commands(self, source, folder):
        package = Path(importlib.util.find_spec("osrm").origin).parent
        linked = folder / f"map{''.join(source.suffixes)}"
        linked.symlink_to(source)
        yield [package / "bin" / "osrm-extract", "--profile", package / "share" / "profiles" / "car.lua", linked]
        for tool in ("osrm-partition", "osrm-customize"):
            yield [package / "bin" / tool, folder / "map.osrm"]

    def open(self, folder):
        import osrm

        engine = osrm.OSRM(storage_config=str(folder / "map.osrm"), algorithm="MLD", use_shared_memory=False)

        def route(*points):
            lon_lat = [(lon, lat) for lat, lon in points]
            return engine.Route(osrm.RouteParameters(coordinates=lon_lat, overview="full", generate_hints=False))

        return route


class Valhalla:
    most_pairs, build_only = 100, ()

    def is_installed(self):
        return importlib.util.find_spec("valhalla") is not None

    def commands(self, source, folder):
        import valhalla

        settings = valhalla.get_config(tile_extract="", tile_dir=str(folder))
        settings["mjolnir"] |= {"include_bicycle": False, "include_pedestrian": False}
        (folder / "settings.json").write_text(json.dumps(settings))
        yield ["valhalla_build_tiles", "--config", folder / "settings.json", source]

    def open(self, folder):
        import valhalla

        actor = valhalla.Actor(str(folder / "settings.json"))

        def route(*points):
            locations = [{"lat": lat, "lon": lon} for lat, lon in points]
            return actor.route(json.dumps({"locations": locations, "costing": "auto", "directions_type": "none"}))

        return route


class Routino:
    """It starts a process for each route, so its memory is not measured."""

    most_pairs, build_only = 20, ()

    def is_installed(self):
        return shutil.which("planetsplitter") is not None

    def commands(self, source, folder):
        rules = Path(shutil.which("planetsplitter")).parents[1] / "share" / "routino" / "tagging-drive.xml"
        yield ["planetsplitter", f"--dir={folder}", f"--tagging={rules}", source]

    def open(self, folder):
        def route(*points):
            places = [
                f"--{axis}{n}={at}"
                for n, point in enumerate(points, 1)
                for axis, at in zip(("lat", "lon"), point, strict=True)
            ]
            options = [f"--dir={folder}", "--quickest", "--output-none", "--quiet"]
            subprocess.run(["routino-router-slim", *options, *places], check=True, capture_output=True)

        return route


OWN = {"mapdisc, 8 MiB": Mapdisc("8MiB"), "mapdisc, 256 MiB": Mapdisc("256MiB")}
PEERS = {"OSRM MLD": OsrmMld(), "Valhalla": Valhalla(), "Routino": Routino()}


def build(engine, source, folder):
    if not engine.is_installed():
        return None
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    commands, started = list(engine.commands(source, folder)), time.perf_counter()
    for command in commands:
        done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            sys.exit(f"{command[0]} failed: {done.stderr[-500:]}")
    kept = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    return {
        "build_seconds": time.perf_counter() - started,
        "build_mib": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024,
        "size_mib": sum(path.stat().st_size for path in kept if path.suffix not in engine.build_only) / MIB,
    }


def query(engine, pairs, folder):
    pairs, route = read_pairs(pairs)[: engine.most_pairs], engine.open(folder)
    seconds, before = [], peak_mib()
    for pair in pairs:
        started = time.perf_counter()
        try:
            route(*pair)
        except Exception:  # each engine has its own way to say that there is no route
            continue
        seconds.append(time.perf_counter() - started)
    return {
        "median_ms": 1000 * statistics.median(seconds),
        "routed": f"{len(seconds):,} of {len(pairs):,}",
        "process_mib": None if isinstance(engine, Routino) else peak_mib(),
        "growth_mib": peak_mib() - before,
    }


if __name__ == "__main__":
    action, name, file, place = sys.argv[1:]
    print(json.dumps({"build": build, "query": query}[action]((OWN | PEERS)[name], Path(file), Path(place))))
