"""Reads GDF 3.0 ASCII files: their road elements, ferries and manoeuvres."""

import itertools
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources.gdf.attributes import READ_TYPES, Interpreter, Road
from mapdisc_compiler.sources.gdf.records import GdfFile
from mapdisc_compiler.sources.gdf.sections import Attributes, Line, Relationship, Section, read_sections
from mapdisc_compiler.sources.local_times import Note
from mapdisc_compiler.sources.manoeuvres import Manoeuvre, bans_of
from mapdisc_compiler.sources.mapping import Mapping
from mapdisc_compiler.sources.network import MAX_LINK_POINTS, End, Link, Network, Point
from mapdisc_compiler.sources.projection import Projection
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.schedule import Schedule
from mapdisc_formats.errors import InputError

MAX_ATTRIBUTES = 1000  # of one feature

_ROAD_ELEMENT, _FERRY = 4110, 4130
_MANDATORY = {2101: False, 2102: True, 2103: False}  # by the relationship codes of manoeuvres
_POINT, _LINE = 1, 2  # categories of feature


class _Pending(NamedTuple):
    """A manoeuvre that waits for all sections, since it may cross into another."""

    section: int
    relationship: Relationship
    junction: End | None
    schedule: Schedule


def read_gdf(paths: Sequence[Path], vehicle: Vehicle, findings: Findings, mapping: Mapping) -> RoadGraph:
    """Of the mapping, only `crs`, `coordinate_unit`, `encoding` and `attribution` apply."""
    findings.add("ignored", "table of the mapping does not apply to GDF", (f"[{kind}]" for kind in mapping.own))
    reader = _Reader(vehicle, findings, mapping)
    for path in paths:
        projection = Projection(mapping.crs, str(path))
        for section in read_sections(GdfFile(path, mapping.encoding, findings), findings):
            reader.add_section(section, projection)
    graph = reader.network.graph(paths, mapping.attribution)
    graph.bans = bans_of(graph, map(reader.manoeuvre, reader.pending), findings)
    findings.add(
        "ignored",
        "GDF features, attributes or relationships of this kind are not read",
        (f"{kind}, {count} times" for kind, count in sorted(reader.unread.items())),
    )
    return graph


