"""OSM files: telling their form by content, and streaming them as OPL text.

For all but small files, libosmium runs in a child process. It so works beside the scanner, needs no temporary
file, and ends with its pipe.
"""

import bz2
import contextlib
import gzip
import html
import io
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import weakref
import zlib
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Literal, cast
from xml.parsers import expat

from mapdisc_compiler.sources.osm.overpass import Answer
from mapdisc_compiler.sources.osm.tags import printable
from mapdisc_formats.errors import InputError

ATTRIBUTION = "© OpenStreetMap contributors, ODbL 1.0"
MAX_LINE_BYTES = 16 << 20  # one object as text; a way of the most nodes that OSM allows takes 26 kB

_ANSWERS = ("json", "overpass")
_CHUNK_BYTES = 1 << 20
_SMALL_ANSWER_BYTES = 16 << 20
_ONLY_OVERPASS = re.compile(rb"<(?:nd lat=|center |area |count |action |member[^<>/]*>\s*<nd)")
_UNREADABLE = (OSError, EOFError, zlib.error, expat.ExpatError)
_HISTORY = "is an OSM history file; reduce it to one moment first, for example with `osmium time-filter`"
# libosmium's queues would otherwise fill with some 60 MiB of blocks.
_SHORT_QUEUES = {f"OSMIUM_MAX_{queue}_QUEUE_SIZE": "3" for queue in ("INPUT", "OSMDATA", "OUTPUT", "WORK")}

Compression = Literal["", ".gz", ".bz2"]
Edits = dict[tuple[str, str], list[int]]
"""Ids by action ("delete" or "modify") and element ("node", "way" or "relation")."""


