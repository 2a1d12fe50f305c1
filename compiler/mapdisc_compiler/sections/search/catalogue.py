"""One table of all that can be found in a tile: streets first, then features and postcodes."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import distinct, least_of_each, mixed, offsets
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.areas import Areas, Whereabouts
from mapdisc_compiler.sections.search.crossings import Beside, Crossings, Meetings, gather_crossings
from mapdisc_compiler.sections.search.features import SETTLEMENTS
from mapdisc_compiler.sections.search.gazetteer import Feature, Ints, Names, Numbering, points_of
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_compiler.sections.search.streets import EXTENT, ID, IS_NUMBER, LAT, RANK, Streets
from mapdisc_compiler.sections.search.survey import Sites
from mapdisc_compiler.work import Kept, Store

_BEYOND_A_SUBURB, _BEYOND_A_TOWN = 3000, 15_000  # metres that a road reaches from its point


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
    ids: Ints  # of its streets
    crossings: Ints  # rows of two streets, lat and lon; those of other tiles count on after its own
    foreign: Ints  # the ids of those


class Listed(NamedTuple):
    """What the main process knows of a catalogue."""

    catalogue: Kept[Catalogue]
    kinds: list[str]
    places: int
    houses: int
    neighbours: list[int]  # the tiles whose streets its own meet


def list_tile(
    store: Store, sites: Kept[Sites], parts: list[Kept[Streets]], met: list[Kept[Meetings]], beside: Kept[Beside]
) -> Listed | None:
    streets = _together([store.get(part) for part in parts])
    crossings = gather_crossings([store.get(part) for part in met], streets)
    found = _catalogue(store.get(sites), streets, crossings, store.get(beside))
    if not found.names:
        return None
    return Listed(store.put(found), found.kinds, len(found.names), len(found.houses), crossings.tiles)


def _together(parts: list[Streets]) -> Streets:
    texts, first = Numbering({"": 0}), offsets(np.array([len(part.names) for part in parts], np.int64))
    tables = [[np.empty((0, width), np.int64)] for width in (6, 2, 2, 6, 2, 3)]
    town_names: list[Names] = []
    for part, start in zip(parts, first.tolist(), strict=False):
        text = np.array([texts[one] for one in part.texts], np.int64)
        towns, postcodes, houses, cities, namesakes = own = [table.copy() for table in part[2:7]]
        for table in own:
            table[:, 0] += start
        towns[:, 1] += len(town_names)
        for numbers in postcodes[:, 1], houses[:, 3:], cities[:, 1]:
            numbers[:] = text[numbers]
        town_names += part.town_names
        for listed, table in zip(tables, [part.figures, *own], strict=True):
            listed.append(table)
    figures, towns, postcodes, houses, cities, namesakes = map(np.concatenate, tables)
    names, features = [one for part in parts for one in part.names], [one for part in parts for one in part.features]
    return Streets(names, figures, towns, postcodes, houses, cities, namesakes, town_names, list(texts), features)


def _catalogue(sites: Sites, streets: Streets, crossings: Crossings, beside: Beside) -> Catalogue:
    features, areas, houses, texts = [*sites.features, *streets.features], sites.areas, streets.houses, streets.texts
    first, extent, kinds = len(streets.names), streets.figures[:, EXTENT], Numbering({"street": 0, "road": 1})
    kind = np.concatenate([streets.figures[:, IS_NUMBER], np.array([kinds[one.kind] for one in features], np.int64)])
    rank = np.concatenate([streets.figures[:, RANK], np.array([feature.rank for feature in features], np.int64)])
    points = np.concatenate([streets.figures[:, LAT:], points_of(features)])
    where = areas.locate(points)
    contexts = Numbering[Names | str]()
    around = [
        np.column_stack([pairs[:, 0], np.array([contexts[area] for area in names], np.int64)[pairs[:, 1]]])
        for pairs, names in ((where.within, areas.names), (streets.towns, streets.town_names))
    ]
    posted = np.concatenate([houses[:, [0, 4]], houses[:, [0, 5]], streets.postcodes])
    told = [(pair >> 32, texts[pair & 0xFFFFFFFF]) for pair in distinct(posted[:, 0] << 32 | posted[:, 1]).tolist()]

    shown = Numbering[str]({"": 0})
    of_name = np.array([shown[area[0]] if area else 0 for area in areas.names], np.int64)
    suburb, town = of_name[where.suburb], of_name[where.town]
    _name_by_post(town, where, streets, areas, shown)
    details: dict[int, tuple[str, ...]] = {}
    near_rows = plane.rows_of(streets.figures[:, ID], beside.ids).tolist()
    nearby = [*zip(near_rows, beside.ids.tolist(), sites.beside, strict=True), *[(-1, 0, "")] * len(streets.features)]
    for row, (feature, (near_row, near_id, near)) in enumerate(zip(features, nearby, strict=True), first):
        street, number, postcode, city = feature.address
        if feature.kind in SETTLEMENTS or feature.kind == "postcode":
            is_own = feature.kind == "region" or (feature.kind in POLICY["towns"] and not where.municipality[row])
            suburb[row], town[row] = 0, 0 if is_own else town[row]
        if feature.kind not in SETTLEMENTS:
            details[row] = "" if street else near, street, number, postcode, _way_in(feature)
            told += [(row, text) for text in (*details[row][:4], city) if text]
        if not town[row]:
            town[row] = town[near_row] if near_row >= 0 and not city else shown[city or beside.cities.get(near_id, "")]
    is_centre = np.array([False, *(kind in POLICY["towns"] and kind != "village" for kind in areas.kinds)])
    suburb[(suburb == town) | (is_centre[where.suburb] & (town > 0))] = 0
    suburb[:first][extent > _BEYOND_A_SUBURB], town[:first][extent > _BEYOND_A_TOWN] = 0, 0
    listed = list(shown)
    told += [(row, listed[town[row]]) for row in np.flatnonzero(town != of_name[where.town]).tolist()]
    for row, hint in _hints(streets, crossings, suburb[:first], town[:first], _doubled(streets, areas, where)):
        details[row] = (hint,)
        told.append((row, hint))
    around.append(np.array([(row, contexts[text,]) for row, text in told if text], np.int64).reshape(-1, 2))
    visited = [
        (row, contexts[one.kind]) for row, one in enumerate(sites.features, first) if one.kind not in SETTLEMENTS
    ]
    around.append(np.array(visited, np.int64).reshape(-1, 2))
    pairs, area = np.unique(suburb << 32 | town, return_inverse=True)
    return Catalogue(
        [*streets.names, *(feature.names for feature in features)],
        kind,
        rank,
        points,
        np.concatenate([extent, np.zeros(len(features), np.int64)]),
        area,
        details,
        list(kinds),
        [(listed[pair >> 32], listed[pair & 0xFFFFFFFF]) for pair in pairs.tolist()],
        np.concatenate(around),
        list(contexts),
        houses,
        texts,
        crossings.ids[:first],
        crossings.table,
        crossings.ids[first:],
    )


def _way_in(feature: Feature) -> str:
    return f"{feature.entrance[0] - feature.lat} {feature.entrance[1] - feature.lon}" if feature.entrance else ""


def _name_by_post(town: Ints, where: Whereabouts, streets: Streets, areas: Areas, shown: Numbering[str]) -> None:
    """Where no boundary tells, the town in most of a street's addresses is surer than the nearest place."""
    for street, text in streets.cities[where.municipality[streets.cities[:, 0]] == 0].tolist():
        if not any(name.lower() in streets.texts[text].lower() for name in areas.names[where.town[street]]):
            town[street] = shown[streets.texts[text]]


