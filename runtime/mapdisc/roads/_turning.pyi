from mapdisc.roads.model import Edge
from mapdisc.storage._store import Account

def turning_onto(account: Account, edge: Edge) -> int:
    """The `Turning` of the junction that an edge leaves; PLACE on a disc that does not say."""
