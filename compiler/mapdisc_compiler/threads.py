"""Work that threads share."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def in_threads(count: int, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """As `map`. A single thread is the caller's own."""
    if count == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(count) as pool:
        yield from pool.map(function, items)