class _Reader:
    def __init__(self, vehicle: Vehicle, findings: Findings, mapping: Mapping) -> None:
        self.network = Network(vehicle, findings)
        self.pending: list[_Pending] = []
        self.unread: Counter[str] = Counter()
        self._findings = findings
        self._mapping = mapping
        self._number = 0  # of the section
        self._roads: dict[int, dict[int, int | None]] = {}  # by line feature, then by section
        self._earlier_ends: dict[Point, End] = {}
        self._ends: dict[int, tuple[Point, End]] = {}  # of this section, by node

    def add_section(self, section: Section, projection: Projection) -> None:
        self._number += 1
        interpreter = Interpreter(section, self.network.vehicle, self._mapping.setting)
        known: dict[tuple[object, ...], tuple[Road, set[Note]]] = {}
        for line_id, line in section.lines.items():
            if line.code not in (_ROAD_ELEMENT, _FERRY):
                self.unread[f"line feature {line.code}"] += 1
                continue
            notes: set[Note] = set()
            records = self._attributes(section, line, notes)
            course = self._course(section, line, projection, notes)
            interpreter.move_to(course[1][0] if course else None, records)
            key = (line.code, interpreter.place, *map(_without_names, records))
            if key not in known:
                found: set[Note] = set()
                known[key] = interpreter.road(records, line.code == _FERRY, found), found
            (road_class, passages, traffic, is_yard), road = known[key][0], None
            if course:
                signs = interpreter.signs(records, notes)
                link = Link(line.place, line_id, *course, road_class, signs, passages, traffic, is_yard)
                road = self.network.add(link)
            self._roads.setdefault(line_id, {})[self._number] = road
            self._report(notes | known[key][1], line.place)
        for relationship in section.relationships:
            self._add_relationship(section, relationship, interpreter)
        for point, end in self._ends.values():
            self._earlier_ends.setdefault(point, end)
        self._ends = {}

    def _report(self, notes: set[Note], place: str) -> None:
        for action, cause in notes:
            self._findings.add(action, cause, [place])

    def _attributes(self, section: Section, feature: Line | Relationship, notes: set[Note]) -> list[Attributes]:
        records = [section.attributes[key] for key in feature.attributes if key in section.attributes]
        if len(records) < len(feature.attributes):
            notes.add(("ignored", "GDF attribute record is missing"))
        if sum(len(record.pairs) for record in records) > MAX_ATTRIBUTES:
            raise InputError(f"{feature.place}: a feature has more than {MAX_ATTRIBUTES:,} attributes")
        self.unread.update(
            f"attribute {kind!r}" for each in records for kind, _ in each.pairs if kind not in READ_TYPES
        )
        return records

    def _course(
        self, section: Section, line: Line, projection: Projection, notes: set[Note]
    ) -> tuple[tuple[End, End], list[Point]] | None:
        """The ends and the points of a line feature, whose edges must form a chain."""
        nodes: list[int] = []
        stored: list[tuple[int, int]] = []
        for edge_id, against in line.edges:
            try:
                edge = section.edges[edge_id]
                first, last = edge.nodes[::-1] if against else edge.nodes
                start, end = (section.coordinates[section.nodes[node]][0] for node in (first, last))
                inner = section.coordinates[edge.shape][:: -1 if against else 1] if edge.shape else ()
            except LookupError:
                notes.add(("ignored", "road element refers to an edge, node or coordinates that are missing"))
                return None
            if nodes and nodes[-1] != first:
                notes.add(("ignored", "road element's edges do not follow each other"))
                return None
            # Some writers repeat the nodes among an edge's own points.
            stored[-1:] = [start, *(point for point in inner if point not in (start, end)), end]
            nodes += [first, last]
            if len(stored) > MAX_LINK_POINTS:
                break  # the network refuses it
        if not nodes:
            notes.add(("ignored", "link has no line"))
            return None
        unit = self._mapping.coordinate_unit or _unit(section.exponent, self._mapping.crs is not None)
        xs, ys = ([(point[axis] + section.offset[axis]) * unit for point in stored] for axis in (0, 1))
        points = projection.points(xs, ys, line.place)
        return (self._end(nodes[0], points[0]), self._end(nodes[-1], points[-1])), points

    def _end(self, node: int, point: Point) -> End:
        """Sections are joined where their nodes coincide; within one, only ids join."""
        end = self._earlier_ends.get(point) or End((self._number, node), node)
        return self._ends.setdefault(node, (point, end))[1]

    def _add_relationship(self, section: Section, relationship: Relationship, interpreter: Interpreter) -> None:
        if relationship.code not in _MANDATORY:
            self.unread[f"relationship {relationship.code}"] += 1
            return
        notes: set[Note] = set()
        points = [feature for category, feature in relationship.members if category == _POINT]
        nodes = section.points.get(points[0], ()) if points else ()
        junction = next((self._ends[node][1] for node in nodes if node in self._ends), None)
        records = self._attributes(section, relationship, notes)
        near = (self._ends[node][0] for node in itertools.chain(nodes, self._ends) if node in self._ends)
        interpreter.move_to(next(near, None), records)
        schedule = interpreter.manoeuvre_schedule(records, notes)
        self.pending.append(_Pending(self._number, relationship, junction, schedule))
        self._report(notes, relationship.place)

    def manoeuvre(self, pending: _Pending) -> Manoeuvre:
        links = []
        for category, feature in pending.relationship.members:
            if category == _LINE:
                by_section = self._roads.get(feature, {})
                roads = [by_section[pending.section]] if pending.section in by_section else by_section.values()
                links.append([road for road in roads if road is not None])
        junction = self.network.junctions.get(pending.junction.key) if pending.junction else None
        mandatory = _MANDATORY[pending.relationship.code]
        return Manoeuvre(pending.relationship.place, links, mandatory, pending.schedule, junction)


def _without_names(record: Attributes) -> Attributes:
    return record._replace(pairs=tuple((kind, "" if kind in ("ON", "RN") else value) for kind, value in record.pairs))


def _unit(exponent: int, projected: bool) -> float:
    """What a stored 1 is in degrees, or in the projection's unit.

    The factor may count from a degree or from a millionth of one; only one reading gives a usable resolution.
    """
    if projected:
        return 10.0**exponent
    return 10.0 ** (-abs(exponent) if abs(exponent) >= 4 else exponent - 6)
