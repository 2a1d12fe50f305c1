import subprocess
import sys
from typing import NamedTuple

import pytest

import mapdisc_compiler
from drawing import draw
from mapdisc.cli import run
from mapdisc_workbench.demo.region import DEMO_END, DEMO_START, write_demo_map

HOSTILE_NAMES = ["<script>alert(1)</script>", "=1+1", "Red\x9b31m\u202eteerts\nTwo", r"$\nosuch$ & 'Co' 通り"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def failure(self, status):
        """The one line of a command that failed with this status and printed no result."""
        assert (self.status, self.out) == (status, "")
        assert self.err.startswith("mapdisc: ") and self.err.count("\n") == 1
        return self.err


class Trip(NamedTuple):
    """The first three arguments of `route`."""

    disc: str
    start: str
    end: str


def written(point):
    return f"{point[0]},{point[1]}"


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def spawn():
    """Starts a command as a process of its own, after a few statements."""

    def start(*arguments, before="", **options):
        program = f"import sys\n{before}\nfrom mapdisc.cli import main\nmain()"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        return subprocess.Popen([sys.executable, "-c", program, *map(str, arguments)], **pipes | options)

    return start


@pytest.fixture(scope="session")
def process(spawn):
    """Runs a command as a process of its own, to its end."""

    def call(*arguments, **options):
        with spawn(*arguments, **options) as child:
            out, err = child.communicate(timeout=120)
        return Outcome(child.returncode, out or "", err)

    return call


@pytest.fixture(scope="session")
def demo_map(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.osm"
    write_demo_map(path)
    return path


@pytest.fixture(scope="session")
def demo(demo_map):
    """A trip across the demo region, on a disc with speed profiles."""
    mapdisc_compiler.compile(demo_map, demo_map.with_suffix(".disc"), profiles="typical")
    return Trip(str(demo_map.with_suffix(".disc")), written(DEMO_START), written(DEMO_END))


@pytest.fixture(scope="session")
def drawn(tmp_path_factory):
    """Compiles a drawing, and returns its disc and its points as they are typed."""

    def make(drawing, ways, **options):
        folder = tmp_path_factory.mktemp("drawn")
        at = draw(folder / "map.osm", drawing, ways, **options)
        mapdisc_compiler.compile(folder / "map.osm", folder / "map.disc", timezone="America/Sao_Paulo")
        return str(folder / "map.disc"), {letter: written(point) for letter, point in at.items()}

    return make


@pytest.fixture(scope="session")
def south(drawn):
    """A map with negative degrees, hostile road names from A to E, and the island XY."""
    drawing = """
        A---B---F
            |
        G---C---D---H                                        X---Y
                |
                E
    """
    named = {way: {"name": name} for way, name in zip(("AB", "BC", "CD", "DE"), HOSTILE_NAMES, strict=True)}
    return drawn(drawing, {**named, "BF": "", "GC": "", "DH": "", "XY": ""}, origin=(-30.03, -51.22))


@pytest.fixture(scope="session")
def hostile(south):
    disc, at = south
    return Trip(disc, at["A"], at["E"])
