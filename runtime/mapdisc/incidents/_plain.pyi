from typing import Any

from mapdisc.incidents.shapes import Shape

def plain_feature(feature: object) -> tuple[Shape, dict[str, Any]] | None:
    """The shape and the properties of a line or a point that is written just as the manual has it; else None."""
