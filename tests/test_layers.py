"""import-linter reads only Python. These hold the kernels and their stubs to the same layers."""

import re
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
SOURCES = [
    path
    for folder in ("formats", "compiler", "runtime/mapdisc")
    for path in (ROOT / folder).rglob("*.p[xy]*")
    if path.suffix != ".pyc"
]


def imports():
    texts = {}
    for path in SOURCES:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts[1:]).removesuffix(".__init__")
        texts[module] = texts.get(module, "") + path.read_text(encoding="utf-8")
    statement = re.compile(r"^\s*(?:from|c?import) (mapdisc[\w.]*)(?: c?import (\w+))?", re.M)
    return {
        module: {f"{base}.{name}" if f"{base}.{name}" in texts else base for base, name in statement.findall(text)}
        - {module}
        for module, text in texts.items()
    }


def test_no_import_runs_up_or_sideways():
    all_imports = [(module, other) for module, others in imports().items() for other in others]
    assert ("mapdisc.search._search", "mapdisc.storage._store") in all_imports
    for contract in (contract for contract in CONTRACTS if contract["type"] == "layers"):
        prefix = "".join(f"{container}." for container in contract.get("containers", ()))
        depth = {prefix + name: at for at, layer in enumerate(contract["layers"]) for name in layer.split(" | ")}
        for pair in all_imports:
            own, other = (".".join(module.split(".")[: 1 + bool(prefix)]) for module in pair)
            if own != other and own in depth and other in depth:
                assert depth[own] < depth[other], pair


def test_at_most_five_reads_of_private_parts_are_excused_each_with_a_reason():
    excuses = [found for path in SOURCES for found in re.findall(r"noqa: SLF001(.*)", path.read_text(encoding="utf-8"))]
    assert len(excuses) <= 5 and all(reason.strip(" -") for reason in excuses)


def test_there_is_no_circle_of_modules():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
