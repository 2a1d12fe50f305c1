"""Applies incidents to queries, and remembers where they lie so that each is matched once."""

from collections.abc import Sequence
from datetime import datetime

from mapdisc.incidents.incident import Incident
from mapdisc.incidents.matching import Match, match
from mapdisc.incidents.reading import Reader
from mapdisc.incidents.times import window_at
from mapdisc.planning.planner import Planner
from mapdisc.search.query import Effect, Query
from mapdisc.storage._store import Account
from mapdisc_formats.errors import InputError
from mapdisc_formats.text import quoted

_WELL_MATCHED = 0.8
_BYTES_PER_ITEM = 250  # an effect or a vertex, as Python objects


class Board:
    """Keeps the matches of one query's incidents, and of others up to a sixteenth of the disc's budget.

    It is used under the store's lock.
    """

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self.read = Reader().read
        self._matches: dict[Incident, Match] = {}  # the oldest first
        self._sizes: dict[Incident, int] = {}
        self._held = 0
        self._most = self._spare = planner.volume.store.budget // 16 // _BYTES_PER_ITEM

    def applied(
        self, account: Account, query: Query, incidents: Sequence[Incident], now: datetime | None = None
    ) -> Query:
        """The query with these incidents' effects and notices. Without a departure, those in force `now` apply."""
        effects: list[Effect] = []
        notices = []
        left_out = 0
        try:
            for number, incident in enumerate(incidents, 1):
                window = None
                if incident.start is not None or incident.end is not None:
                    now = query.depart or now or datetime.now(self._planner.zone)
                    window = window_at(incident.start, incident.end, now)
                    if query.depart is None and not window[0] <= now.timestamp() < window[1]:
                        left_out += 1
                        continue
                found, share = self._matches.get(incident) or self._match(account, incident, number)
                effects += [Effect(*effect[:5], *window) for effect in found] if window and query.depart else found
                if share < _WELL_MATCHED:
                    notices.append(self._complaint(incident, number, share))
        finally:
            if self._held > self._most:
                self._forget(incidents)
        if left_out:
            notices.append(f"Incidents that are not in force now were left out ({left_out}); give a departure time.")
        return query._replace(effects=tuple(effects), notices=tuple(notices))

    def _match(self, account: Account, incident: Incident, number: int) -> Match:
        try:
            found = self._matches[incident] = match(self._planner, account, incident)
        except InputError as error:
            raise InputError(f"incident {number}: {error}") from None
        self._sizes[incident] = 4 + len(found.effects) + sum(1 for _ in incident._shape.vertices())
        self._held += self._sizes[incident]
        return found

    def _forget(self, in_use: Sequence[Incident]) -> None:
        """Once too much is held, drop the oldest until half of the room is free, so that this is seldom done."""
        kept = set(in_use)
        needed = sum(self._sizes.get(incident, 0) for incident in kept)
        for incident in list(self._matches):
            if incident not in kept and self._held > needed + self._spare // 2:
                self._held -= self._sizes.pop(incident)
                del self._matches[incident]
        self._most = needed + self._spare

    def _complaint(self, incident: Incident, number: int, share: float) -> str:
        subject = f"Incident {number}" + (f" ({quoted(incident.name)})" if incident.name else "")
        place = next(incident._shape.vertices(), None)
        if place is None:
            return f"{subject} has no geometry, so it matches no road."
        subject += f" at {place[0]},{place[1]}"
        if share:
            return f"{subject} matches roads only in part ({share:.0%})."
        south, west, north, east = self._planner.volume.bounds
        if south <= place[1] <= north and west <= place[0] <= east and not south <= place[0] <= north:
            return f"{subject} matches no road; are latitude and longitude swapped?"
        return f"{subject} matches no road{' in its direction' if incident._shape.lines else ''}."
