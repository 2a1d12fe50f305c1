from mapdisc.roads.model import Edge
from mapdisc.roads.texts import Record
from mapdisc.storage._store import Account

def limits_of(account: Account, edge: Edge) -> tuple[int, list[tuple[Record, int]]]:
    """The usual km/h, and the schedule and km/h of the times that differ. 0 is no limit, or none that is known."""
