from collections.abc import Sequence
from typing import Self

from mapdisc.storage._store import Account

Ref = tuple[int, int]

class Candidates:
    """Its memory is charged to the budget until the end of `with`. `read` has the addresses of the blocks used."""

    list_count: int  # how many keys have been taken
    def __init__(self, account: Account, root: Ref, near: tuple[float, float] | None, read: set[int]) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *_: object) -> None: ...
    def look_up(
        self,
        ref: Ref,
        word: bytes,
        terms: int,
        whole: float,
        start: float = 0,
        slip: float = 0,
        slipped_start: float = 0,
    ) -> tuple[bool, bool, int, list[bytes]]:
        """Take the keys of one block of the dictionary that fit a word, with the quality given for each way to fit.

        `terms` has a bit for each word of the query that they answer. Returns whether the word is a key, whether it
        starts one, and the size of the longest key that starts it; and if `terms` is 0, how the keys go on after it.
        """

    def best(
        self, costs: Sequence[float], leading: int, coverage_weight: float, most: int, reads: int
    ) -> list[tuple[float, int, int, int, int]]:
        """The estimated score and number of the best places, and the terms in their names, around them, and surely so.

        A place is named by one of the `leading` terms, and loses the cost of each term that it lacks. Long lists are
        read until `read` has `reads` blocks.
        """
