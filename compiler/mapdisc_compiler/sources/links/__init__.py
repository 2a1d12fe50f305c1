"""Reads link tables as suppliers and road authorities ship them. What each table is, its columns tell."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.origin import Origin
from mapdisc_compiler.sources.links.fields import MappedTable
from mapdisc_compiler.sources.links.passages import passage_bans
from mapdisc_compiler.sources.links.patterns import Patterns
from mapdisc_compiler.sources.links.restrictions import Restrictions
from mapdisc_compiler.sources.links.roads import LinkReader
from mapdisc_compiler.sources.links.shapefiles import open_shapefile
from mapdisc_compiler.sources.links.sheets import Sheet, open_csv, open_geojson
from mapdisc_compiler.sources.manoeuvres import bans_of
from mapdisc_compiler.sources.mapping import FIELDS, WEEKDAYS, Layout, Mapping
from mapdisc_compiler.sources.network import Network
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import quoted

OPENERS = {"csv": open_csv, "geojson": open_geojson, "shapefile": open_shapefile}

# For each kind of table, the sets of fields of which it needs one.
_NEEDS: dict[str, list[tuple[str, ...]]] = {
    "links": [("geometry",)],
    "manoeuvres": [("from_link", "to_link"), ("id", "kind")],
    "manoeuvre_links": [("manoeuvre", "sequence", "link")],
    "restrictions": [("id", "closed"), ("id", "blocked"), ("id", "of_manoeuvre")],
    "times": [("id", "when")],
    "patterns": [("id", "time", "percent"), ("id", "time", "speed")],
    "pattern_links": [("link", field) for field in (*WEEKDAYS, "free_flow")],
}


def read_link_tables(
    files: Sequence[tuple[Path, str]], vehicle: Vehicle, findings: Findings, mapping: Mapping
) -> RoadGraph:
    """`files` are paths, each with its form: a key of OPENERS."""
    sheets = list({sheet.name: sheet for sheet in (OPENERS[f](path, mapping, findings) for path, f in files)}.values())
    tables = _sort_out(sheets, mapping, findings)
    restrictions, patterns = Restrictions(tables, findings, mapping.setting), Patterns(tables)
    network = Network(vehicle, findings)
    reader = LinkReader(network, restrictions.closures, patterns, mapping.setting)
    for table in tables["links"]:
        reader.add_table(table, mapping.crs)
    graph = network.graph((table.sheet.name for table in tables["links"]), mapping.attribution)
    graph.bans = bans_of(graph, restrictions.manoeuvres(graph, reader.roads, network.junctions), findings)
    graph.bans += passage_bans(graph, reader.gates)
    graph.origin = Origin(link_names=reader.names)
    graph.profiles = patterns.road_profiles(graph, reader.roads, findings)
    findings.add("ignored", "link ends on another between that one's ends, and is not joined to it", _unjoined(graph))
    return graph


def _sort_out(sheets: Sequence[Sheet], mapping: Mapping, findings: Findings) -> dict[str, list[MappedTable]]:
    layouts = mapping.layouts([sheet.columns for sheet in sheets])
    # A supplier ships many tables besides those of a preset; among a user's own, an unknown one is a mistake.
    is_delivery = any(layout.required for kind, layout in layouts.items() if kind not in mapping.own)
    tables: dict[str, list[MappedTable]] = {kind: [] for kind in FIELDS}
    unknown = []
    for sheet in sheets:
        readings = {kind: MappedTable(sheet, layout, mapping.speed_unit) for kind, layout in layouts.items()}
        fitting = [kind for kind, table in readings.items() if not table.missing and _has_enough(kind, table)]
        if not fitting:
            unknown.append(sheet)
            continue
        if "links" in fitting:  # of the others, only manoeuvres are ever drawn as lines
            fitting = [kind for kind in fitting if kind == "links" or readings[kind].has("from_link", "to_link")]
        kind = max(fitting, key=lambda kind: len(readings[kind].wanted) + (kind == "links" and sheet.has_lines))
        tables[kind].append(readings[kind])
        unread = [quoted(name) for at, name in enumerate(sheet.columns) if name and at not in readings[kind].wanted]
        findings.add("ignored", "column is not read", (f"{sheet.name} {name}" for name in unread))
    if unknown and not (is_delivery and tables["links"]):
        raise _unknown_table(max(unknown, key=lambda sheet: sheet.has_lines), layouts, bool(tables["links"]))
    if not tables["links"]:
        raise InputError(f"{sheets[0].name}: no table of links is given with it, as lines or with a column of WKT")
    for kind in (kind for kind in mapping.own if unknown and not tables[kind]):
        raise _unknown_table(unknown[0], {kind: layouts[kind]}, True)
    findings.add("ignored", "table is of no kind that is read", (sheet.name for sheet in unknown))
    return tables


def _has_enough(kind: str, table: MappedTable) -> bool:
    if (kind == "links" and table.sheet.has_lines) or (kind == "patterns" and table.slots and table.has("id")):
        return True
    return any(table.has(*fields) for fields in _NEEDS[kind])


def _unknown_table(sheet: Sheet, layouts: dict[str, Layout], has_links: bool) -> InputError:
    """Says what the sheet lacks to be the kind of table that it is most like."""
    readings = {kind: MappedTable(sheet, layout, "") for kind, layout in layouts.items()}
    others = [kind for kind in readings if kind != "links"] or ["links"]
    kind = max(others, key=lambda kind: len(readings[kind].wanted)) if has_links else "links"
    table = readings[kind]
    lacking = table.missing or [name for name in _NEEDS[kind][0] if not table.has(name)]
    columns = quoted(", ".join(sheet.columns), 100)
    return InputError(
        f"{sheet.name}: not a known map or table; as a table of {kind.replace('_', ' ')} it lacks "
        f"{', '.join(map(quoted, lacking))}, and has {columns}; see --mapping"
    )


def _unjoined(graph: RoadGraph) -> list[str]:
    """The links with a dead end at a shape point: a sign that the lines were not cut at their junctions."""
    is_dead_end = np.bincount(graph.edge_head, minlength=len(graph.lat)) == 1
    shapes = graph.shape_lat.astype(np.int64) << 32 | graph.shape_lon.view(np.uint32)
    on_shape = np.isin(graph.lat.astype(np.int64) << 32 | graph.lon.view(np.uint32), shapes)
    edges = np.flatnonzero((is_dead_end & on_shape)[graph.edge_head])
    return [f"link/{way}" for way in np.unique(graph.way_id[edges >> 1])]
