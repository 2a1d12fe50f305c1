"""What the tags of a way mean for one vehicle."""

from functools import partial
from typing import NamedTuple

from mapdisc_compiler import units
from mapdisc_compiler.sources.osm import conditions
from mapdisc_compiler.sources.osm.conditions import Timeline
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.maxspeed import NO_FIGURE, parse_maxspeed
from mapdisc_compiler.sources.osm.tags import Access, Problems, TagRules, first_key, quote
from mapdisc_formats.disc.roads import Flag, RoadClass

SIDES = (":forward", ":backward")

_CLASSES = {kind.name.lower(): kind for kind in RoadClass if kind < RoadClass.TRACK} | {"road": RoadClass.UNCLASSIFIED}
_CLASSES |= {f"{kind.name.lower()}_link": kind for kind in RoadClass if kind <= RoadClass.TERTIARY}
# Open only where a tag admits the vehicle.
_PATHS = {"track", "pedestrian", "path", "footway", "cycleway", "bridleway", "busway", "bus_guideway", "raceway"}
_NO_ROADS = {
    *("steps", "proposed", "planned", "construction", "abandoned", "disused", "razed", "dismantled", "no", "escape"),
    *("platform", "corridor", "elevator", "rest_area", "services", "bus_stop", "emergency_bay", "via_ferrata"),
    *("traffic_island", "crossing", "turning_circle", "street_lamp", "ladder"),
}
_CROSSINGS = ("ferry", "shuttle_train")
_YES = {"yes", "1", "true"}
_ONEWAY = {
    **dict.fromkeys(_YES, SIDES[:1]),
    **dict.fromkeys(("-1", "reverse"), SIDES[1:]),
    **dict.fromkeys(("no", "0", "false", "alternating"), SIDES),
    "reversible": (),
}
_UNPAVED = {
    *("unpaved", "compacted", "fine_gravel", "gravel", "shells", "rock", "pebblestone", "ground", "dirt", "earth"),
    *("grass", "mud", "sand", "woodchips", "snow", "ice", "salt", "clay", "soil", "laterite", "dirt/sand"),
}
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_PLAIN_KEYS = {
    *("highway", "route", "area", "construction", "impassable", "status", "service", "junction", "tunnel", "duration"),
    *("foot", "bicycle", "hgv", "hov", "hov:lanes", "maxspeed:advisory", *_ZONE_KEYS),
    *("ford", "bridge"),
}


class Passage(NamedTuple):
    """How one direction of a way can be driven."""

    access: Access
    kmh: float


SHUT = Passage(Access.CLOSED, 0.0)


class Direction(NamedTuple):
    flags: int
    passages: Timeline[Passage]


class WayStyle(NamedTuple):
    road_class: RoadClass
    directions: tuple[Direction, Direction]
    crossing_seconds: float  # of a whole ferry way, or 0
    wait_seconds: float  # once for the whole way


def strictest(passages: list[Passage]) -> Passage:
    return Passage(min(passage.access for passage in passages), min(passage.kmh for passage in passages))


def _or_for_access(through: Passage, local: Passage) -> Passage:
    return through if through.access or not local.access else Passage(Access.LOCAL, local.kmh)


