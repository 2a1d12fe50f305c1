"""What the columns of a table of pairs may be called."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

from mapdisc_formats.files.tables import Naming, Table, open_table

ENDS, AXES = ("from", "to"), ("lat", "lon")
TIME_COLUMNS = ("depart", "arrive")

_ENDS = {"from": "from start origin source", "to": "to end destination dest target"}
_AXES = {"lat": "lat latitude", "lon": "lon lng long longitude"}
# These count only where the table has none of the names above, since it may carry them along as something else.
_OTHER_ENDS = {"from": "pickup pu orig org o home src begin 1 a", "to": "dropoff do dst d work finish delivery 2 b"}
_OTHER_AXES = {"lat": "y", "lon": "x"}
_BETWEEN = ("", "station", "location", "centroid", "point", "stop")
# A bare `departure` or `arrival` is passed through, since the output has columns of those names.
_TIMES = {
    "depart": ["depart_at", "depart_time", "departure_time", "depart_utc", "departure_utc"],
    "arrive": ["arrive_at", "arrive_by", "arrive_utc"],
}
_TEXTS = ("address", "place", "", "name")
_ADVICE = "name the columns with --from-lat, --from-lon, --to-lat and --to-lon, or have places in columns from and to"


def open_pairs(path: str, chosen: Mapping[str, str], encoding: str | None) -> AbstractContextManager[Table]:
    """`chosen` has the headings that the user has named, by the columns that they stand for."""
    usual, others = {}, {}
    for end in ENDS:
        for axis in AXES:
            usual[f"{end}_{axis}"] = _names(_ENDS[end], _AXES[axis], ("",))
            words = f"{_ENDS[end]} {_OTHER_ENDS[end]}", f"{_AXES[axis]} {_OTHER_AXES[axis]}"
            others[f"{end}_{axis}"] = _names(*words, _BETWEEN)
    required = list(usual)
    optional = [name for name in TIME_COLUMNS if name not in chosen]
    required += [name for name in TIME_COLUMNS if name in chosen]
    texts = {
        end: ([f"{end}_{axis}" for axis in AXES], [word + kind for kind in _TEXTS for word in _ENDS[end].split()])
        for end in ENDS
    }
    naming = Naming(chosen, others, _ADVICE, texts)
    return open_table(path, required, optional, aliases=usual | _TIMES, naming=naming, encoding=encoding)


def _names(ends: str, axes: str, between: tuple[str, ...]) -> list[str]:
    """A name of two letters, such as `dx`, might be anything."""
    pairs = [(end, axis) for end in ends.split() for axis in axes.split() if len(end + axis) > 2 or end.isdecimal()]
    return [name for end, axis in pairs for word in between for name in (end + word + axis, axis + end + word)]
