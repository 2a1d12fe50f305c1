"""The roads to close for a local detour (thesis 7.6.3)."""

from collections.abc import Callable

from mapdisc.driving.itinerary import Itinerary, Place
from mapdisc.incidents.incident import Incident
from mapdisc.planning.journey import Journey
from mapdisc.roads._edges import line_of
from mapdisc.roads.model import Point
from mapdisc.roads.places import Part, original_of, twins_of
from mapdisc.search._weights import EffectKind
from mapdisc.search.query import Effect
from mapdisc.storage._store import Account
from mapdisc_formats.errors import NoRoute

Effects = tuple[Effect, ...]

_RELUCTANCE = 100.0  # the surcharge that finds which roads cannot be avoided


def plan_detour(
    account: Account, itinerary: Itinerary, place: Place, metres: float, plan: Callable[[Effects, bool], Journey]
) -> tuple[Journey, Effects]:
    """A journey round the next `metres`, and the closures behind it. `plan(effects, may_turn)` plans from the car.

    The car drives on to its first chance to turn off, which on a motorway is the next exit. Failing that, it turns.
    """
    own, *later = _parts_ahead(account, itinerary, place, place.metres + metres)
    if later:
        closures = _effects(account, later, EffectKind.CLOSURE)
        try:
            return plan(closures, False), closures
        except NoRoute:
            reluctant = plan(_effects(account, later, EffectKind.SURCHARGE), False)
        pieces = [piece for path in reluctant.paths for piece in path.pieces()]
        needed = {original_of(account, piece.edge, piece.flags) for piece in pieces}
        if avoidable := [part for part in later if part.edge not in needed]:
            closures = _effects(account, avoidable, EffectKind.CLOSURE)
            return plan(closures, False), closures
    closures = _effects(account, [own, *later], EffectKind.CLOSURE)
    try:
        return plan(closures, True), closures
    except NoRoute:
        raise NoRoute(f"there is no way round the next {metres:,.0f} m") from None


def closures_of(account: Account, effects: Effects) -> list[Incident]:
    """A detour's closures by their lines, which hold on any disc."""
    lines: list[list[Point]] = []
    for part in dict.fromkeys(tuple(line_of(account, each.edge, each.start, each.end)) for each in effects):
        if lines and lines[-1][-1] == part[0]:
            lines[-1] += part[1:]
        else:
            lines.append(list(part))
    return [Incident(line, closed=True) for line in lines if len(set(line)) > 1]


def _parts_ahead(account: Account, itinerary: Itinerary, place: Place, until: float) -> list[Part]:
    parts: list[Part] = []
    before = place.metres
    for _, piece, metres, _ in itinerary.ahead(place, until):
        share = (until - before) / (metres - before) if metres > until else 1
        end = piece.start + share * (piece.end - piece.start)
        if end > piece.start or not parts:
            parts.append(Part(original_of(account, piece.edge, piece.flags), piece.start, end))
        before = metres
    return parts


def _effects(account: Account, parts: list[Part], kind: EffectKind) -> Effects:
    return tuple(
        Effect(twin, kind, _RELUCTANCE, start, end) for edge, start, end in parts for twin in twins_of(account, edge)
    )
