"""Quantities as people read them."""

from mapdisc.route import Route


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size_words(size: int) -> str:
    for shift, unit in (30, "GiB"), (20, "MiB"), (10, "KiB"):
        if size >> shift:
            return f"{size / (1 << shift):.1f} {unit}"
    return counted(size, "byte")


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
