"""Answers of the Overpass API, in JSON or XML, as OPL text that libosmium reads.

They differ from OSM's own files: an object may be printed several times, in more or less detail; a way or a relation's
member may carry its points (`out geom`), even without their ids; and there are elements that are no map data.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, NoReturn
from xml.parsers import expat

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import quoted

MAX_OBJECTS = 20_000_000
MAX_ELEMENT_CHARACTERS = 64 << 20
MAX_DEPTH = 8
MADE_UP_IDS = -(10**17)
"""A point without an id gets one at or below this, from its position."""

_CHUNK = 1 << 20
_SPECIAL = re.compile(r"[\x00-\x20%,=@\x7f\ud800-\udfff]")
_SPACE = re.compile(r"\s*")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.ASCII)
_LETTERS = {"node": "n", "way": "w", "relation": "r"}

Element = dict[str, Any]  # as in the JSON form


class _Copy(NamedTuple):
    version: int
    timestamp: str
    tags: str
    body: str  # the position, the nodes or the members


class Answer:
    """The objects of an answer, each once, with all that its copies say."""

    def __init__(self, path: Path) -> None:
        self.timestamp = ""  # as the JSON form states it
        self._path = path
        self._objects: dict[str, dict[int, _Copy]] = {letter: {} for letter in "nwr"}
        self._deleted: set[tuple[str, int]] = set()
        self._seen = self._mark = 0  # elements so far, and the byte of XML at which the last one ended

    def write(self, file: IO[bytes]) -> None:
        for letter, objects in self._objects.items():
            for number in sorted(objects):
                version, timestamp, tags, body = objects[number]
                state = "D" if (letter, number) in self._deleted else "V"
                file.write(f"{letter}{number} v{version} d{state} t{timestamp} T{tags} {body}\n".encode())

    def read_json(self, read: Callable[[int], str]) -> None:
        text = _JsonText(read, self._refuse)
        for _ in text.items("{", "}"):
            key = text.value()
            text.expect(":")
            if key == "elements":
                for _ in text.items("[", "]"):
                    self._add(text.value())
            elif (value := text.value()) and key == "remark":
                self._remark(str(value))
            elif key == "osm3s" and isinstance(value, dict):
                self.timestamp = str(value.get("timestamp_osm_base", ""))
        if text.peek():
            self._refuse("more text follows the answer; give each answer as a file of its own")

    def read_xml(self, file: IO[bytes]) -> None:
        opened: list[Element] = []
        remark: list[str] = []

        def start(name: str, attributes: Element) -> None:
            if len(opened) == MAX_DEPTH:
                self._refuse(f"elements are nested past the limit of {MAX_DEPTH}")
            if name == "action":
                raise InputError(f"{self._path} is a list of changes, and no map; ask without `diff` or `adiff`")
            if name == "tag" and opened:
                opened[-1].setdefault("tags", {})[attributes.get("k", "")] = attributes.get("v", "")
            elif name == "nd" and opened:
                opened[-1].setdefault("nodes", []).append(attributes.get("ref"))
                opened[-1].setdefault("geometry", []).append(attributes if "lat" in attributes else None)
            elif name == "member" and opened:
                opened[-1].setdefault("members", []).append(attributes)
            parser.CharacterDataHandler = remark.append if name == "remark" else None
            opened.append(attributes)

        def end(name: str) -> None:
            element = opened.pop()
            if len(opened) == 1:
                self._add({**element, "type": name})
                self._remark("".join(remark))
                remark.clear()
                self._mark = parser.CurrentByteIndex

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.EntityDeclHandler = lambda *_: self._refuse("XML entities are not supported")
        while chunk := file.read(_CHUNK):
            parser.Parse(chunk)
            if file.tell() - self._mark > MAX_ELEMENT_CHARACTERS:
                self._refuse(f"an element is past the limit of {MAX_ELEMENT_CHARACTERS >> 20} MiB")
        parser.Parse(b"", True)

    def _remark(self, text: str) -> None:
        if "runtime error" in text:
            self._refuse(f"it ends with a runtime error of the server that it came from: {quoted(text.strip(), 90)}")

    def _add(self, element: Element) -> None:
        self._seen += 1
        try:
            if letter := _LETTERS.get(element["type"].strip().lower()):  # not an area, a count or a note
                body = self._members(element) if letter == "r" else _nodes(element) if letter == "w" else _at(element)
                pairs = ((key, value) for key, value in (element.get("tags") or {}).items() if value is not None)
                tags = ",".join(f"{_escaped(key)}={_escaped(value)}" for key, value in pairs)
                moment = element["timestamp"] if _MOMENT.fullmatch(element.get("timestamp") or "") else ""
                self._keep(
                    letter, _whole(element["id"]), _Copy(_whole(element.get("version") or 0), moment, tags, body)
                )
                if element.get("visible") in (False, "false") or element.get("action") == "delete":
                    self._deleted.add((letter, _whole(element["id"])))
        except KeyError as error:
            self._refuse(f"element {self._seen:,} has no {error}")
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError, OverflowError):
            self._refuse(f"element {self._seen:,} is no valid node, way or relation")

    def _members(self, relation: Element) -> str:
        """Members that come with their points become objects too."""
        members = []
        for member in relation.get("members", ()):
            letter, number = _LETTERS[member["type"]], _whole(member["ref"])
            if "lat" in member or member.get("geometry"):
                body = _nodes(member) if letter == "w" else _at(member)
                self._keep(letter, number, _Copy(0, "", "", body))
            members.append(f"{letter}{number}@{_escaped(member.get('role', ''))}")
        return "M" + ",".join(members)

    def _keep(self, letter: str, number: int, copy: _Copy) -> None:
        objects = self._objects[letter]
        if known := objects.get(number):
            if known.version and copy.version and known.version != copy.version:
                raise InputError(f"{self._path} holds several versions of one object; ask for the map at one date")
            body = max(known.body, copy.body, key=_detail)
            copy = _Copy(
                known.version or copy.version, known.timestamp or copy.timestamp, known.tags or copy.tags, body
            )
        objects[number] = copy
        if len(objects) > MAX_OBJECTS:
            raise InputError(f"{self._path} is past the limit of {MAX_OBJECTS:,} objects of a kind; use a PBF extract")

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self._path} is damaged or cut short: {cause}")


def _detail(body: str) -> tuple[bool, bool, int]:
    """Of two copies the better has points at all, then their true ids, then their positions."""
    return len(body) > 3, not re.search(r"n-\d{18}", body), len(body)


def _at(point: Element) -> str:
    return f"x{float(point['lon']):.7f} y{float(point['lat']):.7f}" if _is_on_earth(point) else "x y"


def _is_on_earth(point: Element | None) -> bool:
    return point is not None and "lat" in point and abs(float(point["lat"])) <= 90 and abs(float(point["lon"])) <= 180


def _nodes(way: Element) -> str:
    """A point outside the box of `out geom(box)` has no position."""
    ids, points = way.get("nodes"), way.get("geometry")
    pairs: Iterable[tuple[Any, Any]] = zip(
        ids or [None] * len(points or ()), points or [None] * len(ids or ()), strict=True
    )
    listed = []
    for number, point in pairs:
        if not _is_on_earth(point):
            listed.append(f"n{MADE_UP_IDS if number is None else _whole(number)}")
            continue
        if number is None:
            row, column = round((float(point["lat"]) + 90) * 1e6), round((float(point["lon"]) + 180) * 1e6)
            number = MADE_UP_IDS - 1 - row * 360_000_001 - column
        listed.append(f"n{_whole(number)}{_at(point).replace(' ', '')}")
    return "N" + ",".join(listed)


def _whole(value: object) -> int:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1 << 53:
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int | str) or abs(int(value)) >= 1 << 62:
        raise ValueError
    return int(value)


def _escaped(text: object) -> str:
    """Converters write some values as numbers."""
    if isinstance(text, dict | list):
        raise TypeError
    plain = (text if isinstance(text, str) else json.dumps(text)).replace("\0", "")
    return _SPECIAL.sub(lambda found: "\ufffd" if found[0] > "\x7f" else f"%{ord(found[0]):x}%", plain)


class _JsonText:
    """A JSON document, read one value at a time so that it is never in memory whole."""

    def __init__(self, read: Callable[[int], str], refuse: Callable[[str], NoReturn]) -> None:
        self._read, self._refuse = read, refuse
        self._text, self._at, self._lines = "", 0, 1
        self._decode = json.JSONDecoder().raw_decode

    def peek(self) -> str:
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def expect(self, mark: str) -> None:
        if self.peek() != mark:
            self._fail(f"expecting '{mark}'", self._at)
        self._at += 1

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each item of a list or an object, which the caller then reads."""
        self.expect(opening)
        is_first = True
        while self.peek() != closing:
            if not is_first:
                self.expect(",")
            is_first = False
            yield
        self._at += 1

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self._decode(self._text, self._at)
            except json.JSONDecodeError as error:
                at = error.pos - self._at
                if not self._more():
                    self._fail(error.msg.lower(), self._at + at)
            except (RecursionError, ValueError):
                self._fail("a value is too long or nested too deeply", self._at)
            else:
                if len(self._text) - end > 32 or not self._more():  # else a number may go on
                    self._check_depth(value, end)
                    self._at = end
                    return value

    def _check_depth(self, value: Any, end: int) -> None:
        level = [value]
        if self._text.count("{", self._at, end) + self._text.count("[", self._at, end) > MAX_DEPTH - 2:
            for _ in range(MAX_DEPTH - 2):
                inside = (
                    item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
                )
                level = [item for items in inside for item in items if isinstance(item, dict | list)]
            if level:
                self._fail(f"values are nested past the limit of {MAX_DEPTH}", self._at)

    def _more(self) -> bool:
        rest = len(self._text) - self._at
        if rest > MAX_ELEMENT_CHARACTERS:
            self._fail(f"an element is broken, or past the limit of {MAX_ELEMENT_CHARACTERS >> 20} MiB", self._at)
        if more := self._read(max(_CHUNK, rest)):
            self._lines += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)

    def _fail(self, cause: str, at: int) -> NoReturn:
        line = self._lines + self._text.count("\n", 0, at)
        self._refuse(f"line {line:,}: {cause}")
