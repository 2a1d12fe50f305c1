from pathlib import Path
from typing import Annotated

import typer

from mapdisc_formats.console import needing, show


def command(
    old: Annotated[Path, typer.Argument(metavar="OLD.disc", help="The disc that the car has.")],
    new: Annotated[Path, typer.Argument(metavar="NEW.disc", help="The one that it shall get.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PATCH", help="The patch to write.")],
    sections: Annotated[bool, typer.Option("--sections", help="Show about how many bytes each section takes.")] = False,
) -> None:
    """Write the patch from one disc to another. It is smallest if the new one was compiled with --like OLD.disc."""
    with needing("diff"):
        from mapdisc_compiler.diff.writing import write_patch

    size, new_size, parts = write_patch(old, new, output, by_section=sections)
    show(f"{name:<20}{part:>14,}" for name, part in parts.items())
    show([f"{output}: {size:,} bytes, {100 * size / new_size:.2f} % of the new disc"])
