"""What the tags of a node on a road mean for one vehicle: barriers, delays and motorway exits."""

from functools import partial
from typing import NamedTuple

from mapdisc_compiler import units
from mapdisc_compiler.locality import Place
from mapdisc_compiler.sources.osm import conditions, implied
from mapdisc_compiler.sources.osm.conditions import Timeline
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.tags import Access, Problems, TagRules, printable
from mapdisc_compiler.sources.osm.tolls import Tolls
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import Flag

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
    *("kerb:height", "height", "width", "ford", "opening_hours", "seasonal"),
}
_HIGHEST_KERB_METRES = 0.08
_SIDES = (":forward", ":backward")


class NodeStyle(NamedTuple):
    access: Timeline[Access]
    delays: tuple[float, float]  # seconds, along the way and against it
    exit_ref: str
    exit_to: str
    flags: tuple[int, int] = (0, 0)  # for the road that it lies on, in each direction
    admits_passengers: bool = False


def _strictest(readings: list[Access]) -> Access:
    return min(readings)


def _or_for_access(through: Access, local: Access) -> Access:
    return max(through, min(local, Access.LOCAL))


class NodeRules(TagRules):
    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__(vehicle)
        self._tolls = Tolls(self)

    def relevant_keys(self) -> set[str]:
        keys = self.all_keys() | _PLAIN_KEYS | self._tolls.keys | implied.EXEMPTION_KEYS
        return keys | {"barrier:conditional", "locked:conditional"}

    def style(self, tags: Tags, problems: Problems, place: Place | None = None) -> NodeStyle:
        if tags.get("barrier", "no") != "no":  # on any other node, hours are those of a shop or a machine
            tags = implied.with_hours(tags, place, problems)
        tags = implied.with_exemptions(tags, self)
        judge = partial(self._access, problems=problems)
        access = conditions.with_purposes(tags, self.vehicle, judge, _strictest, _or_for_access, problems, place)
        signs = tags if tags.get("highway") == "motorway_junction" else {}
        delays = (0, 0) if set(access) == {Access.CLOSED} else self._delays(tags)
        forward, backward = (self._flags(tags, side, place, problems) for side in _SIDES)
        exit_ref, exit_to = printable(signs.get("ref", "")), signs.get("exit_to", "")
        return NodeStyle(access, delays, exit_ref, exit_to, (forward, backward), self.admits_passengers(tags))

    def _flags(self, tags: Tags, side: str, place: Place | None, problems: Problems) -> int:
        is_booth = tags.get("barrier") == "toll_booth"
        pays = self._tolls.is_due(tags, side, place, problems)
        pays = is_booth if pays is None else pays  # many a gantry is for lorries only, and does not say so
        faces = tags.get("direction") not in ("forward", "backward") or side.endswith(tags["direction"])
        is_ford = tags.get("ford", "no") != "no" or tags.get("highway") == "ford"
        return int(Flag.TOLL * (pays and faces) | Flag.FORD * is_ford)

    def _access(self, tags: Tags, problems: Problems) -> Access:
        barrier = tags.get("barrier") or "no"
        opening = units.metres(tags.get("width", "")) if barrier in _GATES else None
        if not self.fits(tags, "", problems) or (opening and opening < self.vehicle.dimensions["width"]):
            return Access.CLOSED
        is_crossing = tags.get("highway") == "crossing" or "railway" in tags
        # On a crossing, access tags speak of the path or the track that crosses.
        if (key := self.access_key(tags, "")) and not (is_crossing and barrier == "no"):
            access = self.access(tags, key, problems)
        else:
            access = Access.OPEN if self._passes(tags, barrier, is_crossing) else Access.CLOSED
        return min(access, self.load_access(tags, "", problems), implied.open_now(tags))

    def _passes(self, tags: Tags, barrier: str, is_crossing: bool) -> bool:
        if barrier == "kerb":
            # One that a road for cars runs over is a dropped kerb, unless it says otherwise.
            metres = units.metres(tags.get("kerb:height") or tags.get("height", ""))
            is_high = tags.get("kerb") in ("raised", "regular") if metres is None else metres > _HIGHEST_KERB_METRES
            return is_crossing or not is_high
        return (
            barrier in _PASSABLE
            or (barrier in _GATES and (tags.get("locked") != "yes" or "opening_hours" in tags))
            or (barrier == "bollard" and tags.get("bollard") == "rising")
            or (barrier in ("bus_trap", "sump_buster") and self.vehicle.access == "bus")
        )

    def _delays(self, tags: Tags) -> tuple[float, float]:
        delays = self.vehicle.delays
        barrier, highway = tags.get("barrier", ""), tags.get("highway", "")
        if barrier in _GATES or barrier == "bollard":
            barrier = "gate"
        both = delays[barrier] if barrier in ("gate", "toll_booth", "border_control") else 0
        signal = delays[highway] if highway in ("traffic_signals", "stop") else 0
        facing = tags.get("traffic_signals:direction", tags.get("direction"))
        return both + signal * (facing != "backward"), both + signal * (facing != "forward")
