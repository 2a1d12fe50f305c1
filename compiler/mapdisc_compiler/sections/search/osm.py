"""Makes a gazetteer of the objects of OpenStreetMap."""

from array import array
from itertools import pairwise

import numpy as np

from mapdisc_compiler.arrays import locate, offsets
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sections.search import osm_tags, plane
from mapdisc_compiler.sections.search.gazetteer import Address, Boundary, Feature, Gazetteer, Ints
from mapdisc_compiler.sections.search.osm_objects import Objects, boundary_level, outline
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_compiler.sources.osm.extract import Nodes, Relation, Tags, Ways, decode_tags

_ENTRANCES = {"main": 3, "yes": 2, "shop": 2, "entrance": 2, "home": 1, "staircase": 1}
_KEPT_TAGS = 100_000
_DRIVEN_INTO = ("parking", "fuel", "charging", "services", "campsite")


def fill_gazetteer(gazetteer: Gazetteer, objects: Objects, graph: RoadGraph) -> None:
    for way, tags in objects.road_tags.items():
        _note_road(gazetteer, way, tags)
    _Gatherer(gazetteer, objects, graph).take(objects.ways, objects.members, objects.relations)


def _note_road(gazetteer: Gazetteer, way: int, tags: Tags) -> None:
    if names := osm_tags.other_names(tags):
        gazetteer.other_names[way] = names
    if postcode := osm_tags.address({"addr:postcode": tags.get("postal_code", ""), **tags}).postcode:
        gazetteer.postcodes[way] = postcode


class _Decoder(dict[bytes, tuple[str, str]]):
    """Most tags come many times, though few sets of them do."""

    def __missing__(self, tag: bytes) -> tuple[str, str]:
        if len(self) > _KEPT_TAGS:
            self.clear()
        pair = self[tag] = next(iter(decode_tags(tag).items()), ("", ""))
        return pair

    def __call__(self, text: bytes) -> Tags:
        return dict(map(self.__getitem__, text.split(b",")))


class _Lines:
    """For each way, the rows of those of its nodes that the files have."""

    def __init__(self, ways: Ways, nodes: Nodes) -> None:
        rows = locate(nodes.id, ways.nodes)
        found = nodes.found[rows]
        self.rows, self.first = rows[found], offsets(found.astype(np.int8))[offsets(ways.node_count)]
        self.is_whole = np.diff(self.first) == ways.node_count

    def __getitem__(self, way: int) -> Ints:
        return self.rows[self.first[way] : self.first[way + 1]]


