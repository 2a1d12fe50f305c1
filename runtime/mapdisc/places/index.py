"""The blocks of the section `search`, as one query sees them. Nothing in them is trusted."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterable, Sequence, Sized
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from mapdisc.places._blocks import integers, lines
from mapdisc.places._nearness import sheets_near
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.model import Point, wrapped
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc import search as layout
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.disc.search import FIELD, ITEM, KIND_BITS, SHEET_BITS, Crossings, Houses, Root, extent_metres
from mapdisc_formats.errors import DiscError

Ref = tuple[int, int]
ALL_KINDS = (1 << KIND_BITS) - 1

READS = 18  # for ten results; opening the disc takes two more

_KEPT_SHEETS = 32


class Record(NamedTuple):
    """One row of a sheet."""

    id: int
    names: list[str]
    kind: str
    rank: int
    point: Point
    extent: float
    suburb: str
    town: str
    beside: str  # a street that it lies near, or meets
    street: str
    number: str
    postcode: str
    entrance: Point | None


class House(NamedTuple):
    number: str
    point: Point
    postcode: str
    city: str


class Crossing(NamedTuple):
    one: int
    other: int
    north: int  # from the point of the first
    east: int


def _check(is_sound: bool) -> None:
    if not is_sound:
        raise DiscError("the disc is damaged: its search index is malformed")


def _check_alike(*columns: Sized) -> None:
    _check(len({len(column) for column in columns}) == 1)


def _point(lat: int, lon: int) -> Point:
    _check(abs(lat) <= 90 * UNITS_PER_DEGREE)
    return lat / UNITS_PER_DEGREE, wrapped(lon / UNITS_PER_DEGREE)


def _fields(line: bytes, count: int) -> list[str]:
    return [*line.decode(errors="replace").split(FIELD), *[""] * count][:count]


class PlaceIndex:
    """It is used within the account. `read` has the blocks that the query has needed, in the cache or not."""

    def __init__(self, volume: Volume, account: Account) -> None:
        self.volume, self.account, entry = volume, account, volume.entry("search")
        try:
            address, size = array("I", entry["root"])
            self.kinds = [str.lower(kind) for kind in entry["kinds"]]
            self.includes = {kind: [*map(str.lower, more)] for kind, more in entry["includes"].items()}
            self.has_latin, self.number_first = bool(entry["has_latin"]), bool(entry["number_first"])
        except (KeyError, TypeError, ValueError, OverflowError, AttributeError):
            raise DiscError("the disc is damaged: its metadata is malformed") from None
        self.root, self.read = (address, size), set[int]()
        self.allowance = READS  # of blocks; what only might improve the answer is not read beyond it
        self._sheets: dict[int, Sheet] = {}

    def integers(self, ref: Ref, *columns: int) -> "list[array[int]]":
        self.read.add(ref[0])
        return [integers(self.account, ref, column) for column in columns]

    def units(self, point: Point) -> tuple[float, float]:
        """A point in the disc's units, and on its side of the date line."""
        middle = (self.volume.bounds[1] + self.volume.bounds[3]) / 2
        return point[0] * UNITS_PER_DEGREE, (point[1] + 360 * round((middle - point[1]) / 360)) * UNITS_PER_DEGREE

    @cached_property
    def _dictionary(self) -> tuple[list[bytes], Sequence[int], Sequence[int]]:
        addresses, sizes = self.integers(self.root, Root.WORDS_ADDRESS, Root.WORDS_SIZE)
        first_keys = lines(self.account, self.root, Root.FIRST_KEYS) if addresses else []
        _check_alike(first_keys, addresses, sizes)
        return first_keys, addresses, sizes

    def blocks_between(self, low: bytes, high: bytes) -> list[Ref]:
        """Those of the dictionary that may have keys from `low` up to `high`."""
        first_keys, addresses, sizes = self._dictionary
        blocks = range(max(bisect_right(first_keys, low) - 1, 0), bisect_left(first_keys, high))
        return [_ref(addresses[block], sizes[block]) for block in blocks]

    @cached_property
    def _sheet_refs(self) -> "list[array[int]]":
        columns = self.integers(self.root, Root.SHEET_ADDRESS, Root.SHEET_SIZE)
        _check_alike(*columns)
        return columns

    def sheet_ref(self, number: int) -> Ref:
        addresses, sizes = self._sheet_refs
        _check(0 <= number < len(addresses))
        return _ref(addresses[number], sizes[number])

    @staticmethod
    def sheet_of(place: int) -> int:
        return place >> SHEET_BITS

    @cached_property
    def _boxes(self) -> "list[array[int]]":
        columns = self.integers(self.root, Root.SOUTH, Root.WEST, Root.NORTH, Root.EAST)
        _check_alike(*columns, self._sheet_refs[0])
        return columns

    def _box(self, sheet: int) -> list[int]:
        self.sheet_ref(sheet)
        return [(column[sheet] + (side > 1)) * layout.BOX_UNIT for side, column in enumerate(self._boxes)]

    def middle_of_sheet(self, sheet: int) -> Point:
        south, west, north, east = self._box(sheet)
        return _point((south + north) // 2, (west + east) // 2)

    def metres_to_sheet(self, point: Point, sheet: int) -> float:
        (south, west, north, east), (lat, lon) = self._box(sheet), self.units(point)
        return metres_between(point, _point(round(min(max(lat, south), north)), round(min(max(lon, west), east))))

    def middle(self) -> Point:
        """Of the places, and not of the bounds, which a ferry may stretch."""
        lat, lon = (sorted(column)[len(column) // 2] if column else 0 for column in self._boxes[:2])
        return _point(lat * layout.BOX_UNIT, lon * layout.BOX_UNIT)

    @property
    def has_read_a_sheet(self) -> bool:
        return bool(self._sheets)

    def affords(self, sheet: int, reads: int) -> bool:
        return len(self.read) < reads or self.sheet_ref(sheet)[0] in self.read

    def sheet(self, number: int) -> "Sheet":
        if number not in self._sheets:
            if len(self._sheets) >= _KEPT_SHEETS:
                del self._sheets[next(iter(self._sheets))]
            self._sheets[number] = Sheet(self, number)
        return self._sheets[number]

    def record(self, place: int) -> Record:
        return self.sheet(place >> SHEET_BITS).record(place % (1 << SHEET_BITS))

    def crossings(self, sheet: int, among: Container[int]) -> list[Crossing]:
        """Where those streets of a sheet meet those of higher numbers."""
        addresses, sizes = self.integers(self.root, Root.CROSSINGS_ADDRESS, Root.CROSSINGS_SIZE)
        _check(0 <= sheet < min(len(addresses), len(sizes)))
        if not sizes[sheet]:
            return []
        counts, other, north, east = self.integers(_ref(addresses[sheet], sizes[sheet]), *Crossings)
        _check_alike(other, north, east)
        _check(0 < len(counts) <= 1 << SHEET_BITS and min(counts) >= 0 and sum(counts) == len(other))
        return [
            Crossing(place, place + other[at], north[at], east[at])
            for place, (start, end) in enumerate(pairwise([0, *accumulate(counts)]), sheet << SHEET_BITS)
            if place in among
            for at in range(start, end)
            if place + other[at] in among
        ]

    def kind_numbers(self, kind: str) -> set[int]:
        wanted = {kind, *self.includes.get(kind, ())}
        return {number for number, name in enumerate(self.kinds) if name in wanted}

    def sheets_near(
        self, point: Point, radius: float, kinds: Iterable[int] | None = None, *, reaching: bool = False
    ) -> list[tuple[float, int]]:
        bits = ALL_KINDS if kinds is None else sum({1 << kind % KIND_BITS for kind in kinds})
        self.read.add(self.root[0])
        return sheets_near(self.account, self.root, *self.units(point), radius, bits, reaching)


def _ref(address: int, size: int) -> Ref:
    return address & 0xFFFFFFFF, size & 0xFFFFFFFF


class Sheet:
    """Some hundreds of neighbouring places."""

    def __init__(self, index: PlaceIndex, number: int) -> None:
        self._index, self._ref, self.first = index, index.sheet_ref(number), number << SHEET_BITS
        of = layout.Sheet
        columns = index.integers(self._ref, of.LAT, of.LON, of.KIND, of.RANK, of.EXTENT, of.AREA, of.HOUSES)
        self._lat, self._lon, self.kinds, self._ranks, self._extents, self._area, self.house_links = columns
        self._texts, self._areas = (lines(index.account, self._ref, column) for column in (of.TEXTS, of.AREAS))
        _check_alike(*columns, self._texts)
        _check(len(self._lat) <= 1 << SHEET_BITS)

    def __len__(self) -> int:
        return len(self._lat)

    def point(self, row: int) -> Point:
        _check(row < len(self))
        return _point(self._lat[row], self._lon[row])

    def rank(self, row: int) -> int:
        return self._ranks[row] & layout.TOP_RANK

    def extent(self, row: int) -> float:
        return extent_metres(abs(self._extents[row]))

    def record(self, row: int) -> Record:
        point, kinds = self.point(row), self._index.kinds
        _check(0 <= self.kinds[row] < len(kinds) and 0 <= self._area[row] < len(self._areas))
        names, beside, street, number, postcode, way_in = _fields(self._texts[row], 6)
        suburb, town = _fields(self._areas[self._area[row]], 2)
        entrance = None
        if way_in:
            steps = [step for step in way_in.split() if len(step) < 12 and step.removeprefix("-").isdecimal()]
            _check(len(steps) == 2)
            entrance = self.beside(row, int(steps[0]), int(steps[1]))
        figures = kinds[self.kinds[row]], self.rank(row), point, self.extent(row)
        return Record(
            self.first + row, names.split(ITEM), *figures, suburb, town, beside, street, number, postcode, entrance
        )

    def _link(self, number: int) -> Ref:
        addresses, sizes = self._index.integers(self._ref, layout.Sheet.LINK_ADDRESS, layout.Sheet.LINK_SIZE)
        _check(0 <= number < min(len(addresses), len(sizes)))
        return _ref(addresses[number], sizes[number])

    def houses(self, row: int, containing: str = "", latitudes: tuple[float, float] = (-90, 90)) -> list[House]:
        """A street's houses whose numbers contain a text, and that lie between two latitudes."""
        if not self.house_links[row]:
            return []
        index, ref = self._index, self._link(self.house_links[row] - 1)
        counts, *columns = index.integers(ref, Houses.COUNT, Houses.LAT, Houses.LON, Houses.POST)
        numbers, posts = lines(index.account, ref, Houses.NUMBERS), lines(index.account, ref, Houses.POSTS)
        _check_alike(counts, numbers, self)
        start, texts = sum(counts[:row]), numbers[row].decode(errors="replace").split(ITEM)
        north, east, post = (column[start : start + counts[row]] for column in columns)
        _check_alike(north, east, post, texts)
        _check(min(post) >= 0 and max(post) < len(posts))
        south, top = (degrees * UNITS_PER_DEGREE - self._lat[row] for degrees in latitudes)
        rows = zip(texts, accumulate(north), accumulate(east), post, strict=True)
        return [
            House(number, self.beside(row, lat, lon), *_fields(posts[at], 2))
            for number, lat, lon, at in rows
            if south <= lat <= top and containing in number
        ]

    def beside(self, row: int, north: int, east: int) -> Point:
        """A point that is given by its steps from a place."""
        _check(row < len(self))
        return _point(self._lat[row] + north, self._lon[row] + east)
