from typing import Annotated

from typer import Option

import mapdisc
from mapdisc.cli import options
from mapdisc.cli.console import say, show, write


def command(
    path: options.DiscPath,
    points: options.Points,
    by: options.By = "fastest",
    avoid: options.Avoid = None,
    depart: options.Depart = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    flat: options.Flat = False,
    memory: options.Memory = "8MiB",
    medium: options.Medium = "sd",
    max_read: options.MaxRead = None,
    format: Annotated[str, Option("--format", metavar="FORMAT", help="text or json.")] = "text",
) -> None:
    """Plan the optimum route from one point to another."""
    format = options.chosen("--format", format, ("text", "json"))
    start, *via, end = options.parse_points(points)
    wishes = options.given(by=by, avoid=avoid, depart=depart, beta=beta, gamma=gamma, flat=flat)
    with mapdisc.open(path, memory=memory, medium=medium, max_read=max_read) as disc:
        route = disc.route(start, end, via=via, **wishes)
        if format == "json":
            from mapdisc_formats.escaping import json_text

            fields = {name: getattr(route, name) for name in ("cost", "duration", "distance")}
            write([json_text({**fields, "coordinates": list(route.coordinates), "stats": route.stats._asdict()}), "\n"])
        else:
            show([f"{route.distance / 1000:.1f} km, {route.duration / 60:.0f} min"])
        for notice in route.notices:
            say(notice)