class _Gatherer:
    def __init__(self, gazetteer: Gazetteer, objects: Objects, graph: RoadGraph) -> None:
        self._gazetteer, self._streets, self._decode = gazetteer, objects.streets, _Decoder()
        self._nodes = nodes = objects.nodes
        self._texts, self._node_texts = objects.texts, objects.node_texts
        self._points = np.column_stack([nodes.lat, gazetteer.turned(nodes.lon)]).astype(np.int64)
        self._on_road = np.zeros(len(nodes.id) + 1, np.bool_)
        for ids in graph.node_id, graph.shape_node_id:
            self._on_road[locate(nodes.id, ids)] = True
        self._entrance = np.zeros(len(nodes.id), np.int8)  # how good a way in each node is
        self._houses, self._paths = array("q"), [gazetteer.path_points]

    def take(self, ways: Ways, members: Ways, relations: list[Relation]) -> None:
        lines = _Lines(ways, self._nodes)
        interpolating = [number for number, text in enumerate(self._texts) if b"addr:interpolation=" in text]
        for row in np.flatnonzero(np.isin(ways.tags, interpolating)).tolist():
            if street := decode_tags(self._texts[ways.tags[row]]).get("addr:street"):
                self._streets.update((("n", node), street) for node in self._nodes.id[lines[row]].tolist())
        self._take_nodes()
        for row, (way, number) in enumerate(zip(ways.id.tolist(), ways.tags.tolist(), strict=True)):
            tags, line = self._decode(self._texts[number]), lines[row]
            if "addr:interpolation" in tags and "addr:housenumber" not in tags:
                self._interpolate(way, tags, line)
            else:
                is_boundary = (
                    "boundary" in tags and len(line) > 3 and line[0] == line[-1] and boundary_level(tags) is not None
                )
                self._take_area("way", way, tags, [line], bool(lines.is_whole[row]), is_boundary)
        lines = _Lines(members, self._nodes)
        for relation in relations:
            rows = locate(members.id, np.array(outline(relation), np.int64))
            is_whole, parts = (
                bool((rows >= 0).all() and lines.is_whole[rows].all()),
                map(lines.__getitem__, rows[rows >= 0]),
            )
            self._take_area(
                "relation", relation.id, relation.tags, list(parts), is_whole, boundary_level(relation.tags) is not None
            )
        self._gazetteer.houses = np.array(self._houses, np.int64).reshape(-1, 6)
        self._gazetteer.path_points = np.concatenate(self._paths)

    def _take_nodes(self) -> None:
        nodes = self._nodes
        # Most nodes with tags are crossings, gates and the like.
        tells = np.array([osm_tags.TELLING.search(text) is not None for text in self._node_texts])
        rows = np.flatnonzero(nodes.found & tells[nodes.tags])
        for row, number, node, point in zip(
            *(column.tolist() for column in (rows, nodes.tags[rows], nodes.id[rows], self._points[rows])), strict=True
        ):
            tags = self._decode(self._node_texts[number])
            if "entrance" in tags:
                self._entrance[row] = _ENTRANCES.get(tags["entrance"], 0)
            self._take(("n", node), tags, point, None)

    def _take(self, source: tuple[str, int], tags: Tags, point: list[int], line: Ints | None) -> None:
        address = osm_tags.address(tags, self._streets.get(source, ""))
        for number in osm_tags.numbers(address.number):
            self._add_house(point, address, number)
        if osm_tags.KIND_KEYS.isdisjoint(tags):
            return
        names = osm_tags.names(tags)
        if found := osm_tags.kind_and_rank(tags, names):
            entrance = None if line is None else self._way_in(found[0], line)
            self._gazetteer.features.append(
                Feature(*found, names, point[0], point[1], address, entrance, line is not None)
            )

    def _add_house(self, point: list[int], address: Address, number: str) -> None:
        texts = self._gazetteer.texts
        self._houses.extend(
            (*point, texts[address.street], texts[number], texts[address.postcode], texts[address.city])
        )

    def _way_in(self, kind: str, line: Ints) -> tuple[int, int] | None:
        merit = self._entrance[line] + self._on_road[line] * (4 if kind in _DRIVEN_INTO else 0)
        lat, lon = self._points[line[merit.argmax()]].tolist()
        return (lat, lon) if merit.any() else None

    def _take_area(
        self, element: str, id_: int, tags: Tags, lines: list[Ints], is_whole: bool, is_boundary: bool
    ) -> None:
        lines = [line for line in lines if len(line)]
        if is_boundary:
            self._take_boundary(f"{element}/{id_}", tags, lines, is_whole)
        if not lines or (is_boundary and not is_whole):
            return
        if tags.get("highway", "proposed") not in POLICY["streets"]["no_streets"] and "name" in tags:
            self._take_path(tags, max(lines, key=len))
        line = lines[0] if len(lines) == 1 else np.concatenate(lines)
        lats, lons = self._points[line].T.tolist()
        self._take((element[0], id_), tags, [(min(lats) + max(lats)) // 2, (min(lons) + max(lons)) // 2], line)

    def _take_path(self, tags: Tags, line: Ints) -> None:
        gazetteer = self._gazetteer
        if names := osm_tags.names(tags):
            path = np.full(len(line), len(gazetteer.path_names))
            self._paths.append(np.column_stack([path, self._nodes.id[line], self._points[line]]))
            gazetteer.path_names.append(names)
            gazetteer.path_ranks.append(POLICY["streets"]["paths"].get(tags["highway"], 3))

    def _take_boundary(self, source: str, tags: Tags, lines: list[Ints], is_whole: bool) -> None:
        ends = np.array([line[[0, -1]] for line in lines], np.int64)
        level = boundary_level(tags) or 0
        names = osm_tags.names(tags) if level else (osm_tags.tidy(tags["postal_code"]),)
        if not is_whole or sum(map(len, lines)) < len(lines) + 3 or (np.unique(ends, return_counts=True)[1] % 2).any():
            self._report("boundary is cut or open: the nearest place is used", source, lines)
        elif names:
            segments = [np.hstack([self._points[line[:-1]], self._points[line[1:]]]) for line in lines]
            self._gazetteer.boundaries.append(Boundary(names, level, np.concatenate(segments)))

    def _interpolate(self, way: int, tags: Tags, line: Ints) -> None:
        points = self._points[line]
        along = np.concatenate([[0], np.cumsum(plane.metres(points[:-1], points[1:]))])
        own = {key: value for key, value in tags.items() if key.startswith("addr:")}
        tagged = (
            (at, decode_tags(self._node_texts[number])) for at, number in enumerate(self._nodes.tags[line].tolist())
        )
        street = self._streets.get(("w", way), "")
        known = [(at, osm_tags.address({**own, **more}, street)) for at, more in tagged if "addr:housenumber" in more]
        try:
            if len(known) < 2:
                raise ValueError
            for (start, first), (end, last) in pairwise(known):
                for number, share in osm_tags.between(first.number, last.number, tags["addr:interpolation"]):
                    metres = along[start] + share * (along[end] - along[start])
                    point = [round(np.interp(metres, along, side)) for side in points.T]
                    self._add_house(point, first if first.street else last, number)
        except ValueError:
            self._report("house numbers cannot be interpolated", f"way/{way}", [line])

    def _report(self, cause: str, source: str, lines: list[Ints]) -> None:
        """Only the tile that holds an object's first point does."""
        if not lines or self._gazetteer.held(self._points[lines[0][:1]]).all():
            self._gazetteer.findings.add("ignored", cause, [source])
