from collections.abc import Callable
from enum import IntEnum

from mapdisc_formats.patch._blocks import Blocks

class EditLimit(IntEnum):
    MOST_STAIRS = ...
    MOST_SEGMENTS = ...
    HISTORY = ...

class Body:
    """A patch's numbers. `read` gives their next bytes, and none at the end."""

    def __init__(self, read: Callable[[], bytes]) -> None: ...
    def has_more(self) -> bool: ...
    def number(self, most: int = ...) -> int: ...
    def after(self, value: int) -> int:
        """The value plus a signed step, modulo 2^32."""

class Editor:
    def __init__(self, old: Blocks) -> None: ...
    def begin(self, sink: Callable[[bytes], object] | None = None) -> None:
        """Start a content. Without a sink to pass its parts on to, it has to fit LARGEST_HELD."""

    def copy_columns(self) -> None: ...
    def edit_columns(self, body: Body) -> None: ...
    def edit_bytes(self, body: Body) -> None:
        """Edit what `load_bytes` has loaded, into bytes that have no column's header."""

    def finish(self) -> bytes:
        """What no sink has got."""
