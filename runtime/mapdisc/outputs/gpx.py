"""Routes as GPX 1.1: the manoeuvres as a route, and the full geometry as a track."""

from collections.abc import Iterable, Iterator
from datetime import UTC

from mapdisc.outputs.wording import totals_words
from mapdisc.roads.model import Point
from mapdisc.route import Route
from mapdisc_formats import __version__
from mapdisc_formats.files.escaping import xml_text


def document(elements: Iterable[str], attribution: str) -> Iterator[str]:
    """The parts of a file. The schema wants all routes before the first track."""
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<gpx version="1.1" creator="mapdisc {__version__}" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<metadata>{_element('desc', attribution)}</metadata>\n"
    )
    yield from elements
    yield "</gpx>\n"


def manoeuvres(route: Route, name: str) -> str:
    points = (
        f"<rtept {_position(step.location)}>"
        + _element("time", f"{step.time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}" if step.time else "")
        + _element("name", step.name or step.ref or step.instruction)
        + _element("desc", step.instruction)
        + _element("type", step.type)
        + "</rtept>\n"
        for step in route.steps
    )
    return f"<rte>{_heading(route, name)}\n{''.join(points)}</rte>\n"


def track(route: Route, name: str) -> str:
    points = "".join(f"<trkpt {_position(point)}/>\n" for point in route.coordinates)
    return f"<trk>{_heading(route, name)}<trkseg>\n{points}</trkseg></trk>\n"


def empty_track(name: str, reason: str) -> str:
    return f"<trk>{_element('name', name)}{_element('desc', reason)}</trk>\n"


def _heading(route: Route, name: str) -> str:
    return _element("name", name) + _element("desc", totals_words(route))


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{xml_text(text)}</{tag}>" if text else ""


def _position(point: Point) -> str:
    """The schema allows no exponent, and a longitude of -180 but not of 180."""
    lat, lon = point
    return f'lat="{lat:.6f}" lon="{-180 if lon == 180 else lon:.6f}"'
