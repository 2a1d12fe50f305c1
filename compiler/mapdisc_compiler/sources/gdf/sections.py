"""Gathers the records of each GDF section, within which ids are unique and may refer forwards."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.gdf.records import GdfFile, Record

T = TypeVar("T")

_SECTION_START = "1601"
_HEADER_CODES = range(20)  # headers and dictionaries have the codes below 20
_LAST_CODES = ("90", "99")  # comment and volume termination


class Edge(NamedTuple):
    """A GDF edge: a piece of line between two nodes."""

    shape: int  # the coordinate record of its inner points, or 0
    nodes: tuple[int, int]


class Attributes(NamedTuple):
    pairs: tuple[tuple[str, str], ...]  # type and value
    direction: str = ""  # + or - if they hold for one direction only
    partial: bool = False  # they hold for a part of the feature only


class Line(NamedTuple):
    place: str
    code: int
    edges: tuple[tuple[int, bool], ...]  # each with whether the line runs against it
    attributes: tuple[int, ...]


class Relationship(NamedTuple):
    place: str
    code: int
    members: tuple[tuple[int, int], ...]  # category and feature
    attributes: tuple[int, ...]


@dataclass
class Section:
    """Records by id. Defaults, names, time domains and the scale last until a later section restates them."""

    navtech: bool = False
    defaults: dict[str, str] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)
    time_domains: dict[int, str] = field(default_factory=dict)
    exponent: int = 0
    offset: tuple[int, int] = (0, 0)
    coordinates: dict[int, tuple[tuple[int, int], ...]] = field(default_factory=dict)  # x and y
    nodes: dict[int, int] = field(default_factory=dict)  # the coordinate record of each
    edges: dict[int, Edge] = field(default_factory=dict)
    points: dict[int, tuple[int, ...]] = field(default_factory=dict)  # the nodes of each point feature
    lines: dict[int, Line] = field(default_factory=dict)
    attributes: dict[int, Attributes] = field(default_factory=dict)
    relationships: list[Relationship] = field(default_factory=list)


def read_sections(file: GdfFile, findings: Findings) -> Iterator[Section]:
    section = Section()
    skipped: Counter[str] = Counter()
    for record in file:
        section.navtech = file.navtech
        if record.code == _SECTION_START:
            yield section
            section = Section(
                file.navtech, section.defaults, section.names, section.time_domains, section.exponent, section.offset
            )
        elif reader := _READERS.get(record.code):
            reader(record, section)
        elif int(record.code[:2]) not in _HEADER_CODES and record.code not in _LAST_CODES:
            skipped[record.code] += 1
    yield section
    findings.add(
        "ignored",
        "GDF records of this kind are not read",
        (f"{file.name} record {code}, {count} times" for code, count in sorted(skipped.items())),
    )


def _store(record: Record, table: dict[int, T], key: int, value: T) -> None:
    if table.setdefault(key, value) != value:
        raise record.error(f"id {key} is used twice in one section")


def _attribute_ids(record: Record) -> tuple[int, ...]:
    return tuple(record.number("SATT_ID") for _ in record.count("NUM_ATT"))


def _read_default(record: Record, section: Section) -> None:
    kind = record.text("ATT_TYPE")
    section.defaults = section.defaults | {kind: record.text("ATT_VALUE")}


def _read_border(record: Record, section: Section) -> None:
    record.skip("REC_CODE")
    section.exponent = record.number("XY_CONFAC")
    if abs(section.exponent) > 12:
        raise record.error(f"the xy factor is {section.exponent}, but must be a power of ten from -12 to 12")
    record.skip("Z_CONFAC")
    section.offset = record.number("X_OFFSET"), record.number("Y_OFFSET")


def _read_coordinates(record: Record, section: Section) -> None:
    key = record.number("XYZ_ID")
    record.skip("G_TYPE", "Q_PLAN", "DESC_ID")
    points = []
    for _ in record.count("NUM_COORD"):
        points.append((record.number("X_COORD"), record.number("Y_COORD")))
        record.skip("Z_COORD")
    _store(record, section.coordinates, key, tuple(points))


def _read_edge(record: Record, section: Section) -> None:
    key, shape, first, last = map(record.number, ("EDGE_ID", "XYZ_ID", "FKNOT_ID", "TKNOT_ID"))
    _store(record, section.edges, key, Edge(shape, (first, last)))


def _read_node(record: Record, section: Section) -> None:
    _store(record, section.nodes, record.number("KNOT_ID"), record.number("XYZ_ID"))


def _read_name(record: Record, section: Section) -> None:
    key = record.number("NAME_ID")
    record.skip("DESC_ID", "LAN_CODE")
    section.names[key] = record.free_text()


def _read_attributes(record: Record, section: Section) -> None:
    key, start, end = map(record.number, ("SATT_ID", "FROM", "TO"))
    record.skip("ABS_REL")
    direction = record.text("DIR")
    if direction not in ("", "+", "-"):
        raise record.error("DIR must be +, - or blank")
    pairs = []
    for _ in record.count("NUM_ATT"):
        kind = record.text("ATT_TYPE")
        record.skip("DESC_ID")
        pairs.append((kind, record.text("ATT_VALUE")))
    _store(record, section.attributes, key, Attributes(tuple(pairs), direction, bool(start or end)))


def _read_time_domain(record: Record, section: Section) -> None:
    key = record.number("TIME_ID")
    record.skip("DESC_ID")
    section.time_domains[key] = record.free_text()


def _read_relationship(record: Record, section: Section) -> None:
    record.skip("REL_ID")
    code = record.number("REL_CODE")
    record.skip("DESC_ID")
    members = tuple((record.number("FEAT_CAT"), record.number("FEAT_ID")) for _ in record.count("NUM_PARTS"))
    section.relationships.append(Relationship(record.place, code, members, _attribute_ids(record)))


def _read_point(record: Record, section: Section) -> None:
    key = record.number("POINT_ID")
    record.skip("DESC_ID", "FEAT_CODE")
    _store(record, section.points, key, tuple(record.number("KNOT_ID") for _ in record.count("NUM_KNOT")))


def _read_line(record: Record, section: Section) -> None:
    key = record.number("LIFE_ID")
    record.skip("DESC_ID")
    code = record.number("FEAT_CODE")
    record.skip("SPLIT_IND")
    edges = tuple(
        (record.number("EDGE_ID"), bool(record.number("POS_NEG")) != section.navtech) for _ in record.count("NUM_EDGE")
    )
    _store(record, section.lines, key, Line(record.place, code, edges, _attribute_ids(record)))


_READERS: dict[str, Callable[[Record, Section], None]] = {
    "15": _read_default,
    "1607": _read_border,
    "23": _read_coordinates,
    "24": _read_edge,
    "25": _read_node,
    "41": _read_name,
    "44": _read_attributes,
    "45": _read_time_domain,
    "50": _read_relationship,
    "51": _read_point,
    "52": _read_line,
}
