"""The runtime and the formats work without the compiler, its libraries and the extras."""

import ast
import re
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
WITHOUT_THE_REST = """
sys.modules.update(dict.fromkeys(["mapdisc_compiler", "numpy", "osmium", "matplotlib"]))
"""


def project(folder):
    return tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]


def names(requirements):
    return {re.match(r"[\w-]+", requirement)[0].replace("-", "_") for requirement in requirements}


def imports(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        return set(re.findall(r"^\s*(?:from (?=\S+ c?import)|c?import )(\w+)", text, re.M)) - {
            "libc",
            "cpython",
            "posix",
            "cython",
        }
    tree = ast.parse(text)
    nodes = list(ast.walk(tree))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {module.partition(".")[0] for module in modules}


def test_sources_import_only_what_their_distribution_has():
    runtime = project("runtime")
    needed = names(runtime["dependencies"]) | sys.stdlib_module_names | {"mapdisc_formats"}
    extras = {extra: names(listed) for extra, listed in runtime["optional-dependencies"].items()}
    extra_of = {"pictures": extras["plot"], "server": extras["serve"], "navigator": extras["gps"] | {"serial"}}
    sources = [path for folder in ("formats", "runtime/mapdisc") for path in (ROOT / folder).rglob("*.p[xy]*")]
    assert len(sources) > 50
    for path in sources:
        if path.suffix in (".py", ".pyx", ".pxd"):
            side, _, package, *_ = path.relative_to(ROOT).parts
            allowed = needed | {"mapdisc"} | extra_of.get(package, set()) if side == "runtime" else needed
            assert imports(path) - allowed == set(), path


def test_the_two_distributions_agree():
    whole, runtime = project("."), project("runtime")
    assert set(runtime["dependencies"]) < set(whole["dependencies"])
    assert names(runtime["dependencies"]) == {"msgpack", "typer", "tzdata", "zstandard"}
    for extra, listed in runtime["optional-dependencies"].items():
        assert listed == whole["optional-dependencies"][extra]


def test_it_routes_without_the_rest(cli, process, demo):
    trip = "route", *demo, "--depart", "2026-03-02T08:00", "--beta", 1, "--alternatives", 2, "--format", "gpx"
    assert process(*trip, before=WITHOUT_THE_REST) == cli(*trip)
    assert process("--help", before=WITHOUT_THE_REST).status == 0


def test_a_plain_route_loads_nothing_slow(process, demo):
    listing = "import atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    loaded = set(process("route", *demo, before=listing).err.split())
    assert "mapdisc.cli.route" in loaded
    assert not loaded & {"mapdisc.cli.batch", "mapdisc_compiler", "numpy", "matplotlib", "pydantic", "rich", "zoneinfo"}


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("compile a.osm -o a.disc", "compile needs the compiler; in mapdisc's source folder, run: pip install .\n"),
        ("demo", "demo needs the compiler"),
        ("study a.osm -o out", "study needs the compiler"),
        ("route a.disc 1,2 3,4 --plot a.png", 'pip install "./runtime[plot]"'),
    ],
)
def test_a_missing_part_says_what_to_install(process, typed, advice):
    assert advice in process(*typed.split(), before=WITHOUT_THE_REST).failure(2)


def test_a_missing_extra_says_what_to_install(process, demo):
    outcome = process("info", demo.disc, "--plot", "a.png", before="sys.modules['matplotlib'] = None")
    assert 'needs matplotlib; in mapdisc\'s source folder, run: pip install ".[plot]"' in outcome.failure(2)
