import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from mapdisc.cli import route
from mapdisc.cli.compile import summary
from mapdisc.cli.console import needing, progress, show

_DEPART = "Mon 07:30"


def command(
    folder: Annotated[str, Argument(metavar="DIR", help="Where to put the map and its disc.")] = "demo",
) -> None:
    """Compile a small made-up region, and plan a route across it."""
    with needing("demo"):
        from mapdisc_compiler import compile
        from mapdisc_compiler.demo import DEMO_END, DEMO_START, write_demo_map

    source, disc = Path(folder, "demo.osm"), str(Path(folder, "demo.disc"))
    source.parent.mkdir(parents=True, exist_ok=True)
    write_demo_map(source)
    with progress() as begin:
        report = compile(source, disc, profiles="typical", progress=begin)
    points = [f"{lat},{lon}" for lat, lon in (DEMO_START, DEMO_END)]
    show([*summary(disc, report), "", "$ " + shlex.join(["mapdisc", "route", disc, *points, "--depart", _DEPART]), ""])
    route.command(disc, points, depart=_DEPART)
