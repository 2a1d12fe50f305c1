from mapdisc.search.query import Piece
from mapdisc.storage._store import Account

def is_plain(account: Account, piece: Piece, straight: float, aside: float) -> bool:
    """Whether the piece carries on the same ordinary road, within `straight` degrees of straight on, while every other
    open arm bends away by more than `aside`."""