class _Scratch:
    """A temporary file that goes with this object."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(".opl", "mapdisc-")
        os.close(handle)
        self.path = Path(name)
        weakref.finalize(self, self.path.unlink, missing_ok=True)


@dataclass(frozen=True)
class OsmFile:
    path: Path
    form: Literal["pbf", "o5m", "osm", "opl", "json", "overpass"]  # the last two need converting
    compression: Compression
    attribution: str = ATTRIBUTION
    timestamp: str = ""  # of the data, by the header: as 2026-04-04T20:20:37Z
    converted: _Scratch | None = None  # what is read in place of the file; `form` and `compression` are its own
    is_change: bool = False

    def opl(self, part: Literal["ways", "nodes"], wanted: Sequence[str] = ()) -> Iterator[bytes]:
        """Chunks of whole lines: ways and relations, or nodes. See `_dump.dump` for what is `wanted`.

        The first chunk is empty, and comes as soon as the work has been started.
        """
        is_small = not self.compression and self.form != "pbf" and self._source.stat().st_size < _CHUNK_BYTES
        read = self._at_once if is_small and _has_memory_files() else self._through_child
        metadata = "version" if self.timestamp else "version+timestamp"
        complaint = yield from read(part, metadata, "change" if self.is_change else "map", *wanted)
        if complaint:
            raise history_error(self.path) if complaint == "history" else _damaged(self.path, complaint)

    @property
    def bytes_to_convert(self) -> int:
        """The memory that `identify` takes for an answer of Overpass."""
        return self.path.stat().st_size * (30 if self.compression else 4) if self.form in _ANSWERS else 0

    @property
    def _source(self) -> Path:
        return self.converted.path if self.converted else self.path

    def _at_once(self, *arguments: str) -> Generator[bytes, None, str]:
        """A small file is read sooner than a child is started."""
        from osmium.io import FileBuffer

        from mapdisc_compiler.sources.osm._dump import dump

        yield b""
        source = FileBuffer(self._source.read_bytes() or b"\n", self.form)
        with open(os.memfd_create("opl"), "rb") as text:
            complaint = dump(source, f"/dev/fd/{text.fileno()}", *arguments)
            text.seek(0)
            yield b"" if complaint else text.read()
        return complaint

    def _through_child(self, *arguments: str) -> Generator[bytes, None, str]:
        dump = str(Path(__file__).with_name("_dump.py"))
        command = [sys.executable, "-P", dump, self.form + self.compression, *arguments]
        environment = {**os.environ, **_SHORT_QUEUES, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        environment["OSMIUM_POOL_THREADS"] = "2"
        with (
            self._source.open("rb") as source,
            subprocess.Popen(
                command, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment
            ) as child,
        ):
            assert child.stdout is not None and child.stderr is not None
            try:
                _widen(child.stdout.fileno())
                yield b""
                while chunk := child.stdout.read(_CHUNK_BYTES) + (rest := child.stdout.readline(MAX_LINE_BYTES)):
                    if len(rest) == MAX_LINE_BYTES:
                        raise InputError(f"{self.path} holds an object past the limit of {MAX_LINE_BYTES >> 20} MiB")
                    yield chunk[: chunk.rfind(b"\n") + 1]
                complaint = child.stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
                return (complaint or "the reader was stopped") if child.wait() else ""
            finally:
                child.kill()

    def edits(self) -> Edits:
        """The `action` attributes of a file that an editor has saved, which libosmium passes over."""
        found: Edits = {}

        def note(element: str, attributes: dict[str, str]) -> None:
            if "action" in attributes and element in ("node", "way", "relation"):
                found.setdefault((attributes["action"], element), []).append(int(attributes.get("id", 0)))

        try:
            if self.form == "osm" and not self.is_change and self._mentions_action():
                parser = expat.ParserCreate()
                parser.StartElementHandler = note
                with _open(self.path, self.compression) as file:
                    parser.ParseFile(file)
        except (*_UNREADABLE, ValueError) as error:
            raise _damaged(self.path, str(error)) from None
        return found

    def _mentions_action(self) -> bool:
        """On the way it refuses a download that the Overpass API broke off, which ends as well-formed XML."""
        with _open(self.path, self.compression) as file:
            tail = b""
            while chunk := file.read(_CHUNK_BYTES):
                text = (tail + chunk).replace(b"\0", b"")  # UTF-16 too
                if re.search(rb"action\s*=", text):
                    return True
                if re.search(rb"<remark>\s*runtime error", text):
                    raise ValueError("it ends with a runtime error of the server that it came from")
                tail = text[-64:]
        return False


def identify(path: Path) -> OsmFile | None:
    """The file, ready to be read, or None if it is no OSM file."""
    file = glance(path)
    if file is None or file.form not in _ANSWERS:
        return file
    converted = _convert(path, file.compression, answer := Answer(path), is_json=file.form == "json")
    timestamp = file.timestamp or _stated_timestamp("(.+)", answer.timestamp)
    return replace(file, form="opl", compression="", timestamp=timestamp, converted=converted)


def attribution_of(files: Sequence[OsmFile]) -> str:
    return printable("; ".join(sorted({file.attribution for file in files if not file.is_change})))


def history_error(path: Path | str) -> InputError:
    return InputError(f"{path} {_HISTORY}")


def glance(path: Path) -> OsmFile | None:
    """As `identify`, but an answer of Overpass is not converted yet. Raises InputError for a history file."""
    try:
        if path.is_fifo():
            raise InputError(f"{path} is a pipe, but a map is read more than once; save it to a file first")
        with path.open("rb") as file:
            magic = file.read(3)
        compression: Compression = ".gz" if magic[:2] == b"\x1f\x8b" else ".bz2" if magic == b"BZh" else ""
        with _open(path, compression) as packed:
            head = packed.read(1 << 16)
    except _UNREADABLE as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    root = re.search(rb"<(\w+)", re.sub(rb"(?s)<!--.*?(?:-->|\Z)", b"", head.replace(b"\0", b"")))
    element = root[1] if root and head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<") else b""
    if element == b"osmChange" or head[3:7] == b"o5c2":
        return OsmFile(path, "osm" if element else "o5m", compression, is_change=True)
    named = re.search(r"\.(osh|osc)(\.(pbf|opl))?(\.gz|\.bz2)?$", path.name.lower())
    if named and named[1] == "osh":
        raise history_error(path)
    found = _by_content(path, compression, head, element)
    if named and not found:
        raise _damaged(path, "it does not begin as an OSM change file")
    return found and replace(found, is_change=bool(named))


def _by_content(path: Path, compression: Compression, head: bytes, element: bytes) -> OsmFile | None:
    if b"\x0a\x09OSMHeader" in head[:64]:
        if compression:
            raise InputError(f"{path} is a PBF file that was compressed again; unpack it first")
        return OsmFile(path, "pbf", "", timestamp=_header_timestamp(head, "pbf"))
    if head[:7] == b"\xff\xe0\x04o5m2":
        return OsmFile(path, "o5m", compression, timestamp=_header_timestamp(head, "o5m"))
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode(errors="replace")
    if element == b"osm":
        stated = re.search(r"<osm\b[^>]*\scopyright=\"([^\"]{1,200})\"", text)
        is_own = stated is not None and "openstreetmap" not in stated[1].lower()
        attribution = html.unescape(stated[1]) if stated and is_own else ATTRIBUTION
        timestamp = _stated_timestamp(r"""<(?:osm\b[^>]*\stimestamp|meta\b[^>]*\sosm_base)=["']([^"']+)""", text)
        if _is_overpass_xml(path, compression, text):
            return OsmFile(path, "overpass", compression, attribution, timestamp)
        return OsmFile(path, "osm", compression, attribution, timestamp)
    # Before its elements, an answer has only plain values and one object of them.
    if re.match(r'\s*\{(?:[^{}\[\]]|\{[^{}\[\]]*\})*?"elements"\s*:\s*\[', text):
        return OsmFile(path, "json", compression)
    return OsmFile(path, "opl", compression) if re.match(rb"[nwr]-?[0-9]+ [vdctiuTxNM]", head) else None


def _header_timestamp(head: bytes, form: str) -> str:
    from osmium.io import FileBuffer, Reader
    from osmium.osm import NOTHING

    try:
        with Reader(FileBuffer(head, form), NOTHING) as reader:
            return _stated_timestamp("(.+)", reader.header().get("timestamp"))
    except Exception:  # of many types; the damage is named when the file is read
        return ""


def _stated_timestamp(pattern: str, text: str) -> str:
    try:
        moment = datetime.fromisoformat(found[1] if (found := re.search(pattern, text)) else "")
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return ""
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}" if moment.year > 1970 else ""


