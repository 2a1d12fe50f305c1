from mapdisc.roads.model import Coordinates, Edge, EdgeFacts
from mapdisc.storage._store import Account

def facts_of(account: Account, edge: Edge) -> EdgeFacts: ...
def edges_beside(account: Account, edge: Edge) -> list[Edge]:
    """The other edges that start at the same junction, closed ones and copies included."""

def line_of(account: Account, edge: Edge, start: float = 0, end: float = 1) -> Coordinates:
    """The geometry of an edge between two fractions of it."""
