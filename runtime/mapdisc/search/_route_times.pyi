from mapdisc.search._road_times import RoadTimes
from mapdisc.search.congestion import Catalogue, WeekClock
from mapdisc.storage._store import Store

class RouteTimes(RoadTimes):
    """Congestion on roads and route edges, for one trip. The deviations of route edges are read only if asked for."""

    def __init__(
        self, store: Store, catalogue: Catalogue, week_clock: WeekClock, has_deviations: bool, gamma: float
    ) -> None: ...
