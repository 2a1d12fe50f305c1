"""In which town and suburb a point lies: by the boundaries, or where those are cut or missing, by the nearest place."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import mixed, run_starts
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.gazetteer import Boundary, Feature, Ints, Names
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_formats.words.folding import words

_MUNICIPAL_LEVELS = (7, 8)
_TILE = 1 << 16  # units of position; the points of one tile are compared with the same places
_MOST_PAIRS = 1 << 20

Area = tuple[Names, int, int]
"""Its names, and a point that tells it from its namesakes."""


class Whereabouts(NamedTuple):
    """Numbers of `Areas.names`, for each point; 0 for none."""

    municipality: Ints  # by a boundary alone
    town: Ints
    suburb: Ints
    postcode: Ints
    within: Ints  # rows of a point and any area that it may be said to lie in


class Areas:
    def __init__(self, features: list[Feature], boundaries: list[Boundary]) -> None:
        kinds = {*POLICY["towns"], *POLICY["suburbs"]}
        self._places = [feature for feature in features if feature.kind in kinds and feature.names]
        # The largest first, so that a smaller one within it has the last word.
        self._boundaries = sorted(boundaries, key=lambda boundary: boundary.level)
        self.names: list[Names] = [(), *(area.names for area in self._places), *(b.names for b in self._boundaries)]
        self.kinds = [*(place.kind for place in self._places), *("region" for _ in self._boundaries)]
        self._points = np.array([(place.lat, place.lon) for place in self._places], np.int64).reshape(-1, 2)
        # The same in every tile.
        corners = [[0, 0], *self._points.tolist(), *(b.segments[0, :2].tolist() for b in self._boundaries)]
        self.identities: list[Area] = [(names, at[0], at[1]) for names, at in zip(self.names, corners, strict=True)]
        held = self._held(self._points)
        self._claims = [
            _claim(boundary.level, boundary.names, [self._places[row] for row in rows.tolist()])
            for boundary, rows in zip(self._boundaries, held, strict=True)
        ]
        self._municipality = self._by_boundaries(len(self._points), held)[0]

    def locate(self, points: Ints, *, in_full: bool = True) -> Whereabouts:
        """Unless `in_full`, only the municipalities and towns."""
        held = self._held(points)
        municipality, suburb, postcode = self._by_boundaries(len(points), held)
        town, rows = municipality.copy(), np.flatnonzero(municipality == 0)
        town[rows] = self._nearest(points[rows], municipality[rows], POLICY["towns"])
        within = [np.empty((0, 2), np.int64)]
        if in_full:
            near = self._nearest(points, municipality, POLICY["suburbs"])
            suburb = np.where(suburb > 0, suburb, near)
            # Far from any town, a hamlet or a suburb is still the best that can be said.
            lost = np.flatnonzero((town == 0) & (suburb == 0))
            far = {kind: {**rule, "reach": 4 * rule["reach"]} for kind, rule in POLICY["suburbs"].items()}
            suburb[lost] = self._nearest(points[lost], municipality[lost], far)
            first = 1 + len(self._places)
            within += [np.column_stack([rows, np.full(len(rows), first + at)]) for at, rows in enumerate(held)]
            within += [np.column_stack([np.flatnonzero(area), area[area > 0]]) for area in (town, suburb, near)]
        return Whereabouts(municipality, town, suburb, postcode, np.concatenate(within))

    def municipality(self, points: Ints) -> Ints:
        return self._by_boundaries(len(points), self._held(points))[0]

    def _held(self, points: Ints) -> list[Ints]:
        """The rows within each boundary."""
        if not self._boundaries:
            return []
        order = np.argsort(points[:, 0], kind="stable")
        by_lat = np.asfortranarray(points[order])
        return [order[plane.inside(boundary.segments, by_lat)] for boundary in self._boundaries]

    def _by_boundaries(self, count: int, held: list[Ints]) -> tuple[Ints, Ints, Ints]:
        municipality, suburb, postcode, claim = np.zeros((4, count), np.int64)
        for at, (boundary, rows) in enumerate(zip(self._boundaries, held, strict=True)):
            area, is_town = 1 + len(self._places) + at, self._claims[at] >= np.maximum(claim[rows], 1)
            municipality[rows[is_town]], claim[rows[is_town]], suburb[rows[is_town]] = area, self._claims[at], 0
            if not boundary.level or boundary.level >= _MUNICIPAL_LEVELS[-1]:
                (suburb if boundary.level else postcode)[rows[~is_town]] = area
        return municipality, suburb, postcode

    def _nearest(self, points: Ints, municipality: Ints, rules: dict[str, dict[str, float]]) -> Ints:
        """The nearest place of these kinds in each point's own municipality."""
        found = np.zeros(len(points), np.int64)
        places = np.flatnonzero([place.kind in rules for place in self._places])
        if not len(places) or not len(points):
            return found
        size, reach = (np.array([rules[self._places[at].kind][key] for at in places]) for key in ("size", "reach"))
        tile = mixed(*(points // _TILE).T)
        order, centres = np.argsort(tile), self._points[places]
        for rows in np.split(order, run_starts(tile[order])[1:]):
            middle = points[rows[:1]] // _TILE * _TILE + _TILE // 2
            near = np.flatnonzero(plane.metres(middle, centres) < reach + _TILE * plane.METRES_PER_UNIT * 0.75)
            for part in np.array_split(rows, 1 + len(rows) * len(near) // _MOST_PAIRS) if len(near) else ():
                metres = plane.metres(points[part, None], centres[near])
                fits = (metres <= reach[near]) & (municipality[part, None] == self._municipality[places[near]])
                best = np.where(fits, metres / size[near], np.inf).argmin(axis=1)
                found[part] = np.where(fits.any(axis=1), 1 + places[near[best]], 0)
        return found


def _claim(level: int, names: Names, places: list[Feature]) -> int:
    """How surely a boundary is a town's. Levels mean different things in each country, so its places tell more."""
    own = {tuple(words(name)) for name in names}
    towns = [place for place in places if place.kind in POLICY["towns"]]
    namesake = max((place.rank for place in towns if tuple(words(place.names[0])) in own), default=0)
    if namesake and (level in _MUNICIPAL_LEVELS or (level > 2 and len(towns) == 1)):
        return 2
    return int(level in _MUNICIPAL_LEVELS)
