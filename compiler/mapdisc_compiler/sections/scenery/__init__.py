"""Coast, water, woods, built-up areas, railways and the names of places. See docs/disc-format-scenery.md."""

from typing import TYPE_CHECKING

from mapdisc_compiler.sections import Layout, Reading
from mapdisc_compiler.sections.scenery.objects import listen as listen
from mapdisc_formats.disc.container import ContainerWriter, Ref

if TYPE_CHECKING:
    from mapdisc_compiler.sections.scenery.shapes import Shapes


def gather(reading: Reading) -> "Shapes | None":
    objects = reading.heard.get("scenery")
    if not objects:
        return None
    from mapdisc_compiler.sections.scenery.shapes import make_shapes  # with shapely

    return make_shapes(objects, reading.graph, reading.findings)


def write(disc: ContainerWriter, layout: Layout, shapes: "Shapes") -> Ref:
    from mapdisc_compiler.sections.scenery.tiles import write_tiles

    return write_tiles(disc, shapes)
