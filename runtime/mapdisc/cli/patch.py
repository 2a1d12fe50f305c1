from pathlib import Path
from typing import Annotated

import typer

from mapdisc_formats.console import show


def command(
    disc: Annotated[Path, typer.Argument(metavar="DISC", help="The disc that the patch was made from.")],
    patch: Annotated[Path, typer.Argument(metavar="PATCH", help="A file that `mapdisc diff` wrote.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="NEW.disc", help="Write here, and leave DISC as it is.")
    ] = None,
) -> None:
    """Update a disc by a patch. The old disc stays until the new one is whole and checked."""
    from mapdisc_formats.patch.apply import apply_patch

    new = apply_patch(disc, patch, output or disc)
    show([f"{output or disc}: {new.size:,} bytes, SHA-256 {new.sha256.hex()}"])
