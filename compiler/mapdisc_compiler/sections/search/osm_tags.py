"""What an object's tags say for search."""

import re
import unicodedata
from functools import lru_cache

from mapdisc_compiler.sections.search.gazetteer import Address, Names
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.tags import printable
from mapdisc_formats.disc.search import TOP_RANK

LONGEST_TEXT, MOST_NAMES, MOST_INTERPOLATED = 255, 400, 2000

OTHER_NAME_KEYS = [*POLICY["others"], *(f"{key}:*" for key in POLICY["translated"])]
ROAD_KEYS = [*OTHER_NAME_KEYS, "postal_code", "addr:postcode"]
KIND_KEYS = frozenset(POLICY["tags"])
_DETAILS = ["addr:*", "access", "entrance", "wikipedia", "wikidata", "population", "station", "boundary", "admin_level"]
KEYS = list(dict.fromkeys([*POLICY["shown"], *ROAD_KEYS, *POLICY["tags"], *_DETAILS]))
TELLING = re.compile(rb"name|addr:|amenity=|aeroway=|entrance=|brand=|operator=|highway=(services|rest)|tourism=")

_TRANSLATION = re.compile(rf"(?:{'|'.join(POLICY['translated'])}):(?:[a-z]{{2,3}}(?:[-_]\w+)*|left|right)")
_OTHERS = frozenset(POLICY["others"])
_PRIVATE = ("private", "no", "permit", "employees")
_FAMOUS_WITH_NAMES = (4, 12)
_POPULOUS = 200_000


@lru_cache(4096)
def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text[:LONGEST_TEXT])).strip()


def other_names(tags: Tags) -> Names:
    values = (tags[key] for key in sorted(tags) if key in _OTHERS or _TRANSLATION.fullmatch(key))
    return tuple(dict.fromkeys(filter(None, (tidy(name) for value in values for name in value.split(";")))))[
        :MOST_NAMES
    ]


def names(tags: Tags) -> Names:
    shown = next((name for key in POLICY["shown"] if key in tags and (name := tidy(tags[key]))), "")
    return tuple(dict.fromkeys(filter(None, (shown, *other_names(tags)))))


def kind_and_rank(tags: Tags, known_as: Names) -> tuple[str, int] | None:
    for key, values in POLICY["tags"].items():
        if tags.get(key, "no") != "no" and (found := values.get(tags[key], values.get("*"))):
            break
    else:
        return None
    kind, rank = found
    if kind == "airfield" and "iata" in tags:
        kind, rank = "airport", 12
    if tags.get("station") in ("subway", "light_rail", "miniature", "funicular"):
        rank -= 3
    if kind in POLICY["nameless"] and tags.get("access") in _PRIVATE:
        return (kind, 0) if "name" in tags else None
    if not known_as:
        return (kind, rank - 1) if kind in POLICY["nameless"] or kind == "terminal" else None
    if kind == "building" and "name" not in tags and "addr:housename" not in tags:
        return None
    if key == "place":
        people = tags.get("population", "")
        return kind, rank - (
            kind == "city" and not (people.isascii() and people.isdigit() and float(people) > _POPULOUS)
        )
    fame = ("wikipedia" in tags or "wikidata" in tags) + sum(len(known_as) > count for count in _FAMOUS_WITH_NAMES)
    return kind, min(rank + (0 if "brand" in tags else fame + (fame > 1)), TOP_RANK - 2)


def address(tags: Tags, street: str = "") -> Address:
    """`street` is that of a relation which the object belongs to. In Japan, a quarter and a block stand for it."""
    quarter = tags.get("addr:quarter", "") + tags.get("addr:neighbourhood", "")
    street = tags.get("addr:street") or street or tags.get("addr:place") or quarter
    number = tags.get("addr:housenumber", "")
    if number and "addr:block_number" in tags:
        number = f"{tags['addr:block_number']}-{number}"
    postcode = tags.get("addr:postcode", "").partition(";")[0]
    return Address(tidy(street), tidy(number), tidy(postcode), tidy(tags.get("addr:city", "")))


def numbers(text: str) -> list[str]:
    """A building may have several."""
    if text.isalnum():
        return [text]
    return [number for part in text.replace(";", ",").split(",") if (number := part.strip())]


def between(first: str, last: str, rule: str) -> list[tuple[str, float]]:
    """The numbers that an interpolation line has between two, each with its share of the way. Raises ValueError."""
    if rule == "alphabetic":
        ends = re.fullmatch(r"([0-9]+) ?([a-z]?);\1 ?([a-z]?)", f"{first};{last}".lower())
        if not ends:
            raise ValueError
        stem, (start, end), step = ends[1], (ord(letter or "`") for letter in ends.group(2, 3)), 1
    else:
        stem, start, end, step = "", int(first), int(last), {"all": 1, "odd": 2, "even": 2}.get(rule) or int(rule)
    if step < 1 or abs(end - start) > MOST_INTERPOLATED * step or (end - start) % step:
        raise ValueError
    case = str.upper if (first + last).isupper() else str.lower
    values = range(min(start, end) + step, max(start, end), step)
    return [(case(stem + chr(value)) if stem else str(value), (value - start) / (end - start)) for value in values]
