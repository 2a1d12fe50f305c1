"""Whether the tags of a way or a toll booth make one vehicle pay."""

from functools import partial

from mapdisc_compiler.locality import Place
from mapdisc_compiler.sources.osm import conditions
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.tags import OTHER_USERS, Problems, TagRules, first_key, values_of

_CATEGORIES = ("L", "M1", "M2", "M3", "N1", "N2", "N3")
_LIGHTER = {"N3": ("N2",), "M3": ("M2",)}  # what these pay, the heavier vehicle pays too
_SIDES = ("", ":forward", ":backward")


class Tolls:
    def __init__(self, rules: TagRules) -> None:
        self._vehicle = vehicle = rules.vehicle
        self._own = {vehicle.category.lower(), *vehicle.modes}
        self._keys = {
            side: [
                *dict.fromkeys((f"toll:{vehicle.category}{side}", f"toll:{vehicle.category}")),
                *rules.keys("toll", side),
            ]
            for side in _SIDES
        }
        plain = {key for keys in self._keys.values() for key in keys}
        plain |= {f"toll:{user}" for user in (*_CATEGORIES, "hgv", "bus")}
        self.keys = plain | {f"{key}:conditional" for key in plain}

    def is_due(self, tags: Tags, side: str, place: Place | None, problems: Problems) -> bool | None:
        """Whether it pays at any time. None if the tags say nothing of tolls, not even for other vehicles."""
        if self.keys.isdisjoint(tags):
            return None
        own = {key: value for key, value in tags.items() if key in self.keys}
        return True in conditions.timeline(own, self._vehicle, partial(self._pays, side=side), any, problems, place)

    def _pays(self, tags: Tags, side: str) -> bool:
        keys = self._keys[side]
        if self._vehicle.is_heavy:  # that cars go free says nothing of lorries
            keys = [key for key in keys if ":motorcar" not in key or tags.get(key) != "no"]
        key = first_key(tags, keys)
        lighter = (tags.get(f"toll:{category}") for category in _LIGHTER.get(self._vehicle.category, ()))
        if key in (None, "toll", f"toll{side}") and "yes" in lighter:
            return True
        values = set(values_of(tags[key])) if key else {"no"}
        named = values & (OTHER_USERS | {category.lower() for category in _CATEGORIES})
        return not self._own.isdisjoint(named) if named else values != {"no"}
