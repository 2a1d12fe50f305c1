"""One table of all that can be found: streets first, then features and postcodes."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import least_of_each
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.areas import Areas
from mapdisc_compiler.sections.search.gazetteer import Feature, Gazetteer, Ints, Names, Numbering
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_compiler.sections.search.streets import Streets, find_streets
from mapdisc_formats.disc.search import KIND_MARK
from mapdisc_formats.words.folding import words

SETTLEMENTS = frozenset({*POLICY["towns"], *POLICY["suburbs"], "region", "island", "locality"})

# Features of one kind and name within so many metres are one, as a shop's node and its building are.
_TWIN_METRES = {"settlement": 2500, "station": 250, "other": 50}
_BEYOND_A_SUBURB, _BEYOND_A_TOWN = 3000, 15_000  # metres that a road reaches from its point
_TERMINAL_METRES = 4000
_POSTCODE_GAP, _POSTCODE_RANK = 30_000, 7


class Catalogue(NamedTuple):
    """A row for each place."""

    names: list[Names]
    kind: Ints
    rank: Ints
    points: Ints
    extent: Ints
    area: Ints
    details: dict[int, tuple[str, ...]]  # by row: a street near it, and its own street, number, postcode and entrance
    kinds: list[str]
    areas: list[tuple[str, str]]  # suburb and town
    # What tells where a place lies, or what it is: rows of a place and a number of `contexts`.
    around: Ints
    contexts: list[Names | str]  # names, or a kind
    houses: Ints  # rows of a street, lat, lon, number, postcode and city
    texts: list[str]
    crossings: Ints


def make_catalogue(graph: RoadGraph, gazetteer: Gazetteer) -> Catalogue:
    features = _with_terminals(_without_twins([*gazetteer.features, *_towns_of_boundaries(gazetteer)]))
    areas = Areas(features, gazetteer.boundaries)
    visited = [row for row, feature in enumerate(features) if feature.kind not in SETTLEMENTS]
    streets = find_streets(graph, gazetteer, areas, _points(features)[visited])
    houses, texts, first = _houses(gazetteer, streets), list(gazetteer.texts), len(streets.names)
    features += _postcodes(gazetteer, streets, texts)

    kinds = Numbering({"street": 0, "road": 1})
    kind = np.concatenate([streets.is_number, np.array([kinds[feature.kind] for feature in features], np.int64)])
    rank = np.concatenate([streets.rank, np.array([feature.rank for feature in features], np.int64)])
    names = [*streets.names, *(feature.names for feature in features)]
    points = np.concatenate([streets.points, _points(features)])
    where = areas.locate(points)
    contexts = Numbering[Names | str]()
    of_area = np.array([contexts[area] for area in areas.names], np.int64)
    around = [np.column_stack([pairs[:, 0], of_area[pairs[:, 1]]]) for pairs in (where.within, streets.towns)]
    posted = np.concatenate([houses[:, [0, 4]], houses[:, [0, 5]], streets.postcodes[:, :2]])
    told = [
        (pair >> 32, texts[pair & 0xFFFFFFFF]) for pair in plane.distinct(posted[:, 0] << 32 | posted[:, 1]).tolist()
    ]

    shown = Numbering[str]({"": 0})
    of_name = np.array([shown[area[0]] if area else 0 for area in areas.names], np.int64)
    suburb, town = of_name[where.suburb], of_name[where.town]
    _name_by_post(town, where.town, where.municipality, houses, texts, areas, shown)
    details: dict[int, tuple[str, ...]] = {}
    beside = dict(zip(visited, streets.beside.tolist(), strict=True))
    for row, feature in enumerate(features, first):
        street, number, postcode, city = feature.address
        if feature.kind in SETTLEMENTS or feature.kind == "postcode":
            is_own = feature.kind == "region" or (feature.kind in POLICY["towns"] and not where.municipality[row])
            suburb[row], town[row] = 0, 0 if is_own else town[row]
        if feature.kind not in SETTLEMENTS:
            near = "" if street or beside.get(row - first, -1) < 0 else streets.names[beside[row - first]][0]
            way_in = "{} {}".format(*(feature.entrance - points[row])) if feature.entrance else ""
            details[row] = near, street, number, postcode, way_in
            told += [(row, text) for text in (near, street, number, postcode, city)]
        if not town[row] and (city or beside.get(row - first, -1) >= 0):
            town[row] = shown[city] if city else town[beside[row - first]]
    is_centre = np.array([False, *(kind in POLICY["towns"] and kind != "village" for kind in areas.kinds)])
    suburb[(suburb == town) | (is_centre[where.suburb] & (town > 0))] = 0
    suburb[:first][streets.extent > _BEYOND_A_SUBURB], town[:first][streets.extent > _BEYOND_A_TOWN] = 0, 0
    listed = list(shown)
    told += [(row, listed[town[row]]) for row in np.flatnonzero(town != of_name[where.town]).tolist()]
    for row, hint in _hints(streets, suburb[:first], town[:first]):
        details[row] = (hint,)
        told.append((row, hint))
    around.append(np.array([(row, contexts[text,]) for row, text in told if text], np.int64).reshape(-1, 2))
    around.append(np.array([(first + at, contexts[features[at].kind]) for at in visited], np.int64).reshape(-1, 2))
    pairs, area = np.unique(suburb << 32 | town, return_inverse=True)
    return Catalogue(
        names,
        kind,
        rank,
        points,
        np.concatenate([streets.extent, np.zeros(len(features), np.int64)]),
        area,
        details,
        list(kinds),
        [(listed[pair >> 32], listed[pair & 0xFFFFFFFF]) for pair in pairs.tolist()],
        np.concatenate(around),
        list(contexts),
        houses,
        texts,
        streets.crossings,
    )


def _points(features: list[Feature]) -> Ints:
    return np.array([(feature.lat, feature.lon) for feature in features], np.int64).reshape(-1, 2)


def _towns_of_boundaries(gazetteer: Gazetteer) -> list[Feature]:
    """For each boundary that has no place of its name within."""
    places: dict[str, list[Feature]] = {}
    for feature in gazetteer.features:
        if feature.kind in SETTLEMENTS:
            places.setdefault(" ".join(words(feature.names[0])), []).append(feature)
    found = []
    for names, level, segments in gazetteer.boundaries:
        low, high = segments[:, :2].min(axis=0), segments[:, :2].max(axis=0)
        namesakes = _points([place for name in names for place in places.get(" ".join(words(name)), ())])
        if level and not ((low <= namesakes) & (namesakes <= high)).all(axis=1).any():
            lat, lon = ((low + high) // 2).tolist()
            found.append(Feature("region", 9 if level < 9 else 7, names, lat, lon, is_area=True))
    return found


def _without_twins(features: list[Feature]) -> list[Feature]:
    """Of twins the most important stays, with the names of all, and the address and entrance of any."""
    groups: dict[str, list[Feature]] = {}
    for feature in features:
        group = "settlement" if feature.kind in SETTLEMENTS else feature.kind
        groups.setdefault(group if group in _TWIN_METRES else "other", []).append(feature)
    kept: list[Feature] = []
    for group, members in sorted(groups.items()):
        folded = Numbering[str]()
        keys = [folded[" ".join(words(one.names[0])) if one.names else KIND_MARK + one.kind] for one in members]
        twins: dict[int, list[Feature]] = {}
        for at, member in zip(
            plane.clusters(np.array(keys), _points(members), _TWIN_METRES[group]), members, strict=True
        ):
            # A hotel and its car park may share a name, and nameless car parks are all different.
            twins.setdefault(at if member.names else -len(twins) - 1, []).append(member)
        for same in twins.values():
            kinds = {one.kind for one in same} - {"building"} if group == "other" else set()
            parts = [[one for one in same if one.kind == kind] for kind in sorted(kinds)] if len(kinds) > 1 else [same]
            kept += map(_merged, parts)
    return kept


def _merged(twins: list[Feature]) -> Feature:
    if len(twins) == 1:
        return twins[0]
    twins.sort(key=lambda one: (one.kind in ("building", "region"), one.is_area, -one.rank, one.lat, one.lon))
    return twins[0]._replace(
        rank=max(one.rank for one in twins),
        names=tuple(dict.fromkeys(name for one in twins for name in one.names)),
        address=max((one.address for one in twins), key=lambda address: sum(map(bool, address))),
        entrance=next((one.entrance for one in twins if one.entrance), None),
    )


def _with_terminals(features: list[Feature]) -> list[Feature]:
    """An airport is reached at its terminal, and not at the fence that is nearest to its middle."""
    terminals = [feature for feature in features if feature.kind == "terminal"]
    points = _points(terminals)
    for row, feature in enumerate(features):
        if terminals and feature.kind in ("airport", "airfield"):
            metres = plane.metres(_points([feature]), points)
            near = [(-terminals[at].rank, metres[at], at) for at in np.flatnonzero(metres < _TERMINAL_METRES).tolist()]
            if near:
                terminal = terminals[min(near)[2]]
                features[row] = feature._replace(entrance=terminal.entrance or (terminal.lat, terminal.lon))
    return [feature for feature in features if feature.names or feature.kind != "terminal"]


def _houses(gazetteer: Gazetteer, streets: Streets) -> Ints:
    """Each address once: shops repeat that of their building."""
    houses, texts = np.column_stack([streets.of_house, gazetteer.houses[:, [0, 1, 3, 4, 5]]]), list(gazetteer.texts)
    lost = houses[houses[:, 0] < 0, 1:4].tolist()
    sources = (f"{texts[number]} at {lat / 1e6},{lon / 1e6}" for lat, lon, number in lost)
    gazetteer.findings.add("ignored", "house number has no street", sources)
    houses, folded = houses[houses[:, 0] >= 0], Numbering[str]()
    same = np.array([folded[text.replace(" ", "").lower()] for text in texts], np.int64)
    twin = plane.clusters(plane.mixed(houses[:, 0], same[houses[:, 3]]), houses[:, 1:3], 150)
    middle = np.column_stack([np.bincount(twin, side) for side in houses[:, 1:3].T]) / np.bincount(twin)[:, None]
    off = plane.metres(houses[:, 1:3], middle.astype(np.int64)[twin])
    return houses[least_of_each(twin, houses[:, 4] == 0, off)]


def _postcodes(gazetteer: Gazetteer, streets: Streets, texts: list[str]) -> list[Feature]:
    """Each lies at the house or street that is nearest to the middle of all that have it."""
    table = np.concatenate([gazetteer.houses[:, [4, 0, 1]], streets.postcodes[:, 1:]])
    visited = [feature for feature in gazetteer.features if feature.address.postcode]
    coded = [(gazetteer.texts[one.address.postcode], one.lat, one.lon) for one in visited]
    for names, level, segments in gazetteer.boundaries:
        if not level:
            lat, lon = segments[:, :2].sum(axis=0) // len(segments)
            coded.append((gazetteer.texts[names[0]], lat, lon))
    texts[:] = gazetteer.texts
    table = np.concatenate([table[table[:, 0] > 0], np.array(coded, np.int64).reshape(-1, 3)])
    folded = Numbering[str]()
    same = np.array([folded[text.replace(" ", "").lower()] for text in texts], np.int64)
    code = plane.clusters(same[table[:, 0]], table[:, 1:], _POSTCODE_GAP)
    middle = np.column_stack([np.bincount(code, side) for side in table[:, 1:].T]) / np.bincount(code)[:, None]
    chosen = table[least_of_each(code, plane.metres(table[:, 1:], middle.astype(np.int64)[code]))]
    return [Feature("postcode", _POSTCODE_RANK, (texts[text],), lat, lon) for text, lat, lon in chosen.tolist()]


def _name_by_post(
    town: Ints, area: Ints, municipality: Ints, houses: Ints, texts: list[str], areas: Areas, shown: Numbering[str]
) -> None:
    """Where no boundary tells, the town in most of a street's addresses is surer than the nearest place."""
    rows = houses[(houses[:, 5] > 0) & (municipality[houses[:, 0]] == 0)]
    pairs, counts = np.unique(rows[:, 0] << 32 | rows[:, 5], return_counts=True)
    for pair in pairs[least_of_each(pairs >> 32, -counts)].tolist():
        street, city = pair >> 32, texts[pair & 0xFFFFFFFF]
        if not any(name.lower() in city.lower() for name in areas.names[area[street]]):
            town[street] = shown[city]


def _hints(streets: Streets, suburb: Ints, town: Ints) -> list[tuple[int, str]]:
    """For streets that neither name nor area tells apart, the most important street that each meets."""
    numbers = Numbering[str]()
    shown = np.array([numbers[names[0]] for names in streets.names], np.int64)
    _, label, counts = np.unique(plane.mixed(shown, suburb, town), return_inverse=True, return_counts=True)
    pairs = np.concatenate([streets.crossings[:, :2], streets.crossings[:, 1::-1]])
    pairs = pairs[counts[label[pairs[:, 0]]] > 1]
    best = least_of_each(pairs[:, 0], streets.is_number[pairs[:, 1]], -streets.rank[pairs[:, 1]], pairs[:, 1])
    return [(row, streets.names[other][0]) for row, other in pairs[best].tolist()]
