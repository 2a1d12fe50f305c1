"""Applies incidents to queries, and remembers where they lie so that each is matched once."""

from collections.abc import Sequence
from datetime import datetime

from mapdisc.incidents.incident import Incident, geometry_of, terms_of
from mapdisc.incidents.matching import Match, hinders, match
from mapdisc.incidents.reading import Reader
from mapdisc.incidents.times import window_at
from mapdisc.planning.planner import Index, Planner
from mapdisc.search.query import Effect
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import quoted

_WELL_MATCHED = 0.8
_MOST_COMPLAINTS = 20  # a feed may cover far more than the map
_BYTES_PER_ITEM = 250  # an effect or a vertex, as Python objects


class Board:
    """Keeps the matches of one query's incidents, and of others up to a sixteenth of the disc's budget.

    It is used under the store's lock.
    """

    def __init__(self, index: Index) -> None:
        self._index = index
        self.read = Reader().read
        self._matches: dict[Incident, Match] = {}  # the oldest first
        self._sizes: dict[Incident, int] = {}
        self._held = 0
        self._most = self._spare = index.volume.store.budget // 16 // _BYTES_PER_ITEM

    def in_force(
        self,
        planner: Planner,
        incidents: Sequence[Incident],
        depart: datetime | None,
        now: datetime | None = None,
        *,
        only: Sequence[int] | None = None,
    ) -> tuple[tuple[Effect, ...], tuple[str, ...]]:
        """The effects of these incidents, and notices about them. Without a departure, those in force `now` apply.

        `only` are the indices of those that count.
        """
        effects: list[Effect] = []
        notices = []
        left_out = unmatched = 0
        has_limits = False
        try:
            for index in range(len(incidents)) if only is None else only:
                number, incident = index + 1, incidents[index]
                if not hinders(incident):
                    continue
                window, has_limits = None, has_limits or any(terms_of(incident)[:2])
                if incident.start is not None or incident.end is not None:
                    now = depart or now or datetime.now(self._index.zone)
                    window = window_at(incident.start, incident.end, now)
                    if depart is None and not window[0] <= now.timestamp() < window[1]:
                        left_out += 1
                        continue
                found, share = self._matches.get(incident) or self._match(planner, incident, number)
                effects += [Effect(*effect[:5], *window) for effect in found] if window and depart else found
                if share < _WELL_MATCHED and (unmatched := unmatched + 1) <= _MOST_COMPLAINTS:
                    notices.append(self._complaint(incident, number, share))
        finally:
            if self._held > self._most:
                self._forget(incidents)
        if unmatched > _MOST_COMPLAINTS:
            notices.append(f"More incidents match no road, or only in part ({unmatched - _MOST_COMPLAINTS}).")
        if has_limits and "vehicle" not in self._index.volume.metadata:
            notices.append(
                "This disc does not say what its vehicle is, so work zones set it no limits; compile it again."
            )
        if left_out:
            notices.append(f"Incidents that are not in force now were left out ({left_out}); give a departure time.")
        return tuple(effects), tuple(notices)

    def _match(self, planner: Planner, incident: Incident, number: int) -> Match:
        try:
            found = self._matches[incident] = match(planner, incident)
        except InputError as error:
            raise InputError(f"incident {number}: {error}") from None
        self._sizes[incident] = 4 + len(found.effects) + sum(1 for _ in geometry_of(incident).vertices())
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
        place = next(geometry_of(incident).vertices(), None)
        if place is None:
            return f"{subject} has no geometry, so it matches no road."
        subject += f" at {place[0]},{place[1]}"
        if share:
            return f"{subject} matches roads only in part ({share:.0%})."
        south, west, north, east = self._index.volume.bounds
        if south <= place[1] <= north and west <= place[0] <= east and not south <= place[0] <= north:
            return f"{subject} matches no road; are latitude and longitude swapped?"
        return f"{subject} matches no road{' in its direction' if geometry_of(incident).lines else ''}."
