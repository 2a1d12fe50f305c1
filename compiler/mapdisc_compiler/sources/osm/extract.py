"""The ways, relations and nodes of a map, or of one of its tiles, as arrays: in order of id, each object once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.objects import Ids, Nodes, Relation, Tags, Ways, decode_tags
from mapdisc_compiler.sources.osm.versions import ID, NODE_COUNT
from mapdisc_formats.errors import InputError

__all__ = ["Extracts", "Ids", "Nodes", "Relation", "Tags", "Ways", "decode_tags"]

MAX_WAY_NODES = 100_000
MAX_POINTS = 1_000_000_000
ROAD_KEYS = ("highway", "route")


class Extracts(ABC):
    def __init__(self, findings: Findings, timestamp: str) -> None:
        self._findings, self._timestamp = findings, timestamp

    @property
    @abstractmethod
    def size(self) -> int:
        """The bytes of the files that each reading goes through."""

    @property
    def date(self) -> datetime | None:
        """The newest moment in the files' headers; for a file without one, that of its newest object read so far."""
        return datetime.fromisoformat(self._timestamp) if self._timestamp else None

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Around the reading of other things than roads, which leaves the findings and the date as they are."""
        findings, timestamp, self._findings = self._findings, self._timestamp, Findings()
        try:
            yield
        finally:
            self._findings, self._timestamp = findings, timestamp

    @abstractmethod
    def ways(
        self, tags: TagSets, signs: TagSets, relation_types: Sequence[str], keys: Sequence[str] = ROAD_KEYS
    ) -> tuple[Ways, list[Relation]]:
        """The ways with any of these keys, and the relations of these types; given neither, all of both."""

    @abstractmethod
    def ways_by_id(self, ids: Ids, tags: TagSets, signs: TagSets) -> Ways:
        """Those of the ways with these sorted ids that the map has, whatever their tags. It costs a reading."""

    @abstractmethod
    def want_nodes(self, ids: Ids, tags: TagSets, *, and_tagged: bool = False) -> Callable[[], Nodes]:
        """As `nodes`, for later. Nodes are read once, for all that were wanted before the first are fetched."""

    def nodes(self, ids: Ids, tags: TagSets, *, and_tagged: bool = False) -> Nodes:
        """The nodes with these sorted ids; with `and_tagged`, also those that have a tag set."""
        return self.want_nodes(ids, tags, and_tagged=and_tagged)()


def relation_tags(types: Sequence[str]) -> list[str]:
    """A "key=value" also stands for a type."""
    return [kind if "=" in kind else f"type={kind}" for kind in types]


def check_limits(path: Path, ways: Ids, points: int) -> None:
    if len(too_long := ways[ways[:, NODE_COUNT] > MAX_WAY_NODES, ID]):
        raise InputError(f"{path}: way {too_long[0]} is past the limit of {MAX_WAY_NODES:,} nodes")
    if points > MAX_POINTS:
        raise InputError(f"{path}: the roads are past the limit of {MAX_POINTS:,} points")
