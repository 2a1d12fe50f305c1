"""How much one request may ask for."""

from typing import NamedTuple

from mapdisc.server.request import Refusal

MOST_ALTERNATIVES = 3
_SECONDS = 30  # of work on one request
_REQUEST_BYTES, _BYTES_PER_POINT = 1 << 16, 128
# These bound the memory of a route's reply, which lies outside the disc's budget.
_EDGES, _DETAILED_EDGES = 200_000, 25_000
_KILOMETRES = 25_000  # as the crow flies


class Limits(NamedTuple):
    """The defaults are OSRM's. Raising one raises those that would stand in its way."""

    route_points: int = 500
    table_side: int = 100
    trip_points: int = 100
    nearest: int = 100

    @property
    def request_bytes(self) -> int:
        """Of the URL, and of the body."""
        return max(_REQUEST_BYTES, _BYTES_PER_POINT * max(self.route_points, 2 * self.table_side, self.trip_points))

    @property
    def seconds(self) -> int:
        usual = Limits()
        raised = self.table_side / usual.table_side, self.trip_points / usual.trip_points, self._route_factor
        return round(_SECONDS * max(raised))

    @property
    def kilometres(self) -> int:
        return round(_KILOMETRES * self._route_factor)

    def edges(self, *, is_detailed: bool) -> int:
        return round((_DETAILED_EDGES if is_detailed else _EDGES) * self._route_factor)

    @property
    def _route_factor(self) -> float:
        return max(1, max(self.route_points, self.trip_points) / Limits().route_points)


def check_size(what: str, size: int, most: int) -> None:
    if size > most:
        raise Refusal("TooBig", f"{what} {size} is higher than current maximum ({most})")
