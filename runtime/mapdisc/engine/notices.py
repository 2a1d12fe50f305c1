"""What a driver should be told about a route, in plain sentences."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from mapdisc.engine.wishes import Wishes
from mapdisc.planning.journey import Journey, plan_journey
from mapdisc.planning.lateness import knows_traffic
from mapdisc.planning.stops import Stop
from mapdisc.search._weights import Resort
from mapdisc.search.query import AVOIDABLE
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import Flag

_AVOIDED_NAMES = {"toll": "toll roads", "ferry": "ferries", "tunnel": "tunnels", "motorway": "motorways"}
_AVOIDED_NAMES |= {"unpaved": "unpaved roads", "ford": "fords"}
_WORTH_TELLING_SECONDS = 300


def about_route(wishes: Wishes, journey: Journey) -> list[str]:
    """It may take a search."""
    kinds = _about_stops, _about_resorts, _about_waits, _about_ferries
    return [*_about_data(wishes, journey), *(notice for about in kinds for notice in about(journey))]


def about_area(wishes: Wishes, volume: Volume, stop: Stop) -> Iterator[str]:
    yield from _about_times(wishes, volume, wishes.depart or wishes.arrive)
    if stop.is_far:
        yield f"The nearest road is {_far(stop.gap)} away; the times are from there."


def about_texts(stops: Sequence[Stop]) -> Iterator[str]:
    for stop in stops:
        if stop.place and stop.text:
            yield f"'{stop.text}' is taken for {stop.place.label}." + (stop.place.note and f" {stop.place.note}.")


def _about_data(wishes: Wishes, journey: Journey) -> Iterator[str]:
    volume, depart = journey.planner.volume, journey.query.depart
    yield from _about_times(wishes, volume, depart)
    if depart and volume.metadata.get("profiles") and not knows_traffic(journey):
        yield "This disc has no congestion data for most of this route: the time there is for empty roads."


def _about_times(wishes: Wishes, volume: Volume, time: datetime | None) -> Iterator[str]:
    until = volume.metadata.get("calendar_until")
    if time and isinstance(until, int) and time.year > until:
        yield f"This disc's calendar ends in {until}: a road that closes on holidays now counts as closed on any day."
    if time and not volume.metadata.get("profiles"):
        yield "This disc has no congestion data: the times are for empty roads."
        if wishes.beta or wishes.gamma:
            yield "This disc has no deviations: beta and gamma change nothing."
        if wishes.confidence is not None:
            yield "This disc has no deviations: the confidence adds no margin."


def _about_stops(journey: Journey) -> Iterator[str]:
    for index, stop in enumerate(journey.stops):
        where, far = stop.place.name if stop.place else "{},{}".format(*stop.point), _far(stop.gap)
        if stop.is_moved:
            yield f"The road nearest to {where} is cut off; the route uses one {far} away."
        elif stop.is_far:
            verb = "starts" if index == 0 else "ends" if index == len(journey.stops) - 1 else "passes"
            yield f"The route {verb} {far} from {where}: no street that it can use is nearer."


def _about_resorts(journey: Journey) -> Iterator[str]:
    resorts = journey.resorts
    for name, flag in AVOIDABLE.items():
        if resorts & flag:
            metres = 0.0
            for pieces in (path.pieces() for path in journey.paths):
                before = [0.0, *(piece.distance for piece in pieces)]
                metres += sum(
                    piece.distance - at for piece, at in zip(pieces, before, strict=False) if piece.flags & flag
                )
            yield f"The route cannot avoid {_AVOIDED_NAMES[name]}, and uses {metres:,.0f} m of them."
    if resorts & Resort.ACCESS_ONLY:
        yield "The route enters a road that is for access only."
    if resorts & Resort.TIGHT_TURN:
        yield "The route has to turn round where there is little room; there is no other way."
    if resorts & Resort.SOMETIMES_CLOSED:
        yield "The only route uses a road or turn that is closed at times; give a departure time to plan for that."


def _about_ferries(journey: Journey) -> Iterator[str]:
    """Without a time, a route goes round a ferry that stops for the night, however far that is."""
    planner, query, stops, _ = journey
    if query.depart or query.avoided & Flag.FERRY or not planner.volume.metadata.get("timed_ferries"):
        return
    with planner.account:
        other = plan_journey(planner, query.all_open(), stops)
        is_by_ferry = any(piece.flags & Flag.FERRY for path in other.paths for piece in path.pieces())
    if is_by_ferry and (saved := journey.duration - other.duration) >= _WORTH_TELLING_SECONDS:
        yield f"A ferry that does not always run would save {_spoken(saved)}; give a departure time to plan for it."


def _about_waits(journey: Journey) -> Iterator[str]:
    if not journey.has_wait:
        return
    elapsed = 0.0
    for path in journey.paths:
        start = elapsed
        for index, piece in enumerate(path.pieces()):
            if piece.wait:
                place = path.coordinates(index, index + 1)[0]
                until = journey.time_after(elapsed + piece.wait + 30, place)  # to the nearest minute
                yield f"Wait {_spoken(piece.wait)}, until {until:%a %H:%M}, for a road or turn to open."
            elapsed = start + piece.duration


def _far(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.1f} km"


def _spoken(seconds: float) -> str:
    hours, minutes = divmod(max(1, round(seconds / 60)), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
