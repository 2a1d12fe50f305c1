from collections.abc import Sequence, Sized

def checksum(data: bytes, seed: int) -> int:
    """The 32-bit xxHash of the data."""

def pack_columns(columns: Sequence[Sized], whole_bytes: bool = False) -> bytes:
    """A block's content. Each column is bytes or a flat array of 32-bit integers, signed or not.

    `whole_bytes` rounds the widths up, which lets zstd see repeated values.
    """