def _is_overpass_xml(path: Path, compression: str, head: str) -> bool:
    """A large answer is left to libosmium, which is faster, unless it has what only Overpass writes."""
    if not re.search(r"""<osm\b[^>]*\sgenerator=["']Overpass""", head):
        return bool(_ONLY_OVERPASS.search(head.encode()))
    if path.stat().st_size < _SMALL_ANSWER_BYTES:
        return True
    with contextlib.suppress(*_UNREADABLE), _open(path, compression) as file:
        while chunk := (file.read(_CHUNK_BYTES) + file.readline(_CHUNK_BYTES)).replace(b"\0", b""):
            if _ONLY_OVERPASS.search(chunk):
                return True
    return False


def _convert(path: Path, compression: str, answer: Answer, *, is_json: bool) -> _Scratch:
    try:
        with _open(path, compression) as file:
            if is_json:
                encoding = json.detect_encoding(file.read(4))
                file.seek(0)
                answer.read_json(io.TextIOWrapper(cast(IO[bytes], file), encoding).read)
            else:
                answer.read_xml(cast(IO[bytes], file))
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f"{path} is not valid Unicode; save it as UTF-8") from None
    except (*_UNREADABLE, LookupError, ValueError) as error:
        raise _damaged(path, str(error)) from None
    try:
        scratch = _Scratch()
        with scratch.path.open("wb") as text:
            answer.write(text)
    except OSError as error:
        raise InputError(f"cannot write a temporary copy of {path}: {error.strerror}") from None
    return scratch


def _has_memory_files() -> bool:
    """libosmium aborts its process when a write fails, so in ours it may write only where that cannot happen."""
    return hasattr(os, "memfd_create") and resource.getrlimit(resource.RLIMIT_FSIZE)[0] == resource.RLIM_INFINITY


def _widen(pipe: int) -> None:
    """Let the child run a chunk ahead, where the system allows it."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _CHUNK_BYTES)


def _open(path: Path, compression: str) -> io.BufferedIOBase:
    return gzip.open(path) if compression == ".gz" else bz2.open(path) if compression == ".bz2" else path.open("rb")


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged or cut short: {ascii(cause)[1:-1][:200]}")
