import mapdisc
from mapdisc.cli.options import DiscPath
from mapdisc_formats.console import show


def command(path: DiscPath) -> None:
    """Read a whole disc, and fail if any byte of it has changed."""
    with mapdisc.open(path) as disc:
        disc.verify()
        show([f"{path}: all {disc.info()['bytes']:,} bytes are intact"])
