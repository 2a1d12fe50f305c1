"""What the tags and members of a turn restriction say, for one vehicle."""

import re
from functools import partial
from typing import NamedTuple

from mapdisc_compiler.locality import Place
from mapdisc_compiler.sources.osm import conditions
from mapdisc_compiler.sources.osm.conditions import Timeline
from mapdisc_compiler.sources.osm.extract import Relation, Tags
from mapdisc_compiler.sources.osm.tags import Problems, first_key, quote
from mapdisc_compiler.vehicle import Vehicle

MAX_MEMBERS = 100

_TURNS = ("left_turn", "right_turn", "straight_on", "u_turn")
_VALUES = {"no_entry", "no_exit", *(f"{kind}_{turn}" for kind in ("no", "only") for turn in _TURNS)}
_HARMLESS = ("_on_red", "none", "give_way", "stop")
# What a misspelt value says of its direction, which serves only where the members leave that open.
_HINTS = {"left": "left_turn", "right": "right_turn", "straight": "straight_on", "entry": "entry", "exit": "exit"}


class Restriction(NamedTuple):
    id: int
    values: Timeline[frozenset[str]]  # such as "no_left_turn"; several where a condition is in doubt
    from_ways: list[int]
    via_node: int | None
    via_ways: list[int]
    to_ways: list[int]
    is_general: bool  # it binds every vehicle


def relation_types(vehicle: Vehicle) -> list[str]:
    return ["restriction", *(f"restriction:{mode}" for mode in (*vehicle.loads, *vehicle.modes))]


def parse_restriction(
    relation: Relation, vehicle: Vehicle, problems: Problems, place: Place | None = None
) -> Restriction | None:
    """None if the relation does not bind the vehicle, or is invalid."""
    keys = [*relation_types(vehicle)[1:], "restriction"]
    tags = _with_modern_times(relation.tags)
    # An exception for cars does not let a lorry or a bus through.
    exempt = {mode for mode in vehicle.modes if not (vehicle.is_heavy and mode == "motorcar")}
    if exempt.intersection(mode.strip() for mode in tags.get("except", "").replace(",", ";").split(";")):
        return None
    if not any(key.startswith("restriction") for key in tags):
        problems.add(("ignored", "restriction without a value", ""))
    tags = {key: value for key, value in tags.items() if key.removesuffix(":conditional") in keys}
    judge = partial(_values, keys=keys, problems=problems)
    values = conditions.timeline(tags, vehicle, judge, lambda readings: frozenset().union(*readings), problems, place)
    if not any(values):
        return None

    def members(role: str, kind: str) -> list[int]:
        return list(dict.fromkeys(id_ for said, of, id_ in relation.members if (said.lower(), of) == (role, kind)))

    from_ways, via_nodes, via_ways, to_ways = map(members, ("from", "via", "via", "to"), "wnww")
    named = frozenset().union(*values)
    if len(relation.members) > MAX_MEMBERS:
        problems.add(("ignored", f"restriction past the limit of {MAX_MEMBERS} members", ""))
    elif not from_ways or not to_ways or not (via_ways or len(via_nodes) == 1):
        problems.add(("ignored", "restriction without a from, a via and a to", ""))
    elif (len(from_ways) > 1 and named != {"no_entry"}) or (len(to_ways) > 1 and named != {"no_exit"}):
        problems.add(("ignored", "restriction with several from or to ways", ""))
    else:
        is_general = (
            "except" not in relation.tags and "restriction" in tags and relation.tags.get("type") == "restriction"
        )
        via_node = None if via_ways else via_nodes[0]
        return Restriction(relation.id, values, from_ways, via_node, via_ways, to_ways, is_general)
    return None


def _values(tags: Tags, keys: list[str], problems: Problems) -> frozenset[str]:
    if (key := first_key(tags, keys)) is None:
        return frozenset()
    values = set()
    for text in tags[key].split(";"):
        value = "_".join(re.findall(r"[^\W_]+", text.lower()))
        if value.endswith(_HARMLESS):
            continue
        if meant := value if value in _VALUES else _as_meant(value):
            values.add(meant)
        if not meant:
            problems.add(("ignored", "unknown kind of restriction", quote(key, tags[key])))
        elif meant != text.strip().lower():
            problems.add(("repaired", "misspelt restriction: read by its first word", quote(key, tags[key])))
    return frozenset(values)


def _as_meant(value: str) -> str | None:
    """Any `no_*` bans, and any `only_*` prescribes; so does `*_only`."""
    if not (found := re.fullmatch(r"(no_|only_?|no(?=left|right|u_?turn))(.+)|(.+)_only", value)):
        return None
    kind, rest = "no" if (found[1] or "").startswith("no") else "only", found[2] or found[3]
    word = "u_turn" if re.match(r"u(_?turn|$)", rest) else next((_HINTS[h] for h in _HINTS if h in rest), "turn")
    return f"{kind}_{word}"


def _with_modern_times(tags: Tags) -> Tags:
    """Rewrite the older keys day_on, day_off, hour_on, hour_off and time as a conditional restriction."""
    if "restriction" not in tags or "restriction:conditional" in tags:
        return tags
    days = "-".join(tags[key][:2].title() for key in ("day_on", "day_off") if key in tags)
    hours = tags.get("time", "").replace(";", ",")
    if "hour_on" in tags and "hour_off" in tags:
        starts, ends = (
            [f"{hour.strip()}:00" if hour.strip().isdigit() else hour.strip() for hour in tags[key].split(";")]
            for key in ("hour_on", "hour_off")
        )
        hours = ",".join(map("-".join, zip(starts, ends, strict=False)))
    if not days and not hours:
        return tags
    return {**tags, "restriction": "", "restriction:conditional": f"{tags['restriction']} @ ({days} {hours})"}
