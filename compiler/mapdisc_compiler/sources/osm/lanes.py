"""Tags that are given lane by lane. A vehicle can use a road if it can use one of its lanes."""

from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.tags import Problems, TagRules

MAX_LANES = 32

_RESERVING = ("bus", "psv", "taxi", "hov")
_LIMITED = ("maxheight", "maxwidth", "maxweight", "maxlength", "maxspeed")
_SIDES = ("", ":forward", ":backward")


class Lanes:
    def __init__(self, rules: TagRules) -> None:
        vehicle = rules.vehicle
        self._own = {*vehicle.modes, *["hov"] * (vehicle.access in ("bus", "coach"))}
        self._bases = dict.fromkeys((*vehicle.modes, "access", *vehicle.loads, *_RESERVING, *_LIMITED))
        counts = {f"lanes:{user}{side}" for user in _RESERVING for side in _SIDES}
        lists = {f"{base}:lanes{side}" for base in self._bases for side in _SIDES}
        self._detailed = counts | lists
        self.keys = {*self._detailed, *(f"{key}:conditional" for key in lists), *(f"lanes{side}" for side in _SIDES)}

    def each(self, tags: Tags, side: str, is_one_way: bool, problems: Problems) -> list[Tags]:
        """The tags as they hold for each lane of one direction."""
        if self._detailed.isdisjoint(tags):
            return [tags]
        # On a two-way road, a list without a direction is for the lanes of both; the best then counts for either.
        is_sided = any(key.endswith(side) for key in self._detailed.intersection(tags))
        total = _count(tags, f"lanes{side}")
        if not total or not is_sided:
            total = _count(tags, "lanes") if is_one_way or not is_sided else _count(tags, "lanes") // 2
        lists = {
            base: text.split("|")[:MAX_LANES]
            for base in self._bases
            if (text := tags.get(f"{base}:lanes{side}") or tags.get(f"{base}:lanes"))
            and (is_one_way or not is_sided or tags.get(f"{base}:lanes{side}"))
        }
        for user in _RESERVING:
            reserved = _count(tags, f"lanes:{user}{side}") or _count(tags, f"lanes:{user}") * (
                is_one_way or not is_sided
            )
            # Some leave the reserved lanes out of `lanes`. A rule for lorries shows that there are others.
            if 0 < total == reserved and "hgv" not in tags:
                lists.setdefault(user, ["designated"] * total)
        count = max([1, total, *map(len, lists.values())])
        if any(len(values) < total for values in lists.values()):
            problems.add(("repaired", "fewer values than lanes: the other lanes follow the road", ""))
        lanes = [
            {
                base: values[lane].strip()
                for base, values in lists.items()
                if lane < len(values) and values[lane].strip()
            }
            for lane in range(count)
        ]
        return [self._merged(tags, lane, side) for lane in lanes]

    def _merged(self, tags: Tags, lane: Tags, side: str) -> Tags:
        users = {user for user in _RESERVING if lane.get(user) == "designated"}
        is_admitted = any(lane.get(mode) in ("yes", "designated") for mode in (*self._own, "access"))
        # `yes` for one lane lifts no ban on the whole road.
        own = {base + side: value for base, value in lane.items() if value != "yes" or not tags.get(base)}
        return {**tags, **own, "hov": "designated" if users and not is_admitted else tags.get("hov", "")}


def _count(tags: Tags, key: str) -> int:
    text = tags.get(key, "")
    return min(int(text), MAX_LANES) if text.isascii() and text.isdigit() and len(text) < 4 else 0
