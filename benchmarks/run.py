"""The benchmark behind `make bench`: mapdisc beside the peers that are installed, written into docs/benchmarks.md.

Without --map it takes the Netherlands or Porto from MAPDISC_TEST_DATA, or else the demo region. The first map also gets
the table of versus.py. Only the Netherlands' tables go into the page, unless --section is given.

Run it on a quiet machine. A route is the fastest one with its full geometry, from coordinates, in one pass over
distinct pairs. Routino starts a process for each. Build memory is the peak of the largest process.
"""

import argparse
import json
import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import engines
import head_unit
import mapdisc
import versus
from mapdisc_workbench.demo.region import DEMO_END, DEMO_START, write_demo_map
from page import put, table

HEADLINE = "Netherlands"
COLUMNS = {
    "Build": "{build_seconds:,.1f} s",
    "Build memory": "{build_mib:,.0f} MiB",
    "On disk": "{size_mib:,.1f} MiB",
    "Median route": "{median_ms:,.2f} ms",
    "Process memory": "{process_mib:,.0f} MiB",
    "Routed": "{routed}",
}


def default_map(work):
    data = Path(os.environ.get("MAPDISC_TEST_DATA", ""))
    if (data / "country" / "netherlands.osm.pbf").exists():
        return HEADLINE, data / "country" / "netherlands.osm.pbf", data / "pairs" / "netherlands.csv"
    if (data / "pairs" / "pt-porto.csv").exists():
        return "Porto", data / "osm" / "pt-porto.osm.pbf", data / "pairs" / "pt-porto.csv"
    write_demo_map(work / "demo.osm")
    rng = random.Random(0)
    rows = [[*(at + rng.uniform(-0.004, 0.004) for at in (*DEMO_START, *DEMO_END))] for _ in range(300)]
    lines = ["from_lat,from_lon,to_lat,to_lon", *(",".join(map(str, row)) for row in rows)]
    (work / "pairs.csv").write_text("\n".join(lines))
    return "Demo", work / "demo.osm", work / "pairs.csv"


def ask(python, *arguments):
    print(*arguments[:2], "...", file=sys.stderr, flush=True)
    path = os.pathsep.join([str(Path(python).parent), os.environ["PATH"]])
    command = [python, engines.__file__, *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=os.environ | {"PATH": path})
    return json.loads(done.stdout.splitlines()[-1])


def race(source, pairs, work, peer_python):
    """Each engine's figures. All are built before any is timed, so that the queries meet the same machine."""
    own = ask(sys.executable, "build", next(iter(engines.OWN)), source, work / "mapdisc")
    built = {name: (sys.executable, work / "mapdisc", own) for name in engines.OWN}
    for name in engines.PEERS if peer_python else ():
        folder = work / name.split()[0].lower()
        if figures := ask(peer_python, "build", name, source, folder):
            built[name] = peer_python, folder, figures
    return {
        name: figures | ask(python, "query", name, pairs, folder) for name, (python, folder, figures) in built.items()
    }


def cells(figures):
    known = {name: value for name, value in figures.items() if value is not None}
    return [
        form.format(**known) if re.search(r"\w+", form)[0] in known else "not measured" for form in COLUMNS.values()
    ]


def beside_the_peers(source, pairs, work, peer_python):
    """The table of versus.py, with what `race` has built."""
    timed, osrm, valhalla = work / "timed.disc", work / "osrm" / "map.osrm", work / "valhalla" / "settings.json"
    compiling = [sys.executable, "-m", "mapdisc", "compile", source, "-o", timed, "--profiles", "typical"]
    subprocess.run(compiling, stdout=subprocess.DEVNULL, check=True)
    arguments = [work / "mapdisc" / "map.disc", timed, pairs, "--peer-python", peer_python]
    arguments += ["--osrm", osrm] * osrm.parent.exists() + ["--valhalla", valhalla] * valhalla.exists()
    return versus.compare(versus.parser().parse_args(map(str, arguments)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", nargs=3, action="append", metavar=("NAME", "MAP", "PAIRS.csv"), help="may be repeated")
    parser.add_argument("--section", help="of the page, to write the tables into")
    parser.add_argument("--peer-python", default=sys.executable, help="with osrm-bindings and pyvalhalla")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--flat-pairs", type=int, default=200, help="how many pairs to check against the flat search")
    parser.add_argument("--work", type=Path, help="a folder in which to keep what is built")
    options = parser.parse_args()
    raced, details = [], {}
    with tempfile.TemporaryDirectory() as scratch:
        work = (options.work or Path(scratch)).resolve()
        for name, source, pairs in options.map or [default_map(Path(scratch))]:
            results = race(
                Path(source).resolve(), pairs, work / name, None if options.no_peers else options.peer_python
            )
            raced += [[f"{name}: {engine}", *cells(figures)] for engine, figures in results.items()]
            if not details:
                compared = beside_the_peers(source, pairs, work / name, options.peer_python)
            disc = work / name / "mapdisc" / "map.disc"
            details[name] = head_unit.measure(disc, engines.read_pairs(pairs), options.flat_pairs)
            growth = next(iter(results.values()))["growth_mib"]
            details[name]["Growth of peak resident memory over the routes at 8 MiB"] = f"{growth:.1f} MiB"
    rows = [[row, *(column[row] for column in details.values())] for row in next(iter(details.values()))]
    text = f"{table(['', *COLUMNS], raced)}\n\n{table([f'mapdisc {mapdisc.__version__}', *details], rows)}"
    if next(iter(details)) == HEADLINE:
        versus.write(compared)
    else:
        text += f"\n\n{compared.table}"
    if options.section or next(iter(details)) == HEADLINE:
        put(options.section or HEADLINE, text)
    print(text, *[compared.table] * (compared.table not in text), sep="\n\n")


if __name__ == "__main__":
    main()
