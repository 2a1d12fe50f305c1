"""The handle of a stored value, and the digest by which values and tasks are known."""

import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T", covariant=True)

_DIGEST_BYTES = 16
_PLAIN = frozenset({str, int, float, bytes, bool, tuple, list, type(None)})


class Fingerprint(NamedTuple):
    digest: bytes
    size: int


class File(NamedTuple):
    """A file of the scratch folder, named by its bytes."""

    name: str
    size: int


class Place(NamedTuple):
    file: File
    start: int
    length: int
    checksum: int


class Kept(Generic[T]):
    """A small handle of a stored value. Two are equal if their values are, wherever those lie."""

    __slots__ = ("_fingerprint", "held", "place")

    def __init__(self, place: Place | None, known: Fingerprint | None, held: Any = None) -> None:
        self.place, self._fingerprint, self.held = place, known, held

    @property
    def digest(self) -> bytes:
        return self._known().digest

    @property
    def size(self) -> int:
        """The bytes of the value before compression. Python's objects take several times that; arrays do not."""
        return self._known().size

    def _known(self) -> Fingerprint:
        if self._fingerprint is None:
            self._fingerprint = fingerprint(self.held)
        return self._fingerprint

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kept) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Kept({self.digest.hex()[:12]}, {self.size} bytes)"

    def __reduce__(self) -> tuple[Any, ...]:
        return Kept, (self.place, self._fingerprint, self.held)


def fingerprint(
    value: object, *, files: set[File] | None = None, of_path: Callable[[Path], object] | None = None
) -> Fingerprint:
    """The same for equal values, however their parts are shared, their sets ordered or their arrays laid out.

    Adds the files that the value's handles point into to `files`. With `of_path` the value is a task's arguments:
    a path then stands for what that function makes of it, and the order of a dict does not count. In a stored
    value it does, since a dict may be a numbering.
    """
    sink = _Sink()
    _Canonical(sink, files, of_path).dump(value)
    return Fingerprint(sink.hash.digest()[:_DIGEST_BYTES], sink.size)


class _Sink:
    def __init__(self) -> None:
        self.hash, self.size = hashlib.sha256(), 0

    def write(self, data: Any) -> None:
        self.hash.update(data)
        self.size += memoryview(data).nbytes


class _Canonical(pickle.Pickler):
    def __init__(self, sink: _Sink, files: set[File] | None, of_path: Callable[[Path], object] | None) -> None:
        super().__init__(sink, protocol=5)
        self.fast = True  # no memo
        self._sink, self._files, self._of_path = sink, files, of_path

    def persistent_id(self, value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return None
        if kind is Kept:
            if self._files is not None and value.place:
                self._files.add(value.place.file)
            return "kept", value.digest
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._sink.size += value.nbytes
            content = hashlib.sha256(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data).digest()
            return "array", value.dtype.descr, value.shape, content
        if kind is set or kind is frozenset:
            is_sortable = {type(item) for item in value} in ({int}, {str})
            return "set", sorted(value) if is_sortable else self._digests(value)
        if self._of_path and kind is dict:
            return "dict", self._digests(value.items())
        if self._of_path and isinstance(value, Path):
            return "path", self._of_path(value)
        return None

    def _digests(self, items: Any) -> list[bytes]:
        return sorted(fingerprint(item, files=self._files, of_path=self._of_path).digest for item in items)
