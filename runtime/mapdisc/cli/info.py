from collections.abc import Iterator
from typing import Annotated, Any

from typer import Option

import mapdisc
from mapdisc.cli import options
from mapdisc_formats.console import needing, show, size_words, write
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.escaping import json_text


def command(
    path: options.DiscPath,
    format: Annotated[str, Option("--format", metavar="FORMAT", help="text or json.")] = "text",
    plot: options.Plot = None,
    level: Annotated[
        int | None, Option("--level", metavar="N", min=1, help="The level to draw; by default 1, the top.")
    ] = None,
) -> None:
    """Show what a disc holds; --plot draws its cells."""
    format = options.chosen("--format", format, ("text", "json"))
    if level and plot is None:
        raise InputError("--level chooses what --plot draws, so it needs --plot")
    level = level or 1
    with mapdisc.open(path) as disc:
        info = disc.info()
    if plot is not None:
        with needing("--plot", "plot"):
            from mapdisc.pictures import check_picture_path, draw_partition
        check_picture_path(plot)
        if level > max(info["levels"], 1):
            raise InputError(f"{path} has no level {level}, only {info['levels']}")
        draw_partition(path, plot, level)
    if format == "json":
        write([json_text(info, indent=2), "\n"])
    else:
        show(_lines(info))


def _lines(info: dict[str, Any]) -> Iterator[str]:
    for name, value in sorted(info.items(), key=lambda item: item[0] == "sections"):
        if name == "bytes":
            yield f"{'size':<20}{size_words(value)}"
        elif name == "sections":
            yield "sections"
            yield from (f"  {section:<18}{size:>13,} bytes" for section, size in value.items())
        elif name == "sources" and isinstance(value, list):
            yield "sources"
            yield from (f"  {_written(source)}".replace("name ", "", 1) for source in value)
        elif name == "vehicle":
            yield f"{name:<20}{_written(value)}".replace("name ", "", 1).replace("dimensions ", "")
        elif name == "calendar_until":
            yield f"{'calendar until':<20}{value}"
        elif name == "bounds":
            yield "{:<20}{},{} to {},{}".format(name, *value)
        else:
            yield f"{name.replace('_', ' '):<19} {_written(value)}"


def _written(value: object) -> str:
    match value:
        case None:
            return "none"
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case dict():
            return ", ".join(f"{str(name).replace('_', ' ')} {_written(item)}" for name, item in value.items())
        case list():
            return ", ".join(map(_written, value))
    return str(value)
