from enum import IntEnum

class Limit(IntEnum):
    LARGEST_HELD = ...
    MOST_COLUMNS = ...

class Blocks:
    """The blocks of an open disc, up to the offset `end`."""

    end: int
    count: int
    """The columns of the loaded block; 0 if they cannot be read within the limits."""
    is_compressed: bool
    def __init__(self, descriptor: int, end: int) -> None: ...
    def measure(self, address: int) -> int:
        """The size of the block there, or 0 if that is no block. Its checksum is not looked at."""

    def load(self, address: int) -> int:
        """As `measure`, and make its columns the loaded ones."""

    def load_bytes(self, offset: int, size: int) -> None:
        """Take any part of the file as one column of bytes."""

    def unload(self) -> None: ...
    def read(self, offset: int, size: int) -> bytes: ...
