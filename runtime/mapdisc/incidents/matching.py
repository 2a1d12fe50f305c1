"""From an incident to its effects on edges."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from mapdisc.incidents._chains import REACH_METRES
from mapdisc.incidents.areas import match_area
from mapdisc.incidents.incident import Incident, Terms, geometry_of, terms_of
from mapdisc.incidents.lines import match_line
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import spots_near
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import Point
from mapdisc.roads.places import Part, twins_of
from mapdisc.search._weights import EffectKind
from mapdisc.search.query import Effect
from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import Flag


class Match(NamedTuple):
    effects: tuple[Effect, ...]  # at all times
    share: float  # of the incident's geometry that lies on roads


def hinders(incident: Incident) -> bool:
    """Whether it can change any route."""
    return bool(incident.closed or incident.kmh or incident.delay or any(terms_of(incident)))


def _bars(terms: Terms, vehicle: Mapping[str, Any]) -> bool:
    sizes = vehicle.get("dimensions", {})
    is_lorry = vehicle.get("class") == "hgv"
    return (terms.bars_lorries and is_lorry) or any(sizes.get(name, 0) > most for name, most in terms.limits)


def match(planner: Planner, incident: Incident) -> Match:
    shape, account = geometry_of(incident), planner.account
    along: list[Part] = []  # what shares the delay
    tolls: list[Part] = []  # places that each cost the whole delay
    shut: list[Part] = []
    slow: list[Part] = []
    shares = []
    for point in shape.points:
        places = _places_at(planner, point)
        tolls, shut = tolls + places, shut + places
        slow += [Part(place.edge, 0, 1) for place in places]
        shares.append(float(bool(places)))
    for line in shape.lines:
        parts, share = match_line(planner, line)
        along, shut, slow = along + parts, shut + parts, slow + parts
        shares.append(share if parts else 0)
    for area in shape.areas:
        parts, entries = match_area(planner.volume, planner.account, area)
        tolls, shut, slow = tolls + entries, shut + parts, slow + parts
        shares.append(float(bool(parts)))

    changes: list[tuple[Part, EffectKind, float]] = []
    terms = terms_of(incident)
    is_closed = incident.closed or _bars(terms, planner.volume.metadata.get("vehicle") or {})
    if terms.is_local and not is_closed:
        changes += [(part, EffectKind.SURCHARGE, math.inf) for part in shut]
    if is_closed:
        changes += [(part, EffectKind.CLOSURE, 0) for part in shut]
    elif incident.kmh:
        changes += [(part, EffectKind.SPEED, incident.kmh) for part in slow]
    if incident.delay and not is_closed:
        changes += [(part, EffectKind.DELAY, incident.delay) for part in tolls]
        delays = _shared_out(account, incident.delay, along)
        changes += [(part, EffectKind.DELAY, delay) for part, delay in zip(along, delays, strict=True)]
    effects = tuple(
        Effect(edge, kind, amount, part.start, part.end)
        for part, kind, amount in changes
        for edge in twins_of(account, part.edge)
    )
    return Match(effects, sum(shares) / (len(shares) or 1))


def _places_at(planner: Planner, point: Point) -> list[Part]:
    """On the nearest road, in each direction. At a junction it is the edges that arrive, so a car meets it once."""
    spots = spots_near(planner.volume, planner.account, point, radius=REACH_METRES, skipped=Flag.COPY)
    arriving = [spot for spot in spots if spot.fraction > 0] or spots
    return [Part(spot.edge, spot.fraction, spot.fraction) for spot in arriving]


def _shared_out(account: Account, delay: float, parts: list[Part]) -> list[float]:
    """A delay by length, in tenths of a second that add up to it."""
    lengths = ((end - start) * max(facts_of(account, edge).length, 0.1) for edge, start, end in parts)
    passed = [0.0, *itertools.accumulate(lengths)]
    tenths = [round(10 * delay * metres / (passed[-1] or 1)) for metres in passed]
    return [(after - before) / 10 for before, after in itertools.pairwise(tenths)]
