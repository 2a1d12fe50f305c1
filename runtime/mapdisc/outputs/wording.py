"""Quantities as people read them."""

from mapdisc.guidance.phrases import phrases_of
from mapdisc.route import Route


def distance_words(metres: float, units: str = "metric") -> str:
    return phrases_of("en", units).distance(metres)


def duration_words(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def totals_words(route: Route, units: str = "metric") -> str:
    return f"{distance_words(route.distance, units)}, {duration_words(route.duration)}"


def route_name(number: int) -> str:
    """The optimum has number 0."""
    return f"Alternative {number}" if number else "Route"
