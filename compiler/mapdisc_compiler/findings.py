"""What a compile ignored, repaired or cut off, so that nothing is dropped in silence."""

import json
import re
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

Action = Literal["ignored", "repaired", "cut off"]
Kind = tuple[Action, str]

_NUMBERED = re.compile(r"(.*?[/:])(-?\d{1,20})")


@dataclass
class Findings:
    """Source ids, such as "way/12" or "links.csv:7", by what was done and why."""

    added: dict[Kind, list[str]] = field(default_factory=dict)
    merged: dict[Kind, list[bytes]] = field(default_factory=dict)  # packed lists: a few bytes a source

    def add(self, action: Action, cause: str, sources: Iterable[str]) -> None:
        """Record one kind of finding. `cause` is a fixed phrase; a source may carry a detail after its id."""
        if listed := list(sources):
            self.added.setdefault((action, cause), []).extend(listed)

    def merge(self, other: "Findings") -> None:
        """Take in those of a part of the map. Merged sources are listed once each, in order of id."""
        for kind, sources in other.added.items():
            self.merged.setdefault(kind, []).append(zlib.compress(json.dumps(sources).encode(), 1))
        for kind, parts in other.merged.items():
            self.merged.setdefault(kind, []).extend(parts)

    def packed(self) -> "Findings":
        """The same in little room, as a task returns them."""
        packed = Findings()
        packed.merge(self)
        return packed

    def only(self, is_kept: Callable[[str], bool]) -> "Findings":
        """Those about some of the sources."""
        kept = Findings()
        for action, cause in self.kinds():
            kept.add(action, cause, filter(is_kept, self.sources(action, cause)))
        return kept

    def kinds(self) -> list[Kind]:
        return sorted(self.added.keys() | self.merged.keys())

    def sources(self, action: Action, cause: str) -> list[str]:
        own, parts = self.added.get((action, cause), []), self.merged.get((action, cause))
        if not parts:
            return own
        return sorted({*own, *(source for part in parts for source in json.loads(zlib.decompress(part)))}, key=_by_id)

    def as_list(self) -> list[dict[str, Any]]:
        listed = ((action, cause, self.sources(action, cause)) for action, cause in self.kinds())
        return [
            {"action": action, "cause": cause, "count": len(sources), "sources": sources}
            for action, cause, sources in listed
        ]


def _by_id(source: str) -> str:
    """One text, which takes less room than a tuple."""
    found = _NUMBERED.match(source)
    return f"{found[1]}{int(found[2]) + 10**20:021}{source}" if found else source
