"""Reads a user's text file in whatever encoding it was saved, plain or packed by gzip or xz."""

import codecs
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from mapdisc_formats.errors import InputError

StrPath = str | os.PathLike[str]

MAX_LINE = 1 << 24
MAX_DOCUMENT = 1 << 30

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a workbook or a zip archive; save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
)
_DAMAGED = "the compressed file is cut short or damaged"
# The bytes that UTF-8 cannot decode, as Windows-1252 reads them.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def quoted(text: str, width: int = 60) -> str:
    """A user's text as it may stand in a one-line message: short, in quotes, with control characters spelled out."""
    return repr(text if len(text) <= width else text[:width] + "...")


@contextmanager
def open_bytes(path: StrPath) -> Iterator[io.BufferedReader]:
    """The file's bytes, unpacked if gzip or xz has packed them. A failure to open it is an InputError."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {error.strerror}") from None
    with file:
        start = file.peek(6)
        if start.startswith(b"\x1f\x8b"):
            import gzip

            with gzip.GzipFile(fileobj=file) as unzipped:
                yield cast(io.BufferedReader, unzipped)
        elif start.startswith(b"\xfd7zXZ\0"):
            import lzma

            try:
                with lzma.LZMAFile(file) as unpacked:
                    yield cast(io.BufferedReader, unpacked)
            except lzma.LZMAError:
                raise InputError(f"{os.fspath(path)}: {_DAMAGED}") from None
        else:
            yield file


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn what can go wrong in the middle of a file into an InputError."""
    try:
        yield
    except (EOFError, zlib.error):
        raise InputError(f"{name}: {_DAMAGED}") from None
    except UnicodeError as error:
        raise InputError(f"{name}: the file is not valid {getattr(error, 'encoding', 'text')}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


class Text:
    """An open text file. Iterating gives its lines, each ending in a line feed whatever the file has.

    A byte-order mark decides the encoding, then `encoding`. Otherwise the file is UTF-8, and bytes that UTF-8 cannot
    have are taken as Windows-1252. That is a guess, so `warning` then says so.
    """

    def __init__(self, name: str, file: io.BufferedReader, encoding: str | None) -> None:
        self.name = name
        self.warning: str | None = None
        with reading(name):
            start = file.peek(8)[:8]
        for magic, what in _NOT_TEXT:
            if start.startswith(magic):
                raise InputError(f"{name}: this is {what}")
        encoding = _marked_encoding(start) or encoding or "utf-8"
        try:
            guessing = codecs.lookup(encoding).name.startswith("utf-8")
            self._file = io.TextIOWrapper(file, encoding, "surrogateescape" if guessing else "strict")
        except LookupError:
            raise InputError(f"{name}: unknown encoding {quoted(encoding)}") from None

    def __iter__(self) -> Iterator[str]:
        number = 0
        with reading(self.name):
            while line := self._file.readline(MAX_LINE):
                number += 1
                if len(line) == MAX_LINE:
                    raise InputError(f"{self.name}:{number}: the line is longer than {MAX_LINE:,} characters")
                yield line if line.isascii() else self._mended(line, number)

    def read(self) -> str:
        """The whole file, for documents such as JSON."""
        parts = []
        with reading(self.name):
            while part := self._file.read(MAX_LINE):
                parts.append(part)
                if len(parts) * MAX_LINE > MAX_DOCUMENT:
                    raise InputError(f"{self.name}: the file is larger than {MAX_DOCUMENT >> 30} GiB")
        return self._mended("".join(parts), 1)

    def chunks(self) -> Iterator[str]:
        """The file in parts that may end anywhere, for documents of any size."""
        line = 1
        with reading(self.name):
            while part := self._file.read(1 << 16):
                yield self._mended(part, line)
                line += part.count("\n")

    def _mended(self, text: str, first_line: int) -> str:
        try:
            text.encode()
        except UnicodeEncodeError as error:
            line = first_line + text.count("\n", 0, error.start)
            self.warning = self.warning or f"{self.name}:{line}: not UTF-8, so read as Windows-1252"
            return text.translate(_WINDOWS_1252)
        return text


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of each Latin letter.
    even, odd = start[0::2], start[1::2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None


@contextmanager
def open_text(path: StrPath, encoding: str | None = None) -> Iterator[Text]:
    with open_bytes(path) as file:
        yield Text(os.fspath(path), file, encoding)


def read_text(path: StrPath, encoding: str | None = None) -> str:
    """The whole of a file in which a guessed letter does no harm; `open_text` tells of guesses."""
    with open_text(path, encoding) as text:
        return text.read()
