"""The speed limit of a way for one vehicle, and the speed that is really driven there."""

from mapdisc_compiler import units
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.maxspeed import NO_FIGURE, UNLIMITED, national_limits, parse_maxspeed
from mapdisc_compiler.sources.osm.tags import Problems, TagRules, first_key, quote
from mapdisc_formats.disc.roads import RoadClass

_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_WIDTH_KEYS = ("width:carriageway", "width", "est_width")
KEYS = {"maxspeed:advisory", "passing_places", "narrow", *_ZONE_KEYS, *_WIDTH_KEYS}

_TRACK_KMH = 30  # a general limit says nothing of what a track allows
SINGLE_TRACK_METRES, TIGHT_METRES = 4, 5
_LEAST_LANE_METRES = 2


def road_width(tags: Tags, road_class: RoadClass, problems: Problems) -> float | None:
    """In metres, if it is given and believable."""
    if not (key := first_key(tags, _WIDTH_KEYS)) or road_class == RoadClass.FERRY:
        return None
    metres = units.metres(tags[key])
    # On a main road, or one of several lanes, such a figure is a count of lanes or the width of one.
    lanes = 2 if tags.get("lanes", "1") != "1" else 1 if road_class <= RoadClass.TERTIARY else 0
    if not metres or metres <= lanes * _LEAST_LANE_METRES - (lanes > 1):
        problems.add(("ignored", "unreadable or implausible width", quote(key, tags[key])))
        return None
    return metres


def speed_and_limit(
    rules: TagRules, tags: Tags, road_class: RoadClass, side: str, is_two_way: bool, country: str, problems: Problems
) -> tuple[float, float]:
    """In km/h. The speed is 0 where the vehicle keeps off, and the limit where there is none or it is not known."""
    vehicle, is_link = rules.vehicle, tags["highway"].endswith("_link")
    posted = _posted(rules, tags, road_class, side, country, problems)
    advised = parse_maxspeed(tags["maxspeed:advisory"]) if "maxspeed:advisory" in tags else None
    guide = min(filter(None, (posted, advised)), default=None)
    if road_class == RoadClass.TRACK and guide:
        guide = min(guide, _TRACK_KMH)
    general, own = national_limits(vehicle.access, country, road_class)
    speeds = [vehicle.speed(road_class, link=is_link, limit=guide), own if posted else min(general, own)]
    for key in vehicle.caps.keys() & tags.keys():
        speeds += [vehicle.caps[key][value] for value in tags[key].split(";") if value in vehicle.caps[key]]
    if is_two_way and not is_link and road_class > RoadClass.TRUNK:
        width = road_width(tags, road_class, problems) or TIGHT_METRES
        has_one_lane = tags.get("lanes") == "1" and width <= TIGHT_METRES
        if has_one_lane or width < SINGLE_TRACK_METRES or tags.get("passing_places") == "yes":
            speeds.append(vehicle.narrow["single_track"])
        elif width < TIGHT_METRES or tags.get("narrow") == "yes":
            speeds.append(vehicle.narrow["tight"])
    limit = min(posted, own) if posted else 0
    return min(speeds), 0 if limit == UNLIMITED else limit


def _posted(
    rules: TagRules, tags: Tags, road_class: RoadClass, side: str, country: str, problems: Problems
) -> float | None:
    if key := first_key(tags, rules.keys("maxspeed", side)):
        if posted := parse_maxspeed(tags[key], country):
            return posted
        if tags[key].lower() not in NO_FIGURE:
            problems.add(("ignored", "unreadable or implausible maxspeed", quote(key, tags[key])))
    zones = (parse_maxspeed(tags[key], country) for key in _ZONE_KEYS if not tags.get(key, "0")[:1].isdigit())
    if zone := next(filter(None, zones), None):
        return zone
    is_general = country and key and tags[key].lower() == "national"
    return national_limits("", country, road_class)[0] if is_general else None
