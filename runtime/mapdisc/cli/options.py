"""Arguments and options that several commands share. The library checks their values."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mapdisc.planning.given import Where
from mapdisc.planning.given import parse_place as parse_place
from mapdisc_formats.errors import InputError

DiscPath = Annotated[str, Argument(metavar="DISC", help="A disc made by `mapdisc compile`.")]
Points = Annotated[
    list[str], Argument(metavar="PLACE", help="Start, any via points, and end: each LAT,LON, or a name in quotes.")
]

By = Annotated[
    str,
    Option("--by", metavar="CRITERION", help="fastest, shortest, more-motorways or fewer-motorways."),
]
Avoid = Annotated[
    list[str] | None,
    Option("--avoid", metavar="KINDS", help="Any of toll, ferry, tunnel, motorway, unpaved, ford, with commas."),
]
Depart = Annotated[
    str | None, Option("--depart", metavar="TIME", help="ISO 8601 or 'Mon 07:30'; local to the map without an offset.")
]
Arrive = Annotated[
    str | None, Option("--arrive", metavar="TIME", help="Find the latest departure that arrives by then.")
]
Beta = Annotated[
    float | None, Option("--beta", metavar="B", help="Caution: minimise the expected duration plus B deviations.")
]
Gamma = Annotated[
    float | None, Option("--gamma", metavar="G", help="Look up each road's traffic G deviations later than expected.")
]
Confidence = Annotated[
    float | None, Option("--confidence", metavar="P", help="The chance that the latest likely arrival holds, as 0.95.")
]
Incidents = Annotated[
    list[Path] | None,
    Option(
        "--incidents", metavar="FILE", help="GeoJSON with closed, slowed or delayed roads, or WZDx; may be repeated."
    ),
]
Alternatives = Annotated[
    int | None, Option("--alternatives", metavar="N", min=1, help="Give at most N routes, the optimum first.")
]
Language = Annotated[str, Option("--language", metavar="CODE", help="Of the steps: en, de, nl, fr, es or pt.")]
Units = Annotated[str, Option("--units", metavar="UNITS", help="metric or imperial.")]
Flat = Annotated[bool, Option("--flat", help="Search the roads alone, as a baseline. Needs a larger --memory.")]

Memory = Annotated[str, Option("--memory", metavar="SIZE", help="The budget for cache, labels and mapped pages.")]
Medium = Annotated[str, Option("--medium", metavar="MEDIUM", help="Price the reads for a cd, dvd or sd card.")]
Access = Annotated[str, Option("--access", metavar="WAY", help="How to get at the disc: auto, mmap or read.")]
MaxRead = Annotated[str | None, Option("--max-read", metavar="SIZE", help="The most that one query may read.")]
Host = Annotated[str, Option("--host", metavar="HOST", help="0.0.0.0 lets other machines in.")]
Port = Annotated[int, Option("--port", metavar="PORT", min=0, max=65535, help="0 picks a free one.")]
Plot = Annotated[str | None, Option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf.")]


def parse_points(texts: list[str]) -> list[Where]:
    places: list[Where] = [parse_place(text) for text in texts]
    if len(places) < 2:
        raise InputError("a route needs a start and an end, each as LAT,LON or as a name in quotes")
    return places


def chosen(option: str, value: str, choices: Collection[str]) -> str:
    if value.lower() not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")
    return value.lower()


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave, as keywords for the library, which knows the defaults."""
    if options.get("avoid"):
        options["avoid"] = [name for names in options["avoid"] for name in names.replace(",", " ").split()]
    return {name: value for name, value in options.items() if value is not None}


def read_once(incidents: list[Path] | None) -> object:
    """The incidents of files, for a command that plans many routes."""
    if incidents is None:
        return None
    from mapdisc.incidents.reading import read_incidents

    return read_incidents(incidents)
