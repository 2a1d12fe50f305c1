from typing import Self

class Store:
    """The blocks of one open disc. It is used through an Account."""

    budget: int
    used: int
    def __init__(self, descriptor: int, header: bytes, budget: int, access: str = "auto") -> None:
        """The store keeps its own duplicate of the descriptor."""

    def clear(self) -> None:
        """Empty the cache."""

    def read_bytes(self, offset: int, size: int) -> bytes:
        """Part of the file, past the cache and uncounted."""

class Account:
    """What one query has used. Entering it takes the store's lock and charges all work to it; entries may nest."""

    store: Store
    reads: int
    bytes_read: int
    peak_memory: int
    evaluated_edges: int
    def __init__(self, store: Store, max_read: int | None = None) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *_: object) -> None: ...
    def record(self, address: int, size: int, index: int) -> bytes:
        """One packed record of a block of texts."""
