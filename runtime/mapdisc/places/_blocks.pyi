from array import array

from mapdisc.storage._store import Account

def integers(account: Account, ref: tuple[int, int], number: int) -> array[int]:
    """A column, read as signed. The account must have been entered."""

def lines(account: Account, ref: tuple[int, int], number: int) -> list[bytes]:
    """A column of bytes, split at its line feeds."""
