from mapdisc.search._timetable import Timetable
from mapdisc.search.congestion import Catalogue, WeekClock
from mapdisc.storage._store import Store

class RoadTimes(Timetable):
    """Congestion on roads, for one trip."""

    def __init__(self, store: Store, catalogue: Catalogue, week_clock: WeekClock) -> None: ...
