"""What ways, nodes and relations share: problems with tags, and the rules of access and size."""

import re
from collections.abc import Iterable
from enum import IntEnum

from mapdisc_compiler import units
from mapdisc_compiler.findings import Action, Findings
from mapdisc_compiler.sources.osm.objects import Tags
from mapdisc_compiler.vehicle import TUNNEL_CODES, Vehicle

Problems = set[tuple[Action, str, str]]
"""What was done about a tag, why, and the tag."""


class Access(IntEnum):
    CLOSED = 0
    LOCAL = 1  # only to start or end there
    OPEN = 2


PURPOSES = frozenset(
    {"destination", "private", "delivery", "customers", "customer", "permit", "permit_holder", "residents", "visitors"}
    | {"loading", "access", "local", "permits"}
)
# Those under which the passengers of a ferry may drive to it.
FOR_PASSENGERS = frozenset({"customers", "customer", "permit", "destination", "visitors"})
OTHER_USERS = frozenset(
    {"agricultural", "forestry", "emergency", "military", "official", "police", "disabled", "hazmat", "trailer"}
    | {"psv", "bus", "taxi", "coach", "tourist_bus", "school_bus", "hgv", "goods", "motorhome", "motorcycle", "moped"}
    | {"motorcar", "motor_vehicle", "vehicle", "bicycle", "foot", "hov", "hgv_articulated", "hazmat:water", "caravan"}
    | {"minibus", "share_taxi", "tram", "trolleybus", "train", "mofa", "speed_pedelec", "small_electric_vehicle", "atv"}
    | {"snowmobile", "golf_cart", "horse", "carriage", "ski", "boat", "tractor", "ohv", "ambulance", "fire", "nev"}
    | {"auto_rickshaw", "rickshaw", "wheelchair", "pedestrian", "bdouble", "hazmat:explosive", "car_sharing", "tank"}
)
_SPELLINGS = {
    **dict.fromkeys(("car", "cars", "motorcars"), "motorcar"),
    **dict.fromkeys(("truck", "trucks", "lorry"), "hgv"),
    **dict.fromkeys(("buses", "public_transport"), "bus"),
    **{"taxis": "taxi", "agriculture": "agricultural", "bicycles": "bicycle", "motorcycles": "motorcycle"},
}
_ACCESS = {
    **dict.fromkeys((*OTHER_USERS, "no", "restricted", "use_sidepath", "closed", "emergency_access"), Access.CLOSED),
    **dict.fromkeys((*PURPOSES, "unknown", "discouraged", "employees", "service"), Access.LOCAL),
    **dict.fromkeys(("yes", "permissive", "designated", "public"), Access.OPEN),
}
# Each limit, and the dimension of the vehicle that it limits.
LIMITS = {
    "maxheight": "height",
    "maxheight:physical": "height",
    "maxwidth": "width",
    "maxwidth:physical": "width",
    "maxlength": "length",
    "maxweight": "weight",
    "maxaxleload": "axle_load",
    "maxweightrating": "weight_rating",
    "maxgcweight": "weight_rating",
    "maxgcweightrating": "weight_rating",
}
_NO_LIMIT = {"none", "default", "no", "no_sign", "unsigned", "no_indications", "unknown"}
# Taken as the limit where there is one of unknown figure: it lets a van through, but no lorry.
_ASSUMED = {"height": 3.0, "width": 2.2, "length": 7.5, "weight": 3.5, "axle_load": 2.5, "weight_rating": 3.5}
_SIDES = ("", ":forward", ":backward")
TUNNEL_CATEGORY_KEYS = ("hazmat:adr_tunnel_cat", "hazmat:tunnel_cat")


