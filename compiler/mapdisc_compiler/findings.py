"""What a compile ignored, repaired or cut off, so that nothing is dropped in silence."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

Action = Literal["ignored", "repaired", "cut off"]


@dataclass
class Findings:
    """Source ids, such as "way/12" or "links.csv:7", by what was done and why."""

    _sources: dict[tuple[Action, str], list[str]] = field(default_factory=dict)

    def add(self, action: Action, cause: str, sources: Iterable[str]) -> None:
        """Record one kind of finding. `cause` is a fixed phrase; a source may carry a detail after its id."""
        if listed := list(sources):
            self._sources.setdefault((action, cause), []).extend(listed)

    def as_list(self) -> list[dict[str, Any]]:
        return [
            {"action": action, "cause": cause, "count": len(sources), "sources": sources}
            for (action, cause), sources in sorted(self._sources.items())
        ]
