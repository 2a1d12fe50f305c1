"""Joins the pieces of some names into streets, and hands each to the tile that has its point."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import distinct, least_of_each, mixed
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.bundles import Bundle, folded_numbers, joined_bundles
from mapdisc_compiler.sections.search.gazetteer import Feature, Ints, Names, compacted
from mapdisc_compiler.sections.search.pieces import IN_HALO, Pieces
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_compiler.work import Kept, Store

# Pieces of one name are one street across such gaps: where no town is known, within one town, and so on.
_GAP, _GAP_IN_TOWN, _GAP_OF_MAIN_ROAD, _GAP_OF_NUMBER = 250, 500, 1000, 10_000
_MAIN_RANK = 5
_STUB_METRES = 150  # so much of a street may reach across a boundary without becoming another
_HOUSE_GAP, _POSTCODE_GAP, _POSTCODE_RANK = 150, 30_000, 7

ID, IS_NUMBER, RANK, EXTENT, LAT, LON = range(6)


class Streets(NamedTuple):
    """Whole streets and postcodes of one tile."""

    names: list[Names]
    figures: Ints  # rows of an id, whether it is a road number, its rank, metres from its point, and that point
    towns: Ints  # rows of a street and a town that it passes
    postcodes: Ints  # rows of a street and a text
    houses: Ints  # rows of a street, lat, lon, and the texts of number, postcode and city
    cities: Ints  # rows of a street and the text of the town in most of its addresses
    namesakes: Ints  # rows of a street, and the point of one of its name and town in another tile
    town_names: list[Names]
    texts: list[str]
    features: list[Feature]  # the postcodes


class Verdicts(NamedTuple):
    """What has become of the pieces that a tile sent."""

    pieces: Ints  # rows of a piece, and its street's tile, id and rank
    cities: dict[int, str]  # by id, the town in most addresses of the streets that went to other tiles


class Joined(NamedTuple):
    """By tile."""

    streets: dict[int, Kept[Streets]]
    verdicts: dict[int, Kept[Verdicts]]


def join_streets(store: Store, sent: list[tuple[int, Kept[Bundle]]], lat: int) -> Joined:
    """`sent` has all pieces of some names, by tile."""
    bundle, tile, tile_of_code = joined_bundles([(at, store.get(kept)) for at, kept in sent])
    pieces, street = bundle.pieces, np.zeros(len(tile), np.int64)
    for rows in plane.batches(bundle.key):
        municipality, town = bundle.lies_in[rows].T
        street[rows] = rows[_join(pieces.take(rows), bundle.key[rows], municipality, town, lat)]
    street = plane.in_order(street)
    own = np.flatnonzero(pieces.drawback < IN_HALO)
    chosen, figures = _figures(street, own, bundle)
    names, home, town = _names(street, pieces, bundle.names, chosen), tile[chosen], bundle.lies_in[:, 1]
    towns, postcodes = (_pairs(street[own], column[own]) for column in (town, pieces.postcode))
    houses = _distinct_houses(np.column_stack([street[bundle.houses[:, 0]], bundle.houses[:, 1:]]), bundle.texts, lat)
    cities = _cities(houses, bundle.texts)
    namesakes = _namesakes(mixed(bundle.key[chosen], town[chosen]), home, figures[:, LAT:])
    coded, town_names = _postcodes(bundle, tile_of_code, lat), [area[0] for area in bundle.areas]

    tables, at_home = (towns, postcodes, houses, cities, namesakes), plane.rows_by(home)
    by_tile = [plane.rows_by(home[table[:, 0]]) for table in tables]

    def of_tile(at: int) -> Streets:
        parts = [table[rows[at]] for table, rows in zip(tables, by_tile, strict=True)]
        for part in parts:
            part[:, 0] = np.searchsorted(at_home[at], part[:, 0])
        passed, posted, housed, named, doubled = parts
        its_towns, passed[:, 1] = compacted(town_names, passed[:, 1])
        texts, numbers = compacted(bundle.texts, np.concatenate([posted[:, 1], named[:, 1], housed[:, 3:].ravel()]))
        posted[:, 1], named[:, 1], addresses = np.split(numbers, [len(posted), len(posted) + len(named)])
        housed[:, 3:] = addresses.reshape(-1, 3)
        own = [names[row] for row in at_home[at].tolist()], figures[at_home[at]]
        return Streets(*own, passed, posted, housed, named, doubled, its_towns, texts, coded.get(at, []))

    fates, city = np.column_stack([home, figures[:, [ID, RANK]]]), np.zeros(len(home), np.int64)
    city[cities[:, 0]] = cities[:, 1]

    def verdicts(at: int, rows: Ints) -> Verdicts:
        its = street[rows]
        gone = its[(home[its] != at) & (city[its] > 0)].tolist()
        posts = {int(figures[one, ID]): bundle.texts[city[one]] for one in gone}
        return Verdicts(np.column_stack([pieces.line[rows], fates[its]]), posts)

    return Joined(
        store.put_parts({at: of_tile(at) for at in sorted({*at_home, *coded})}),
        store.put_parts({at: verdicts(at, rows) for at, rows in plane.rows_by(tile).items()}),
    )


def _join(pieces: Pieces, key: Ints, municipality: Ints, town: Ints, lat: int) -> Ints:
    """A number for the street of each piece, below the count of pieces."""
    if not len(key):
        return key
    key = 2 * key + pieces.is_number
    owner, ends = np.tile(np.arange(len(key)), 2), np.concatenate([pieces.tail, pieces.head])
    one, other = plane.sharing(mixed(key[owner], *ends.T), owner)
    is_across = municipality[one] != municipality[other]
    pairs = [(one[~is_across], other[~is_across])]
    if (pieces.drawback == IN_HALO).any():  # a copy is its original, even if their tiles name their towns otherwise
        pairs.append(plane.sharing(mixed(key, *pieces.tail.T, *pieces.middle.T), owner[: len(key)]))
    in_town, is_main = mixed(key, town * ~pieces.is_number)[owner], pieces.rank >= _MAIN_RANK
    gaps = np.select([pieces.is_number, is_main, town > 0], [_GAP_OF_NUMBER, _GAP_OF_MAIN_ROAD, _GAP_IN_TOWN], _GAP)
    least = np.where(town > 0, _GAP_IN_TOWN, _GAP)
    for gap in _GAP, _GAP_IN_TOWN, _GAP_OF_MAIN_ROAD, _GAP_OF_NUMBER:
        rows = np.flatnonzero(((gaps == gap) | (least == gap))[owner])
        near = plane.Grid(in_town[rows], ends[rows], gap, lat).neighbours()
        pairs.append((owner[rows[near[0]]], owner[rows[near[1]]]))
    street = plane.components(len(key), *pairs)
    one, other, metres = street[one[is_across]], street[other[is_across]], np.bincount(street, pieces.metres)
    stub, main = np.where(metres[one] < metres[other], [one, other], [other, one])
    rows = least_of_each(stub, -metres[main])
    rows = rows[(metres[stub[rows]] < _STUB_METRES) & (2 * metres[stub[rows]] < metres[main[rows]])]
    return plane.components(len(metres), (stub[rows], main[rows]))[street]


def _figures(street: Ints, own: Ints, bundle: Bundle) -> tuple[Ints, Ints]:
    """The piece that has each street's point, and the rows of `Streets.figures`."""
    pieces, count = bundle.pieces, street.max(initial=-1) + 1
    centres, found = np.zeros((count, 2), np.int64), plane.middles(street[own], pieces.middle[own])
    centres[: len(found)] = found
    off = plane.metres(pieces.middle, centres[street]).astype(np.float32).view(np.int32)  # which keeps the order
    merit = pieces.drawback.astype(np.int64) << 32 | off
    least = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(least, street, merit)
    tied = np.flatnonzero(merit == least[street])
    chosen = tied[least_of_each(street[tied], mixed(*pieces.middle[tied].T))]
    points, extent, rank = pieces.middle[chosen].astype(np.int64), np.zeros(count), np.zeros(count, np.int32)
    houses = bundle.houses
    for owner, reached in (street, pieces.tail), (street, pieces.head), (street[houses[:, 0]], houses[:, 1:3]):
        np.maximum.at(extent, owner, plane.metres(points[owner], reached))
    np.maximum.at(rank, street, pieces.rank)
    rank += np.searchsorted(POLICY["streets"]["long"], np.bincount(street, pieces.metres))
    is_number = pieces.is_number[chosen]
    ids = mixed(bundle.key[chosen], is_number.view(np.uint8), *points.T, *pieces.tail[chosen].T)
    return chosen, np.column_stack([ids, is_number, rank, extent.astype(np.int64), points])


