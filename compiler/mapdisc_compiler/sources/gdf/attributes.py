"""What GDF attributes mean for a vehicle: a road's class, speeds and closures, and when a manoeuvre binds it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mapdisc_compiler import schedules
from mapdisc_compiler.graph import CLOSED, ONLY_FOR_ACCESS
from mapdisc_compiler.locality import Place, Setting
from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_compiler.sources.gdf.sections import Attributes, Section
from mapdisc_compiler.sources.local_times import Note, place_of, times_at
from mapdisc_compiler.sources.network import Passage, Point
from mapdisc_compiler.sources.osm.hours import Times
from mapdisc_compiler.sources.time_domains import PERMANENT
from mapdisc_compiler.units import MAX_KMH
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import Flag, RoadClass, Signs
from mapdisc_formats.disc.schedule import Schedule

READ_TYPES = {"DF", "FC", "FW", "SP", "TR", "ON", "RN", "VP", "VT", "FT", "MH", "MW", "ML", "MT", "AW"}

_CLASSES = (  # by functional class
    RoadClass.MOTORWAY,
    RoadClass.TRUNK,
    RoadClass.PRIMARY,
    RoadClass.SECONDARY,
    RoadClass.TERTIARY,
    RoadClass.UNCLASSIFIED,
    RoadClass.RESIDENTIAL,
    RoadClass.RESIDENTIAL,
    RoadClass.SERVICE,
)
_MOTORWAY, _ROUNDABOUT, _SLIP_ROAD, _FOR_PEDESTRIANS = 1, 4, 10, (14, 15)  # forms of way
_CAR_PARKS = (6, 7, 12)  # likewise: a parking place, a garage, and the way into one
_CLOSES = {1: (False, False), 2: (True, False), 3: (False, True), 4: (True, True)}  # by flow: forward, backward
_ALL_VEHICLES, _CARS, _RESIDENTS, _DELIVERIES = 0, 11, 12, 20
_LOADS = {"trailer": (14,), "hazmat": (28, 29, 30)}
# The dimension that each attribute limits, and its metres or tonnes for a 1.
_LIMITS = {"MH": ("height", 0.01), "MW": ("width", 0.01), "ML": ("length", 0.01)}
_LIMITS |= {"MT": ("weight", 0.1), "AW": ("axle_load", 0.1)}
_LEAST_LIMIT = 1  # metres or tonnes; a lower one is in another unit
_TRAIN = 2  # a type of ferry
_VEHICLE_TYPES = {"motorcar": 11, "taxi": 16, "bus": 17, "coach": 18, "goods": 20, "hgv": 21, "motorcycle": 22}


class Road(NamedTuple):
    road_class: RoadClass
    passages: tuple[Passage, Passage]
    traffic: tuple[bool, bool]  # as in `Link`
    is_yard: bool


@dataclass
class _Statement:
    """An attribute with the vehicle types and the validity periods that qualify it."""

    kind: str
    value: int | None  # None if it is no whole number
    direction: str
    vehicles: set[int | None] = field(default_factory=set)
    periods: list[Times] = field(default_factory=list)

    @property
    def when(self) -> Times:
        if not self.periods:
            return PERMANENT
        return Times(*(schedules.union(*side) for side in zip(*self.periods, strict=True)))

    def rank(self, types: Sequence[int]) -> int | None:
        """How closely it names a vehicle of these types, the most general being 0; None if it is for others."""
        return max((rank for rank, kind in enumerate(types) if kind in (self.vehicles or {0})), default=None)

    def holds_for(self, backward: bool) -> bool:
        return self.direction != "-+"[backward]


def _whole(text: str) -> int | None:
    return int(text) if text.isdecimal() else None


class Interpreter:
    """Reads the attributes of one section. Each method adds what it had to assume to `notes`."""

    def __init__(self, section: Section, vehicle: Vehicle, setting: Setting) -> None:
        self.place: Place | None = None
        self._setting = setting
        self._section = section
        self._vehicle = vehicle
        own = [_VEHICLE_TYPES[mode] for mode in reversed(vehicle.modes) if mode in _VEHICLE_TYPES]
        loads = [kind for load in vehicle.loads for kind in _LOADS.get(load, ())]
        self._types = [_ALL_VEHICLES, *own, *loads]
        self._local_types = [*self._types, *[_DELIVERIES] * (vehicle.access == "hgv"), _RESIDENTS]

    def move_to(self, point: Point | None, records: Sequence[Attributes]) -> None:
        """Read the times of these records at this point."""
        texts = [self._time_domain(value) for record in records for kind, value in record.pairs if kind == "VP"]
        self.place = place_of(self._setting, point, " ".join(texts)) if point and texts else None

    def _time_domain(self, value: str) -> str:
        return self._section.time_domains.get(_whole(value) or 0, value)

    def signs(self, records: Sequence[Attributes], notes: set[Note]) -> Signs:
        texts: dict[str, list[str]] = {"ON": [], "RN": []}
        for kind, value in (pair for record in records for pair in record.pairs if pair[0] in texts):
            if (key := _whole(value)) is None or key in self._section.names:
                texts[kind].append(value if key is None else self._section.names[key])
            else:
                notes.add(("ignored", "GDF name record is missing"))
        return Signs(texts["ON"][0] if texts["ON"] else "", ";".join(dict.fromkeys(texts["RN"])))

    def manoeuvre_schedule(self, records: Sequence[Attributes], notes: set[Note]) -> Schedule:
        """When the manoeuvre binds the vehicle. Types or periods alone in a record qualify all the others."""
        statements = [self._qualified(_Statement("", None, ""), record.pairs, notes) for record in records]
        complete = [statement for statement in statements if statement.vehicles and statement.periods]
        rest = _Statement("", None, "")
        for statement in (statement for statement in statements if statement not in complete):
            rest.vehicles |= statement.vehicles
            rest.periods += statement.periods
        if rest.vehicles or rest.periods or not complete:
            complete.append(rest)
        return schedules.union(*(each.when.possibly for each in complete if each.rank(self._types) is not None))

    def road(self, records: Sequence[Attributes], is_ferry: bool, notes: set[Note]) -> Road:
        statements = [statement for record in records for statement in self._statements(record, notes)]
        given = {each.kind for each in statements if each.rank([0]) == 0 and not each.periods and not each.direction}
        defaults = [Attributes(((kind, value),)) for kind, value in self._section.defaults.items() if kind not in given]
        statements += [statement for record in defaults for statement in self._statements(record, notes)]
        by_kind = {kind: [each for each in statements if each.kind == kind] for kind in READ_TYPES}

        functional, form = (by_kind[kind][0].value if by_kind[kind] else None for kind in ("FC", "FW"))
        road_class = RoadClass.FERRY if is_ferry else RoadClass.MOTORWAY if form == _MOTORWAY else None
        if road_class is None and functional is not None and functional < len(_CLASSES):
            road_class = _CLASSES[functional]
        if road_class is None:
            notes.add(("repaired", "road element has no known functional class, and was taken as unclassified"))
            road_class = RoadClass.UNCLASSIFIED
        flags = Flag.ROUNDABOUT * (form == _ROUNDABOUT) | Flag.LINK * (form == _SLIP_ROAD)
        flags |= Flag.TRAIN * (is_ferry and any(each.value == _TRAIN for each in by_kind["FT"]))
        if form in _FOR_PEDESTRIANS and not by_kind["DF"]:
            return Road(road_class, (Passage(CLOSED), Passage(CLOSED)), (False, False), False)
        forward, backward = (self._passage(by_kind, road_class, flags, side, notes) for side in (False, True))
        if forward.speed == backward.speed == CLOSED:
            forward = backward = Passage(CLOSED, flags)
        along, against = (self._closed(by_kind["DF"], [_ALL_VEHICLES], side, notes) != ALWAYS for side in (False, True))
        return Road(road_class, (forward, backward), (along, against), form in _CAR_PARKS)

    def _statements(self, record: Attributes, notes: set[Note]) -> Iterator[_Statement]:
        """Types and periods qualify the attribute before them, or the first if they lead the record."""
        starts = [at for at, (kind, _) in enumerate(record.pairs) if kind not in ("VP", "VT")]
        if record.pairs and not starts:
            notes.add(("ignored", "GDF vehicle type or validity period qualifies no attribute"))
        for at, end in zip(starts, [*starts[1:], len(record.pairs)], strict=False):
            kind, value = record.pairs[at]
            if record.partial and kind in READ_TYPES:
                notes.add(("repaired", "GDF attribute of a part of a road element was given to all of it"))
            qualifiers = record.pairs[0 if at == starts[0] else at : end]
            yield self._qualified(_Statement(kind, _whole(value), record.direction), qualifiers, notes)

    def _qualified(self, statement: _Statement, pairs: Sequence[tuple[str, str]], notes: set[Note]) -> _Statement:
        for kind, value in pairs:
            if kind == "VT":
                statement.vehicles.add(_whole(value) or _ALL_VEHICLES)
            elif kind == "VP":
                statement.periods.append(times_at(self._time_domain(value), self.place, notes))
        return statement

    def _passage(
        self, by_kind: dict[str, list[_Statement]], road_class: RoadClass, flags: int, backward: bool, notes: set[Note]
    ) -> Passage:
        too_big = self._too_big(by_kind, backward, notes)
        closed = schedules.union(self._closed(by_kind["DF"], self._local_types, backward, notes), too_big)
        no_through = schedules.union(self._closed(by_kind["DF"], self._types, backward, notes), too_big)
        only_residents = schedules.difference(no_through, closed)
        closed = schedules.intersection(closed, no_through)
        if closed == ALWAYS:
            return Passage(CLOSED)
        if no_through == ALWAYS:
            flags, only_residents = flags | Flag.RESTRICTED, NEVER
        tolls = [each for each in by_kind["TR"] if each.holds_for(backward) and each.when.possibly]
        ranked = [
            (rank, bool(each.value)) for each in tolls if (rank := self._rank(each, bool(each.value))) is not None
        ]
        if ranked and max(ranked)[1]:
            flags |= Flag.TOLL

        limits = [each for each in by_kind["SP"] if each.holds_for(backward) and each.rank(self._types) is not None]
        if any(limit.value is None or limit.value > MAX_KMH for limit in limits):
            notes.add(("ignored", "GDF speed restriction is not a usable number of km/h"))
        posted = sorted((each.value, each.when.possibly) for each in limits if each.value and each.value <= MAX_KMH)
        is_link = bool(flags & Flag.LINK)
        permanent = min((value for value, when in posted if when == ALWAYS), default=None)
        speed = self._vehicle.speed(road_class, link=is_link, limit=permanent)

        timed: list[tuple[Schedule, float]] = [(closed, CLOSED), (only_residents, ONLY_FOR_ACCESS)]
        taken = schedules.union(closed, only_residents)
        for value, when in posted:  # the lowest first
            if (slower := self._vehicle.speed(road_class, link=is_link, limit=value)) < speed:
                timed.append((schedules.difference(when, taken), slower))
                taken = schedules.union(taken, when)
            elif slower > speed and when != ALWAYS:
                notes.add(("ignored", "GDF speed restriction for some times is above the usual speed"))
        return Passage(speed, int(flags), tuple(rule for rule in timed if rule[0] != NEVER), limit=permanent or 0)

    def _rank(self, statement: _Statement, binds: bool, types: Sequence[int] = ()) -> int | None:
        """What exempts cars does not exempt a lorry or a bus."""
        types = types or self._types
        return statement.rank(
            [-1 if kind == _CARS and self._vehicle.is_heavy and not binds else kind for kind in types]
        )

    def _too_big(self, by_kind: dict[str, list[_Statement]], backward: bool, notes: set[Note]) -> Schedule:
        """When a limit of size or weight bars the vehicle."""
        barred = []
        for kind, (dimension, unit) in _LIMITS.items():
            for limit in (each for each in by_kind[kind] if each.value != 0 and each.holds_for(backward)):
                if limit.value is None or limit.value * unit < _LEAST_LIMIT:
                    notes.add(("ignored", "GDF limit of size or weight is not a usable number"))
                elif (
                    limit.value * unit < self._vehicle.dimensions[dimension] - 1e-9
                    and limit.rank(self._types) is not None
                ):
                    barred.append(limit.when.possibly)
        return schedules.union(*barred)

    def _closed(self, flows: Sequence[_Statement], types: Sequence[int], backward: bool, notes: set[Note]) -> Schedule:
        """A closer vehicle type overrides a wider one, a period the permanent rule, and closed overrides open."""
        steps = []
        for flow in flows:
            if flow.rank(types) is None or not flow.holds_for(backward):
                continue
            if flow.value not in _CLOSES:
                notes.add(("repaired", "GDF direction of traffic flow is not 1 to 4, and was taken as closed"))
            closes = _CLOSES.get(flow.value or 0, (True, True))[backward != self._section.navtech]
            if (rank := self._rank(flow, closes, types)) is not None:
                steps.append((rank, bool(flow.periods), closes, flow.when))
        # To be open at stated times, with no word on the others, is to be closed at the others.
        only_at_times = all(flow.value == 1 and flow.periods for flow in flows if flow.rank(self._types) is not None)
        closed = ALWAYS if only_at_times and any(flow.rank(self._types) is not None for flow in flows) else NEVER
        for _, _, closes, when in sorted(steps):
            closed = schedules.union(closed, when.possibly) if closes else schedules.difference(closed, when.surely)
        return closed
