"""Turns the meetings of pieces into crossings of streets, which the tiles of both streets get to know."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import distinct, least_of_each
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.gazetteer import Ints
from mapdisc_compiler.sections.search.streets import ID, IS_NUMBER, RANK, Streets, Verdicts
from mapdisc_compiler.sections.search.survey import Touches
from mapdisc_compiler.work import Kept, Store

_NAMED = 100  # a street with a name is better known than any with a number


class Meetings(NamedTuple):
    table: Ints  # rows of the ids of two streets, the lower first; lat, lon, and the drawback of that point
    foreign: Ints  # rows of the id, tile and merit of those streets that belong to other tiles
    names: list[str]  # of those


class Beside(NamedTuple):
    ids: Ints  # of the street beside each feature, or 0
    cities: dict[int, str]  # see `Verdicts`


class Crossings(NamedTuple):
    """Of a tile. The streets of others count on after its own."""

    table: Ints  # one point for each two streets that meet
    ids: Ints
    merit: Ints  # as a landmark
    names: list[str]
    tiles: list[int]  # of the others


def send_meetings(
    store: Store, kept: Kept[Touches], verdicts: list[Kept[Verdicts]]
) -> tuple[dict[int, Kept[Meetings]], Kept[Beside]]:
    """A tile's meetings by the tiles of their streets, and the streets beside its features."""
    touches = store.get(kept)
    known = np.zeros((len(touches.name) + 1, 3), np.int64)
    cities: dict[int, str] = {}
    for rows, more in map(store.get, verdicts):
        known[rows[:, 0]] = rows[:, 1:]
        cities |= more
    tile, street, rank = known.T
    pairs = touches.meetings[:, :2]
    table, homes = np.column_stack([np.sort(street[pairs], axis=1), touches.meetings[:, 2:]]), tile[pairs]

    def of_tile(at: int) -> Meetings:
        rows = np.flatnonzero((homes[:, 0] == at) | (homes[:, 1] == at))
        others = pairs[rows][homes[rows] != at]
        others = others[np.unique(street[others], return_index=True)[1]]
        foreign = np.column_stack([street[others], tile[others], rank[others] + _NAMED * ~touches.is_number[others]])
        return Meetings(table[rows], foreign, [touches.names[name] for name in touches.name[others].tolist()])

    parts = {at: of_tile(at) for at in distinct(homes.ravel()).tolist()}
    return store.put_parts(parts), store.put(Beside(street[touches.beside], cities))


def gather_crossings(parts: list[Meetings], streets: Streets) -> Crossings:
    table = np.concatenate([np.empty((0, 5), np.int64), *(part.table for part in parts)])
    foreign = np.concatenate([np.empty((0, 3), np.int64), *(part.foreign for part in parts)])
    names, rows = [name for part in parts for name in part.names], np.unique(foreign[:, 0], return_index=True)[1]
    own, foreign = streets.figures, foreign[rows]
    ids = np.concatenate([own[:, ID], foreign[:, 0]])
    pairs = plane.rows_of(ids, table[:, :2])
    lat, lon, drawback = table[:, 2:].T
    best = least_of_each(pairs[:, 0] << 32 | pairs[:, 1], (drawback << 60) + (lat << 31) + lon)
    return Crossings(
        np.column_stack([pairs[best], table[best, 2:4]]),
        ids,
        np.concatenate([own[:, RANK] + _NAMED * (1 - own[:, IS_NUMBER]), foreign[:, 2]]),
        [*(known_as[0] for known_as in streets.names), *(names[row] for row in rows.tolist())],
        distinct(foreign[:, 1]).tolist(),
    )