class WayRules(TagRules):
    def relevant_keys(self) -> set[str]:
        return self.all_keys("oneway", "maxspeed", "toll") | _PLAIN_KEYS | set(self.vehicle.caps)

    def style(self, tags: Tags, problems: Problems) -> WayStyle | None:
        """None for a way that the vehicle can never use."""
        road_class = _road_class(tags, problems)
        if road_class is None:
            return None
        forward, backward = (
            Direction(self._flags(tags, road_class, side), self._passages(tags, road_class, side, problems))
            for side in SIDES
        )
        if forward.passages.keys() == backward.passages.keys() == {SHUT}:
            if tags.get("oneway") == "reversible":
                problems.add(("ignored", "reversible road without times", ""))
            return None
        seconds = None
        if road_class == RoadClass.FERRY and "duration" in tags:
            seconds = units.seconds(tags["duration"])
            if not seconds or seconds > 14 * 86400:
                problems.add(("ignored", "unreadable duration", quote("duration", tags["duration"])))
                seconds = None
        wait = self.vehicle.delays["alternating"] if tags.get("oneway") == "alternating" else 0
        return WayStyle(road_class, (forward, backward), seconds or 0, wait)

    def _passages(self, tags: Tags, road_class: RoadClass, side: str, problems: Problems) -> Timeline[Passage]:
        judge = partial(self._passage, road_class=road_class, side=side, problems=problems)
        return conditions.with_purposes(tags, self.vehicle, judge, strictest, _or_for_access, problems)

    def _passage(self, tags: Tags, road_class: RoadClass, side: str, problems: Problems) -> Passage:
        access = self._access(tags, road_class, side, problems)
        if not access or side not in self._open_sides(tags, problems) or not self.fits(tags, side, problems):
            return SHUT
        kmh = self._speed(tags, road_class, side, problems)
        return Passage(access, kmh) if kmh else SHUT

    def _access(self, tags: Tags, road_class: RoadClass, side: str, problems: Problems) -> Access:
        key = self.access_key(tags, side)
        if key is None or key.startswith("access"):
            # A general access tag does not open a footway or a passenger ferry to motor vehicles.
            if road_class == RoadClass.TRACK and (key is None or tags["highway"] != "track"):
                return Access.CLOSED
            if road_class == RoadClass.FERRY and tags.get("hgv") != "yes" and ("foot" in tags or "bicycle" in tags):
                if tags.get("access") == "yes" or {tags.get("foot", "no"), tags.get("bicycle", "no")} == {"no"}:
                    problems.add(
                        ("ignored", "ferry with tags for walkers or cyclists, and none for motor vehicles", "")
                    )
                return Access.CLOSED
            if tags.get("service") == "emergency_access":
                return Access.CLOSED
        access = self.access(tags, key, problems) if key else Access.OPEN
        shared_rides_only = set(tags.get("hov:lanes", tags.get("hov", "")).split("|")) == {"designated"}
        return min(access, Access.LOCAL) if shared_rides_only else access

    def _open_sides(self, tags: Tags, problems: Problems) -> tuple[str, ...]:
        key = first_key(tags, self.keys("oneway"))
        if key is None:
            implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
            return SIDES[:1] if implied else SIDES
        if tags[key].lower() not in _ONEWAY:
            problems.add(("repaired", "unknown oneway value: taken as yes", quote(key, tags[key])))
        return _ONEWAY.get(tags[key].lower(), SIDES[:1])

    def _speed(self, tags: Tags, road_class: RoadClass, side: str, problems: Problems) -> float:
        if road_class == RoadClass.FERRY:
            return self.vehicle.speeds[tags["route"]]
        limit = self._limit(tags, side, problems)
        if road_class == RoadClass.TRACK and limit:  # a general limit says nothing of what a track allows
            limit = min(limit, 30)
        kmh = self.vehicle.speed(road_class, link=tags["highway"].endswith("_link"), limit=limit)
        return min([kmh, *(caps[tags[key]] for key, caps in self.vehicle.caps.items() if tags.get(key) in caps)])

    def _limit(self, tags: Tags, side: str, problems: Problems) -> float | None:
        posted = None
        if key := first_key(tags, self.keys("maxspeed", side)):
            posted = parse_maxspeed(tags[key])
            if posted is None and tags[key].lower() not in NO_FIGURE:
                problems.add(("ignored", "unreadable or implausible maxspeed", quote(key, tags[key])))
        zones = (parse_maxspeed(tags[key]) for key in _ZONE_KEYS if ":" in tags.get(key, ""))
        posted = posted or next(filter(None, zones), None)
        advised = parse_maxspeed(tags["maxspeed:advisory"]) if "maxspeed:advisory" in tags else None
        return min(filter(None, (posted, advised)), default=None)

    def _flags(self, tags: Tags, road_class: RoadClass, side: str) -> int:
        toll_key = first_key(tags, self.keys("toll", side))
        at_times = any("yes" in value for key, value in tags.items() if key.startswith("toll") and "@" in value)
        facts = [
            (Flag.TOLL, at_times or (toll_key and tags[toll_key] != "no")),
            (Flag.FERRY, road_class == RoadClass.FERRY),
            (Flag.TUNNEL, tags.get("tunnel", "no") not in ("no", "building_passage", "culvert")),
            (Flag.MOTORWAY, road_class == RoadClass.MOTORWAY),
            (Flag.ROUNDABOUT, tags.get("junction") in ("roundabout", "circular")),
            (Flag.UNPAVED, road_class != RoadClass.FERRY and _is_unpaved(tags)),
            (Flag.FORD, tags.get("ford", "no") != "no"),
            (Flag.BRIDGE, tags.get("bridge", "no") != "no"),
            (Flag.TRAIN, tags.get("route") == "shuttle_train"),
            (Flag.LINK, tags.get("highway", "").endswith("_link")),
        ]
        return sum(flag for flag, holds in facts if holds)


def _is_unpaved(tags: Tags) -> bool:
    if surface := tags.get("surface"):
        return not _UNPAVED.isdisjoint(surface.split(";"))
    return tags.get("tracktype", "grade2" if tags.get("highway") == "track" else "grade1") != "grade1"


def _road_class(tags: Tags, problems: Problems) -> RoadClass | None:
    highway = tags.get("highway")
    if tags.get("area") in _YES or tags.get("impassable") in _YES or tags.get("status") == "impassable":
        return None
    if tags.get("route") in _CROSSINGS:
        return RoadClass.FERRY
    if highway is None or highway in _NO_ROADS:
        return None
    if highway not in _CLASSES and highway not in _PATHS:
        problems.add(("ignored", "unknown kind of highway", quote("highway", highway)))
        return None
    if tags.get("construction", "no") not in ("no", "minor", "widening"):
        if highway in _CLASSES:
            problems.add(("ignored", "road tagged as under construction", quote("construction", tags["construction"])))
        return None
    return _CLASSES.get(highway, RoadClass.TRACK)
