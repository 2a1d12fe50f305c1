"""What the tags of a node on a road mean for one vehicle: barriers, delays and motorway exits."""

from functools import partial
from typing import NamedTuple

from mapdisc_compiler.sources.osm import conditions
from mapdisc_compiler.sources.osm.conditions import Timeline
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.tags import Access, Problems, TagRules, printable

_GATES = {
    "gate",
    "lift_gate",
    "swing_gate",
    "sliding_gate",
    "sliding_beam",
    "bump_gate",
    "hampshire_gate",
    "checkpoint",
}
_PASSABLE = {"no", "cattle_grid", "border_control", "toll_booth", "sally_port", "entrance", "arch", "height_restrictor"}
_PLAIN_KEYS = {
    *("barrier", "bollard", "kerb", "locked", "highway", "railway"),
    *("direction", "traffic_signals:direction", "ref", "exit_to"),
}


class NodeStyle(NamedTuple):
    access: Timeline[Access]
    delays: tuple[float, float]  # seconds, along the way and against it
    exit_ref: str
    exit_to: str


def _strictest(readings: list[Access]) -> Access:
    return min(readings)


def _or_for_access(through: Access, local: Access) -> Access:
    return max(through, min(local, Access.LOCAL))


class NodeRules(TagRules):
    def relevant_keys(self) -> set[str]:
        return self.all_keys() | _PLAIN_KEYS | {"barrier:conditional", "locked:conditional"}

    def style(self, tags: Tags, problems: Problems) -> NodeStyle:
        judge = partial(self._access, problems=problems)
        access = conditions.with_purposes(tags, self.vehicle, judge, _strictest, _or_for_access, problems)
        signs = tags if tags.get("highway") == "motorway_junction" else {}
        delays = (0, 0) if set(access) == {Access.CLOSED} else self._delays(tags)
        return NodeStyle(access, delays, printable(signs.get("ref", "")), signs.get("exit_to", ""))

    def _access(self, tags: Tags, problems: Problems) -> Access:
        if not self.fits(tags, "", problems):
            return Access.CLOSED
        barrier = tags.get("barrier") or "no"
        is_crossing = tags.get("highway") == "crossing" or "railway" in tags
        # On a crossing, access tags speak of the path or the track that crosses.
        if (key := self.access_key(tags, "")) and not (is_crossing and barrier == "no"):
            return self.access(tags, key, problems)
        passable = (
            barrier in _PASSABLE
            or (barrier in _GATES and tags.get("locked") != "yes")
            or (barrier == "bollard" and tags.get("bollard") == "rising")
            or (barrier == "kerb" and (is_crossing or tags.get("kerb") in ("lowered", "flush", "no")))
        )
        return Access.OPEN if passable else Access.CLOSED

    def _delays(self, tags: Tags) -> tuple[float, float]:
        delays = self.vehicle.delays
        barrier, highway = tags.get("barrier", ""), tags.get("highway", "")
        if barrier in _GATES or barrier == "bollard":
            barrier = "gate"
        both = delays[barrier] if barrier in ("gate", "toll_booth", "border_control") else 0
        signal = delays[highway] if highway in ("traffic_signals", "stop") else 0
        facing = tags.get("traffic_signals:direction", tags.get("direction"))
        return both + signal * (facing != "backward"), both + signal * (facing != "forward")
