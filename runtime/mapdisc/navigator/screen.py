"""What the driver's page is sent. These replies serve that page alone, and may change with it."""

from typing import Any

from mapdisc.engine.plan import Plan
from mapdisc.guidance.step import Step, known_lanes
from mapdisc.navigator.car import Car
from mapdisc.roads.survey import simplify

Json = dict[str, Any]

_LANES_SECONDS, _LANES_METRES = 40, 300  # before a manoeuvre, from when its lanes are shown
_TOLERANCE = 1.0  # metres


def state_of(car: Car) -> Json:
    """After each position."""
    progress, ahead, street = car.progress, car.ahead, car.street
    state: Json = {
        "signal": car.signal,
        "position": car.position,
        "heading": car.heading,
        "speed": round(car.speed, 1),
        "time": car.time and car.time.isoformat(),
        "street": street and (street.name or street.ref),
        "limit": street and street.speed_limit,
        "keeps_left": bool(street and street.keeps_left),
        "goal": car.memory.goal and car.memory.goal._asdict(),
        "route": car.routes,
        "arrived": car.has_arrived,
        "problem": car.problem,
        "avoid": car.memory.avoid,
        "muted": car.memory.is_muted,
    }
    if progress and ahead:
        is_near = ahead.metres <= max(_LANES_METRES, _LANES_SECONDS * car.speed)
        state["trip"] = {
            "step": _step(ahead.step),
            "metres": ahead.metres,
            "then": ahead.then and _step(ahead.then),
            "lanes": known_lanes(ahead.step) if is_near else (),
            "distance_left": progress.distance_left,
            "duration_left": progress.duration_left,
            "arrival": progress.arrival and f"{progress.arrival:%H:%M}",
            "on_route": progress.on_route,
            "blocked": progress.blocked,
        }
    return state


def route_of(plan: Plan) -> Json:
    line = simplify(plan.coordinates, _TOLERANCE).units.tolist()
    longest = max(plan.steps, key=lambda step: step.distance)
    figures = {"distance": plan.distance, "duration": plan.journey.duration}
    return {"line": line, **figures, "by": longest.ref or longest.name, "notices": plan.notices}


def _step(step: Step) -> Json:
    shown = (
        "type",
        "modifier",
        "instruction",
        "exit",
        "exit_ref",
        "mode",
        "location",
        "bearing_before",
        "bearing_after",
    )
    return {"road": step.name or step.ref or step.destinations, **{name: getattr(step, name) for name in shown}}
