"""What the tags of a way mean for one vehicle."""

from functools import partial
from typing import NamedTuple

from mapdisc_compiler import units
from mapdisc_compiler.locality import Place
from mapdisc_compiler.sources.osm import conditions, implied, speeds
from mapdisc_compiler.sources.osm.conditions import Timeline
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.lanes import Lanes
from mapdisc_compiler.sources.osm.tags import Access, Problems, TagRules, first_key, quote
from mapdisc_compiler.sources.osm.tolls import Tolls
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import Flag, RoadClass

SIDES = (":forward", ":backward")

_CLASSES = {kind.name.lower(): kind for kind in RoadClass if kind < RoadClass.TRACK} | {"road": RoadClass.UNCLASSIFIED}
_CLASSES |= {f"{kind.name.lower()}_link": kind for kind in RoadClass if kind <= RoadClass.TERTIARY}
_CLASSES |= {"track": RoadClass.TRACK, "busway": RoadClass.TERTIARY, "ford": RoadClass.UNCLASSIFIED}
# Open only where a tag admits the vehicle.
_PATHS = {"pedestrian", "path", "footway", "cycleway", "bridleway", "bus_guideway", "raceway"}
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
    **dict.fromkeys(("no", "0", "false"), SIDES),
    "reversible": (),
}
UNPAVED_SURFACES = {
    *("unpaved", "compacted", "fine_gravel", "gravel", "shells", "rock", "pebblestone", "ground", "dirt", "earth"),
    *("grass", "mud", "sand", "woodchips", "snow", "ice", "salt", "clay", "soil", "laterite", "dirt/sand"),
}
_OFF_ROAD = {"tracktype": ("grade4", "grade5"), "smoothness": ("horrible", "very_horrible"), "4wd_only": ("yes",)}
SQUEEZE = 0.8  # of its own width: on such a road a vehicle gets along with its wheels on the verge
_BUSWAY_KEYS = ("busway", "busway:left", "busway:right")
_PLAIN_KEYS = {
    *("highway", "route", "area", "construction", "impassable", "status", "service", "junction", "tunnel", "duration"),
    *("foot", "bicycle", "hgv", "hov", "hov:conditional", "ford", "bridge", "driving_side"),
}


class Passage(NamedTuple):
    """How one direction of a way can be driven."""

    access: Access
    kmh: float
    limit: float = 0  # the km/h that this vehicle may do there; 0 if there is no limit, or none is known


SHUT = Passage(Access.CLOSED, 0.0)


class Direction(NamedTuple):
    flags: int
    passages: Timeline[Passage]
    is_toll_free: bool = False  # by its own tags, whatever booths stand on it


class WayStyle(NamedTuple):
    road_class: RoadClass
    directions: tuple[Direction, Direction]
    crossing_seconds: float  # of a whole ferry way, or 0
    wait_seconds: float  # once for the whole way
    admits_passengers: bool = False
    keeps_left: bool | None = None  # where its tags say so


def strictest(passages: list[Passage]) -> Passage:
    access, kmh, limits = zip(*passages, strict=True)
    return Passage(min(access), min(kmh), min(filter(None, limits), default=0)) if min(access) else SHUT


def _or_for_access(through: Passage, local: Passage) -> Passage:
    return through if through.access or not local.access else local._replace(access=Access.LOCAL)


