"""Plans from a car that is on the road, which cannot start in any direction as a parked one can."""

from collections.abc import Iterator

from mapdisc.driving.detour import Effects
from mapdisc.planning.journey import Journey, plan_journey
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import snap, spots_near
from mapdisc.planning.stops import Stop
from mapdisc.roads.model import Point, Spot
from mapdisc.roads.places import angle_between
from mapdisc.search._weights import EffectKind
from mapdisc.search.query import Effect, Query
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.errors import NoRoute


def facing(planner: Planner, stop: Stop, heading: float) -> Stop | None:
    """The stop on the nearest edge that runs in the car's direction, if that is not much farther."""
    aim = {"heading": heading, "spread": 60, "skipped": Flag.COPY | Flag.FERRY}
    spots = spots_near(planner.volume, planner.account, stop.point, radius=stop.spots[0].distance + 30, **aim)
    return Stop(stop.point, spots) if spots else None


def car_at(planner: Planner, point: Point, heading: float | None) -> Stop:
    """On the one edge that fits best, if there is a heading. Raises NoRoute if no road is near."""
    aim = {} if heading is None else {"heading": heading, "spread": 60}
    spots = spots_near(planner.volume, planner.account, point, radius=30, skipped=Flag.COPY, **aim)
    if not spots:
        raise NoRoute("it lacks the road that the car is on")
    return Stop(point, spots if heading is None else [min(spots, key=lambda s: angle_between(s.bearing, heading))])


def turned(planner: Planner, car: Stop) -> Stop:
    """The same place, in any direction."""
    heading = car.spots[0].bearing if len(car.spots) == 1 else None
    return Stop(car.point, snap(planner.volume, planner.account, car.spots[0].point), heading=heading)


def journey_from(planner: Planner, query: Query, car: Stop, stops: list[Stop], more: Effects) -> Journey:
    car = car._replace(spots=_under_way(car.spots))
    return plan_journey(planner, query._replace(effects=query.effects + more), [car, *stops])


def any_journey_from(planner: Planner, query: Query, car: Stop, stops: list[Stop], detour: Effects) -> Journey:
    """The first journey on which the car need not stand and wait where it is, or else the best."""
    found: list[Journey] = []
    for wishes, start, closures in _attempts(planner, query, car, detour):
        try:
            found.append(journey_from(planner, wishes, start, stops, closures))
        except NoRoute as error:
            failure = error
            continue
        if query.depart is None or not found[-1].paths[0].pieces(0, 1)[0].wait:
            break
    if not found:
        raise failure
    return min(found, key=lambda journey: journey.rank)


def _attempts(planner: Planner, query: Query, car: Stop, detour: Effects) -> Iterator[tuple[Query, Stop, Effects]]:
    """Onward; or else turning on the spot; or else through what a detour went round; or else out of a closure."""
    for closures in dict.fromkeys([detour, ()]):
        yield query, car, closures
        yield query, turned(planner, car), closures
    yield let_out(query, car.spots), car, ()


def let_out(query: Query, spots: list[Spot]) -> Query:
    """Without the closures that the car is inside."""
    return query._replace(effects=tuple(effect for effect in query.effects if not _shuts_in(effect, spots)))


def _shuts_in(effect: Effect, spots: list[Spot]) -> bool:
    return effect.kind == EffectKind.CLOSURE and any(
        spot.edge == effect.edge and effect.start <= spot.fraction < effect.end for spot in spots
    )


def _under_way(spots: list[Spot]) -> list[Spot]:
    """Unlike a start, a car is never moved off a cut-off road, and if its edge is known it stays inside its ban."""
    ignored = int(Flag.CUT_OFF | (Flag.COPY if len(spots) == 1 else 0))
    return [spot._replace(flags=spot.flags & ~ignored) for spot in spots]