def _names(street: Ints, pieces: Pieces, listed: list[Names], chosen: Ints) -> list[Names]:
    names = [listed[number] for number in pieces.names[chosen].tolist()]
    differs = pieces.names != pieces.names[chosen][street]
    pairs = distinct((street << 32 | pieces.names)[differs]).tolist()
    for row, others in sorted((pair >> 32, listed[pair & 0xFFFFFFFF]) for pair in pairs):
        names[row] = tuple(dict.fromkeys(names[row] + others))
    return names


def _pairs(street: Ints, values: Ints) -> Ints:
    """Each street with each of its values but 0."""
    pairs = distinct((street << 32 | values)[values > 0])
    return np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF])


def _namesakes(label: Ints, home: Ints, points: Ints) -> Ints:
    order = np.lexsort((points[:, 0], label))
    one, other = order[:-1], order[1:]
    is_pair = (label[one] == label[other]) & (home[one] != home[other])
    one, other = one[is_pair], other[is_pair]
    return np.column_stack([np.concatenate([one, other]), points[np.concatenate([other, one])]])


def _distinct_houses(houses: Ints, texts: list[str], lat: int) -> Ints:
    """Each address once: shops repeat that of their building."""
    points = houses[:, 1:3]
    twin = plane.clusters(mixed(houses[:, 0], folded_numbers(texts)[houses[:, 3]]), points, _HOUSE_GAP, lat)
    off = plane.metres(points, plane.middles(twin, points)[twin])
    return houses[least_of_each(twin, houses[:, 4] == 0, off, mixed(*points.T))]


