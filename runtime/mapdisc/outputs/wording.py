"""Quantities as people read them."""

from mapdisc.route import Route


def distance_words(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.1f} km"


def duration_words(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def totals_words(route: Route) -> str:
    return f"{distance_words(route.distance)}, {duration_words(route.duration)}"


def route_name(number: int) -> str:
    """The optimum has number 0."""
    return f"Alternative {number}" if number else "Route"