def _doubled(streets: Streets, areas: Areas, where: Whereabouts) -> Ints:
    """The streets with a namesake that lies in their suburb, but in another tile."""
    rows, there = streets.namesakes[:, 0], areas.locate(streets.namesakes[:, 1:])
    return np.asarray(rows[there.suburb == where.suburb[rows]])


def _hints(streets: Streets, crossings: Crossings, suburb: Ints, town: Ints, doubled: Ints) -> list[tuple[int, str]]:
    """For streets that neither name nor area tells apart, the most important street that each meets."""
    numbers = Numbering[str]()
    shown = np.array([numbers[names[0]] for names in streets.names], np.int64)
    _, label, counts = np.unique(mixed(shown, suburb, town), return_inverse=True, return_counts=True)
    needs = np.concatenate([counts[label] > 1, np.zeros(len(crossings.ids) - len(shown), np.bool_)])
    needs[doubled] = True
    table = crossings.table
    pairs = np.concatenate([table[needs[table[:, 0]]], table[needs[table[:, 1]]][:, [1, 0, 2, 3]]])
    best = pairs[least_of_each(pairs[:, 0], -crossings.merit[pairs[:, 1]], pairs[:, 2], crossings.ids[pairs[:, 1]])]
    return [(row, crossings.names[other]) for row, other in best[:, :2].tolist()]