def _cities(houses: Ints, texts: list[str]) -> Ints:
    rows = houses[houses[:, 5] > 0]
    pairs, counts = np.unique(rows[:, 0] << 32 | rows[:, 5], return_counts=True)
    used, text = np.unique(pairs & 0xFFFFFFFF, return_inverse=True)
    alphabetic = np.argsort(sorted(range(len(used)), key=lambda at: texts[used[at]]))
    return np.column_stack([pairs >> 32, used[text]])[least_of_each(pairs >> 32, -counts, alphabetic[text])]


def _postcodes(bundle: Bundle, tile: Ints, lat: int) -> dict[int, list[Feature]]:
    """By tile. Each lies at the house or street that is nearest to the middle of all that have it."""
    text, points = bundle.codes[:, 0], bundle.codes[:, 1:].astype(np.int64)
    code = plane.clusters(folded_numbers(bundle.texts)[text], points, _POSTCODE_GAP, lat)
    chosen = least_of_each(code, plane.metres(points, plane.middles(code, points)[code]), mixed(*points.T))
    found: dict[int, list[Feature]] = {}
    for at, number, north, east in np.column_stack([tile[chosen], bundle.codes[chosen]]).tolist():
        found.setdefault(at, []).append(Feature("postcode", _POSTCODE_RANK, (bundle.texts[number],), north, east))
    return found
