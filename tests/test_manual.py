"""The manual is short and complete, its examples run as written, and no link is dead."""

import os
import re
import subprocess
import sys
from pathlib import Path

import osmium
import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The other pages are formats, and the architecture.
FOR_USERS = [page for page in PAGES if not re.match("architecture|methods|turning|input-|.*-format", page.name)]
MOST_WORDS = 12_000
SET_UP = re.compile(r"^(make |\. \.venv).*$", re.M)  # these are what runs the tests


@pytest.fixture
def porto(tmp_path):
    """A folder with a stand-in for the extract: a grid of main roads over Porto."""
    rows = ["ABCDEFG", "HIJKLMN", "OPQRSTU", "VWXYZab", "cdefghi", "jklmnop", "qrstuvw"]
    ways = dict.fromkeys([*rows, *map("".join, zip(*rows, strict=True))], "highway=trunk, name=Estrada")
    ways[rows[-1]] = "highway=trunk, name=Rua de Santa Catarina"
    nodes = {"u": "addr:housenumber=112, addr:street=Rua de Santa Catarina", "C": "aeroway=aerodrome, name=Aeroporto"}
    draw(tmp_path / "porto.osm", "\n".join(rows), ways, nodes, origin=(41.25, -8.72), metres=2000)
    with osmium.SimpleWriter(str(tmp_path / "porto.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(tmp_path / "porto.osm")):
            writer.add(item)
    mapdisc_compiler.compile([tmp_path / "porto.osm.pbf"], tmp_path / "porto.disc", profiles="typical")
    return tmp_path


@pytest.mark.parametrize("page", [page for page in FOR_USERS if "```" in page.read_text()], ids=lambda page: page.name)
def test_examples_run(page, porto):
    examples = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S)
    shell = f'mapdisc() {{ "{sys.executable}" -m mapdisc "$@"; }}\n'
    assert examples
    printed = ""
    for language, code in examples:
        command = ["bash", "-ec", shell + SET_UP.sub("", code)] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=porto, env=os.environ, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    assert re.search("Estrada|Catarina|Wrote|Mon", printed)


def test_what_a_user_reads_is_short():
    words = {page.name: len(page.read_text().split()) for page in FOR_USERS}
    assert sum(words.values()) < MOST_WORDS, words


def test_the_source_names_only_pages_that_exist():
    folders, kinds = ("benchmarks", "compiler", "formats", "runtime", "tests"), ("py", "pyx", "toml", "service")
    sources = (path for folder in folders for kind in kinds for path in (ROOT / folder).rglob(f"*.{kind}"))
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", path.read_text(encoding="utf-8"))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text() for page in FOR_USERS)
    public = {name: getattr(mapdisc, name) for name in mapdisc.__all__}
    members = {
        member
        for kind in public.values()
        if isinstance(kind, type)
        for member in vars(kind)
        if not member.startswith("_")
    }
    assert [name for name in sorted({*public, *members}) if not re.search(rf"[`.]{name}\b", manual)] == []
