"""Tags that state a condition or an exemption in words of their own, rewritten as conditional tags."""

import re

from mapdisc_compiler import units
from mapdisc_compiler.locality import COUNTRIES, Place
from mapdisc_compiler.sources.osm import conditions
from mapdisc_compiler.sources.osm.days import MONTH, SEASON
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.hours import parse_hours
from mapdisc_compiler.sources.osm.tags import LIMITS, Access, Problems, TagRules, quote, values_of

HOURS_KEYS = ("opening_hours", "seasonal", "ice_road", "winter_road")
_EXEMPT = ("destination", "delivery")
EXEMPTION_KEYS = {f"{limit}:{purpose}" for limit in LIMITS for purpose in (*_EXEMPT, "except")}

# No map has these keys: they say whether it is open now, by its hours and by the season.
_BY_HOURS, _BY_SEASON = "(opening_hours)", "(seasonal)"
_STATES = {"yes": Access.OPEN, "maybe": Access.LOCAL, "no": Access.CLOSED}
_DATES = re.compile(rf"{MONTH}|{SEASON}")
_HEAVIEST_AREA_LIMIT = 7.5  # tonnes; a higher limit beside `hgv=destination` is a sign of its own


def open_now(tags: Tags) -> Access:
    """For the result of `with_hours`, in one of its phases."""
    return min(_STATES[tags.get(key) or "yes"] for key in (_BY_HOURS, _BY_SEASON))


def with_hours(tags: Tags, place: Place | None, problems: Problems) -> Tags:
    """With the opening hours and the season of a road, ferry or gate as conditions."""
    hours = tags.get("opening_hours", "")
    if hours and hours != "24/7":
        tags = {**tags, **_open_during(_BY_HOURS, "opening_hours", hours, place, problems)}
    seasons = values_of(tags.get("seasonal", "no"))
    is_frozen = "yes" in (tags.get("ice_road"), tags.get("winter_road")) or tags.get("surface") == "ice"
    if is_frozen and seasons in (["no"], ["yes"]) and tags.get("seasonal") != "no":
        seasons = ["winter"]
    # Dates say more than the name of a season.
    conditional = [text for key, text in tags.items() if re.match("(access|.*vehicle|motorcar):conditional", key)]
    is_vague = not set(seasons) <= COUNTRIES["seasons"].keys()
    if seasons == ["no"] or any(_DATES.search(text) for text in (hours, *conditional * is_vague)):
        return tags
    if seasons != ["yes"]:
        known = [season for season in seasons if season in COUNTRIES["seasons"]]
        text = ",".join(seasons) if known else tags["seasonal"]
        return {**tags, **_open_during(_BY_SEASON, "seasonal", text, place, problems)}
    problems.add(("repaired", "seasonal, but not said when: taken as closed in winter", ""))
    return {**tags, f"{_BY_SEASON}:conditional": "no @ winter"}


def _open_during(key: str, source: str, text: str, place: Place | None, problems: Problems) -> Tags:
    text = text.replace("@", " ").replace("&", ",")
    times = parse_hours(text, place)
    if times is None or (times.possibly and not times.surely):
        problems.add(("repaired", "hours or season not understood: no through traffic", quote(source, text)))
        return {key: "maybe"}
    text = re.sub(r'"[^"]*"', '"?"', text)  # a comment's words are no further terms
    return {key: "no", f"{key}:conditional": f"yes @ ({text})"}


def with_exemptions(tags: Tags, rules: TagRules) -> Tags:
    """With `none @ destination` on each limit of size or weight that other tags lift for deliveries."""
    added = {}
    for key, dimension in rules.limits_in(tags):
        if "physical" not in key and (when := _exemptions(tags, key, dimension, rules)):
            clauses = [tags.get(f"{key}:conditional", ""), *(f"none @ {condition}" for condition in when)]
            added[f"{key}:conditional"] = "; ".join(filter(None, clauses))
    return {**tags, **added} if added else tags


def _exemptions(tags: Tags, key: str, dimension: str, rules: TagRules) -> list[str]:
    base, limit = key.partition(":")[0], units.dimension(dimension, tags[key])
    if any(tags.get(f"{base}:{purpose}") in ("none", "no", "default") for purpose in _EXEMPT):
        return ["destination"]
    if _is_exempt(tags.get(f"{base}:except", "")):
        return ["destination"]
    if limit is None:
        return []
    found, is_weight = [], dimension in ("weight", "weight_rating")
    for mode in (*rules.vehicle.modes, "access"):
        is_area = is_weight and limit <= _HEAVIEST_AREA_LIMIT and tags.get("bridge", "no") == "no"
        is_area &= mode in ("hgv", "goods", "bus", "psv", "coach")
        if is_area and _is_exempt(tags.get(mode, "")):
            found.append("destination")
        for value, condition in conditions.split_clauses(mode, tags.get(f"{mode}:conditional", ""), set()):
            # `destination @ (weight > 5)` speaks of the very vehicles that a limit of 5 t bars.
            is_same = any(
                (name == dimension or (is_weight and "weight" in name)) and ">" in sign and figure >= limit - 1e-9
                for name, sign, figure in conditions.comparisons(condition)
            )
            if _is_exempt(value) and (is_same or is_area):
                found.append(f"destination AND {condition}")
    return found


def _is_exempt(value: str) -> bool:
    return not set(_EXEMPT).isdisjoint(values_of(value))
