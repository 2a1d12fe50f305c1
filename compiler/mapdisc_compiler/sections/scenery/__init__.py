"""Coast, water, woods, built-up areas, railways and the names of places. See docs/disc-format-scenery.md."""

from typing import TYPE_CHECKING

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.sections import Reading
from mapdisc_compiler.sections.scenery.objects import WANTS as WANTS
from mapdisc_compiler.sections.scenery.objects import listen as listen
from mapdisc_compiler.sources.tiles.tiling import Frame
from mapdisc_compiler.work import Workshop
from mapdisc_formats.disc.container import ContainerWriter, Ref

if TYPE_CHECKING:
    from mapdisc_compiler.sections.scenery.shapes import Landscape


def of_tile(reading: Reading) -> "Landscape | None":
    objects = reading.heard.pop("scenery", None)
    if objects is None or (reading.is_whole_map and not objects):
        return None
    from mapdisc_compiler.sections.scenery.shapes import make_landscape  # with shapely

    return make_landscape(objects, reading)


def write(
    disc: ContainerWriter,
    workshop: Workshop,
    parts: "list[Landscape | None]",
    frame: Frame,
    findings: Findings,
    old: OldDisc | None = None,
) -> Ref | None:
    if not any(parts):
        return None
    from mapdisc_compiler.sections.scenery.tiles import write_tiles

    return write_tiles(disc, workshop, [part for part in parts if part], findings)