class TagRules:
    """Access and size rules for one vehicle. `side` is ":forward", ":backward" or, for a node, ""."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        self._access_keys = {
            side: [mode + suffix for mode in (*vehicle.modes, "access") for suffix in dict.fromkeys((side, ""))]
            for side in _SIDES
        }
        # A load is barred from the tunnels of its own code and of the later ones.
        self._barred_tunnels = TUNNEL_CODES[TUNNEL_CODES.index(vehicle.hazmat) :] if vehicle.hazmat else ()
        self._loads = (*vehicle.loads, *(f"hazmat:{code}" for code in self._barred_tunnels))
        self._loads += ("hgv:trailer",) * (vehicle.trailer and vehicle.access == "hgv")
        self._own = {*vehicle.modes, *vehicle.loads} - ({"motorcar"} if vehicle.is_heavy else set())
        self._keys: dict[tuple[str, str], list[str]] = {}
        self._limit_of = {key: limit for limit in LIMITS for side in _SIDES for key in self.keys(limit, side)}

    def keys(self, base: str, side: str = "") -> list[str]:
        """The keys that can give this tag for the vehicle, the most specific first."""
        if (base, side) not in self._keys:
            loads = self.vehicle.loads if base == "maxspeed" else ()
            modes = [f":{mode}" for mode in (*loads, *self.vehicle.modes)]
            if base in LIMITS and self.vehicle.access != "motorcar":
                modes = [mode for mode in modes if mode != ":motorcar"]  # a limit for cars says nothing about lorries
            suffixes = dict.fromkeys((side, ""))
            self._keys[base, side] = [base + mode + suffix for mode in (*modes, "") for suffix in suffixes]
        return self._keys[base, side]

    def all_keys(self, *bases: str) -> set[str]:
        """Every key of access, of size and of these further tags, with its conditional form."""
        plain = {key for side in _SIDES for key in self._access_keys[side]} | set(self._limit_of)
        plain |= {load + side for load in self._loads for side in _SIDES}
        plain |= set(TUNNEL_CATEGORY_KEYS if self.vehicle.hazmat else ())
        plain |= {key for base in bases for side in _SIDES for key in self.keys(base, side)}
        return plain | {f"{key}:conditional" for key in plain}

    def access_key(self, tags: Tags, side: str) -> str | None:
        key = first_key(tags, self._access_keys[side])
        if key and self.vehicle.is_heavy and key.startswith("motorcar"):
            # `motorcar=no` is for all that has four wheels, but `motorcar=yes` lifts no wider ban for a lorry.
            wider = first_key(tags, (other for other in self._access_keys[side] if not other.startswith("motorcar")))
            if wider and self.access(tags, wider, set()) < self.access(tags, key, set()):
                return wider
        return key

    def access(self, tags: Tags, key: str, problems: Problems) -> Access:
        """The most permissive of the values that the tag lists. One that names vehicles admits only those."""
        values = [_SPELLINGS.get(value, value) for value in values_of(tags[key])]
        own = {*self._own, "local"} if key.startswith("hgv") else self._own  # New York's network of local truck routes
        known = [Access.OPEN if value in own else _ACCESS.get(value) for value in values]
        if all(access is None for access in known):
            problems.add(("repaired", "unknown access value: no through traffic", quote(key, tags[key])))
            return Access.LOCAL
        return max(access for access in known if access is not None)

    def load_access(self, tags: Tags, side: str, problems: Problems) -> Access:
        """What the rules for a dangerous load and for a trailer allow."""
        if not self._loads:
            return Access.OPEN
        if any(tags.get(key, "").upper() in self._barred_tunnels for key in TUNNEL_CATEGORY_KEYS):
            return Access.CLOSED
        keys = [key for load in self._loads if (key := first_key(tags, (load + side, load)))]
        return min((self.access(tags, key, problems) for key in keys), default=Access.OPEN)

    def admits_passengers(self, tags: Tags) -> bool:
        """Whether it is open to customers, where it is not to all."""
        keys = filter(None, (self.access_key(tags, side) for side in _SIDES))
        return any(FOR_PASSENGERS.intersection(values_of(tags[key])) for key in keys)

    def fits(self, tags: Tags, side: str, problems: Problems) -> bool:
        """Whether the vehicle is within every limit of size and weight."""
        limits = sorted({self._limit_of[key] for key in tags if key in self._limit_of})
        keys = [key for limit in limits if (key := first_key(tags, self.keys(limit, side)))]
        return all([self._within(key, tags[key], problems) for key in keys])

    def limits_in(self, tags: Tags) -> list[tuple[str, str]]:
        """The keys among the tags that limit the vehicle's size or weight, each with its dimension."""
        return [(key, LIMITS[self._limit_of[key]]) for key in tags if key in self._limit_of]

    def _within(self, key: str, value: str, problems: Problems) -> bool:
        dimension = LIMITS[self._limit_of[key]]
        if value in _NO_LIMIT:
            return True
        figures = [figure for part in re.split("[;|]", value) if (figure := units.dimension(dimension, part))]
        if not figures and value != "below_default":
            problems.add(("repaired", "unreadable size or weight limit: closed to more than a van", quote(key, value)))
        return self.vehicle.dimensions[dimension] <= min(figures, default=_ASSUMED[dimension]) + 1e-9


def values_of(text: str) -> list[str]:
    return [value.strip() for value in re.split("[;,]", text.lower())]


def first_key(tags: Tags, keys: Iterable[str]) -> str | None:
    return next(filter(tags.get, keys), None)


def printable(text: str) -> str:
    """One line without control characters. Joiners and direction marks, which some scripts need, stay."""
    if text.isprintable():
        return text
    return " ".join("".join(c if c.isprintable() or "\u200c" <= c <= "\u200f" else " " for c in text).split())


def quote(key: str, value: str) -> str:
    return printable(f"{key}={value}")[:160]


def report(findings: Findings, problems: Problems, source: str) -> None:
    for action, cause, tag in sorted(problems):
        findings.add(action, cause, [f"{source} {tag}".rstrip()])
