"""Takes what a user gives for a place, and tells which place it is: the one way from a text to a stop."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mapdisc.places.finder import checked_limit, checked_words, search, search_along
from mapdisc.places.fit import STREETS
from mapdisc.places.index import PlaceIndex
from mapdisc.places.names import Found
from mapdisc.places.nearby import place_at
from mapdisc.places.streets import approach
from mapdisc.planning.given import parse_place
from mapdisc.planning.place import AmbiguousPlace, NoPlace, Place
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import checked_point, metres_between, snap
from mapdisc.planning.stops import Stop, stops_at
from mapdisc.roads.model import Point

# Two results are rivals if their fits differ by less than this, and neither is so many ranks more important.
_SAME_FIT, _CLEARLY_GREATER = 0.015, 3
_APART_METRES = 500
_LEAST_FIT = 0.6
_LISTED = 10


class Resolver:
    """It is used within the planner's account."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner

    def _index(self) -> PlaceIndex:
        return PlaceIndex(self._planner.volume, self._planner.account)

    def find(self, text: str, near: Any = None, limit: int = 10, along: Sequence[Point] | None = None) -> list[Place]:
        checked_words(text), checked_limit(limit)
        index, origin = self._index(), None if near is None else self.point(near)
        if along is not None:
            return search_along(index, text, along, origin, limit)
        return [found.place for found in search(index, text, origin, limit)]

    def place_at(self, given: Any) -> Place:
        return place_at(self._index(), self.point(given))

    def point(self, given: Any) -> Point:
        return self.stops_meant([given])[0][0]

    def stops(self, given: Sequence[Any]) -> list[Stop]:
        volume, account, stops = self._planner.volume, self._planner.account, []
        for asked, (point, place) in zip(given, self.stops_meant(given), strict=True):
            goal, is_on_street = approach(volume, account, place) if place else (point, False)
            stop = Stop(point, snap(volume, account, goal)) if is_on_street else stops_at(self._planner, [goal])[0]
            stops.append(stop._replace(place=place, text=asked.strip() if place and isinstance(asked, str) else ""))
        return stops

    def stops_meant(self, given: Sequence[Any]) -> list[tuple[Point, Place | None]]:
        """A kind of place, such as "fuel", is the one nearest to the stop before it, or else to the one after."""
        meant: dict[int, tuple[Point, Place | None]] = {}
        kinds = []
        for at, one in enumerate(parse_place(one) if isinstance(one, str) else one for one in given):
            if isinstance(one, Place):
                meant[at] = checked_point(one.point), one
            elif not isinstance(one, str):
                meant[at] = checked_point(one), None
            elif (
                (found := self._search(one, None))[0].is_by_kind and found[0].place.distance is None and len(given) > 1
            ):
                kinds.append((at, found))
            else:
                meant[at] = (place := _chosen(one, found)).point, place
        for at, found in kinds:
            beside = min(meant, key=lambda other: (other > at, abs(other - at)), default=None)
            place = _chosen(given[at], found if beside is None else self._search(given[at], meant[beside][0]))
            meant[at] = place.point, replace(place, distance=None)
        return [meant[at] for at in range(len(given))]

    def _search(self, text: str, near: Point | None) -> list[Found]:
        checked_words(text)
        found = search(self._index(), text, near, _LISTED)
        if not found:
            raise NoPlace(f"no place on this map fits {text.strip()!r}")
        return found


def _chosen(text: str, found: list[Found]) -> Place:
    """The one result that a text means. Raises NoPlace or AmbiguousPlace rather than guess."""
    best = found[0]
    if best.is_by_kind and best.place.distance is not None:
        return best.place
    # While typing, a great city may come before a lane of that very name; a route goes by the words.
    best = next(one for one in found if one.fit >= max(other.fit for other in found) - 4 * _SAME_FIT)
    if not (_is_set_apart(text, best) if best.ignored else best.fit >= _LEAST_FIT):
        raise NoPlace(f"no place on this map fits {text.strip()!r}; the closest is {best.place.label}")
    rivals = [one for one in found if one is not best and _is_rival(one, best)]
    if rivals:
        places = [one.place for one in (best, *rivals)]
        raise AmbiguousPlace(f"{text.strip()!r} fits several places; add a town, or give a label or a point", places)
    return best.place


def _is_set_apart(text: str, found: Found) -> bool:
    """Whether the words that were ignored are set off by a comma or a house number, as a town's name is."""
    typed = checked_words(text)
    if "," in text and found.ignored == tuple(checked_words(text.partition(",")[0])):
        return True
    before = typed[: len(typed) - typed[::-1].index(found.ignored[0]) - 1] if found.ignored[0] in typed else []
    heads = [checked_words(text[:at]) for at, letter in enumerate(text) if letter == ","]
    return bool(before) and (before[-1] < ":" or any(head == before[: len(head)] for head in heads if head))


def _is_rival(one: Found, best: Found) -> bool:
    if one.fit < best.fit - _SAME_FIT or metres_between(one.place.point, best.place.point) < _APART_METRES:
        return False
    # That one High Street is the longer does not make it the one that is meant, if they lie in different towns.
    are_streets = {one.place.kind, best.place.kind} <= {*STREETS, "address", "crossing"}
    if are_streets and one.place.town != best.place.town:
        return True
    return one.rank > best.rank - _CLEARLY_GREATER