class WayRules(TagRules):
    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__(vehicle)
        self._lanes, self._tolls = Lanes(self), Tolls(self)

    def relevant_keys(self) -> set[str]:
        keys = self.all_keys("oneway", "maxspeed") | _PLAIN_KEYS | set(self.vehicle.caps) | speeds.KEYS
        keys |= self._lanes.keys | self._tolls.keys | implied.EXEMPTION_KEYS | set(implied.HOURS_KEYS)
        return keys | set(_BUSWAY_KEYS if self.vehicle.access == "bus" else ())

    def may_serve(self, tags: Tags) -> bool:
        """False for a way that needs no further look, wherever it lies."""
        problems: Problems = set()
        if _road_class(tags, problems) is None:
            return bool(problems)
        is_path = tags.get("highway") in _PATHS and tags.get("route") not in _CROSSINGS
        return not is_path or any(key.startswith(self.vehicle.modes) and tags[key] != "no" for key in tags)

    def style(self, tags: Tags, problems: Problems, place: Place | None = None) -> WayStyle | None:
        """None for a way that the vehicle can never use."""
        road_class = _road_class(tags, problems)
        if road_class is None:
            return None
        tags = implied.with_exemptions(implied.with_hours(tags, place, problems), self)
        forward, backward = (self._direction(tags, road_class, side, place, problems) for side in SIDES)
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
        takes_turns = tags.get("oneway") == "alternating" and not _is_one_way_by_kind(tags)
        wait = self.vehicle.delays["alternating"] if takes_turns else 0
        keeps_left = {"left": True, "right": False}.get(tags.get("driving_side", ""))
        return WayStyle(road_class, (forward, backward), seconds or 0, wait, self.admits_passengers(tags), keeps_left)

    def _direction(
        self, tags: Tags, road_class: RoadClass, side: str, place: Place | None, problems: Problems
    ) -> Direction:
        country = place.country if place else ""
        judge = partial(self._passage, road_class=road_class, side=side, country=country, problems=problems)
        passages = conditions.with_purposes(tags, self.vehicle, judge, strictest, _or_for_access, problems, place)
        pays = self._tolls.is_due(tags, side, place, problems)
        return Direction(_flags(tags, road_class) | Flag.TOLL.value * bool(pays), passages, pays is False)

    def _passage(self, tags: Tags, road_class: RoadClass, side: str, country: str, problems: Problems) -> Passage:
        sides = self._open_sides(tags, problems)
        if side not in sides:
            return SHUT
        best = SHUT
        for lane in self._lanes.each(tags, side, len(sides) == 1, problems):
            if not (access := self._access(lane, road_class, side, problems)) or not self.fits(lane, side, problems):
                continue
            if road_class == RoadClass.FERRY:
                kmh, limit = self.vehicle.speeds[tags["route"]], 0.0
            else:
                is_two_way = len(sides) == 2 and tags.get("oneway", "no") == "no"
                kmh, limit = speeds.speed_and_limit(self, lane, road_class, side, is_two_way, country, problems)
            best = max(best, Passage(access, kmh, limit) if kmh else SHUT)
        return best

    def _access(self, tags: Tags, road_class: RoadClass, side: str, problems: Problems) -> Access:
        key = self.access_key(tags, side)
        if key is None or key.startswith("access"):
            access = self._general_access(tags, key, road_class, problems)
        else:
            access = self.access(tags, key, problems)
        if not access:
            return access
        is_reserved = tags.get("hov") == "designated" and tags.get(key or "") != "designated"
        is_reserved &= self.vehicle.access not in ("bus", "coach")
        is_rough = tags.get("4wd_only") == "yes" or tags.get("smoothness") == "very_horrible"
        is_rough &= road_class > RoadClass.TERTIARY  # on a main road, that is a complaint about potholes
        room = (speeds.road_width(tags, road_class, problems) or 1000) / (self.vehicle.dimensions["width"] or 1)
        fitness = Access.CLOSED if room < SQUEEZE else Access.LOCAL if room < 1 or is_rough else Access.OPEN
        others = self.load_access(tags, side, problems), implied.open_now(tags)
        return min(access, fitness, Access.LOCAL if is_reserved else Access.OPEN, *others)

    def _general_access(self, tags: Tags, key: str | None, road_class: RoadClass, problems: Problems) -> Access:
        """Where no tag is for motor vehicles. `access` does not open a footway or a passenger ferry to them."""
        highway = "" if road_class == RoadClass.FERRY else tags["highway"]
        is_bus = self.vehicle.access == "bus" and tags.get("access") != "private"
        if highway == "busway":
            return Access.OPEN if is_bus else Access.CLOSED
        if tags.get("service") in ("bus", "busway") and (is_bus or key is None):
            return Access.OPEN if is_bus else Access.LOCAL
        if highway in _PATHS or tags.get("service") == "emergency_access":
            return Access.CLOSED
        if highway == "track" and key is None:
            is_off_road = any(tags.get(name) in values for name, values in _OFF_ROAD.items())
            return Access.CLOSED if is_off_road else Access.LOCAL
        # A train that is mapped as a shuttle carries cars by definition.
        if tags.get("route") == "ferry" and tags.get("hgv") != "yes" and ("foot" in tags or "bicycle" in tags):
            if tags.get("access") == "yes" or tags.get("foot", "no") == tags.get("bicycle", "no") == "no":
                problems.add(("ignored", "ferry with tags for walkers or cyclists, and none for motor vehicles", ""))
            return Access.CLOSED
        return self.access(tags, key, problems) if key else Access.OPEN

    def _open_sides(self, tags: Tags, problems: Problems) -> tuple[str, ...]:
        keys = self.keys("oneway")
        if self.vehicle.is_heavy and tags.get("oneway:motorcar") == "no":
            keys = [key for key in keys if key != "oneway:motorcar"]
        key = first_key(tags, keys)
        if key == "oneway" and any(tags.get(name, "").startswith("opposite") for name in _BUSWAY_KEYS):
            return SIDES
        if key is None or tags[key].lower() == "alternating":
            return SIDES[:1] if _is_one_way_by_kind(tags) else SIDES
        if tags[key].lower() not in _ONEWAY:
            problems.add(("repaired", "unknown oneway value: taken as yes", quote(key, tags[key])))
        return _ONEWAY.get(tags[key].lower(), SIDES[:1])


def _is_one_way_by_kind(tags: Tags) -> bool:
    return tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")


def _flags(tags: Tags, road_class: RoadClass) -> int:
    facts = [
        (Flag.FERRY, road_class == RoadClass.FERRY),
        (Flag.TUNNEL, tags.get("tunnel", "no") not in ("no", "building_passage", "culvert")),
        (Flag.MOTORWAY, road_class == RoadClass.MOTORWAY),
        (Flag.ROUNDABOUT, tags.get("junction") in ("roundabout", "circular")),
        (Flag.UNPAVED, road_class != RoadClass.FERRY and _is_unpaved(tags)),
        (Flag.FORD, tags.get("ford", "no") != "no" or tags.get("highway") == "ford"),
        (Flag.BRIDGE, tags.get("bridge", "no") != "no"),
        (Flag.TRAIN, tags.get("route") == "shuttle_train"),
        (Flag.LINK, tags.get("highway", "").endswith("_link")),
    ]
    return sum(flag for flag, holds in facts if holds)


def _is_unpaved(tags: Tags) -> bool:
    if surface := tags.get("surface"):
        return not UNPAVED_SURFACES.isdisjoint(surface.split(";"))
    is_soft = tags.get("highway") == "track" or "yes" in map(tags.get, ("ice_road", "winter_road", "4wd_only"))
    return tags.get("tracktype", "grade2" if is_soft else "grade1") != "grade1"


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
