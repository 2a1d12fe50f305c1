"""Where tasks leave their bulk for each other: in memory for a small map, or else in the scratch folder."""

import hashlib
import io
import os
import pickle
import secrets
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

import zstandard

from mapdisc_compiler.work.kept import File, Kept, Place, fingerprint
from mapdisc_formats.errors import InputError

T = TypeVar("T")
K = TypeVar("K")

_LEVEL = -1
_TRAILER = struct.Struct("<Q")


class Store:
    """Holds nothing itself: a value lives as long as its handle, and `get` returns the very object."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads  # that a task may use
        self.progress: Callable[[str], None] = lambda stage: None  # heard only from the calling process

    def put(self, value: T) -> Kept[T]:
        return self.put_parts({0: value})[0]

    def put_parts(self, parts: Mapping[K, T]) -> dict[K, Kept[T]]:
        """Store values together, of which each can be read by itself."""
        return {key: Kept(None, None, value) for key, value in parts.items()}

    def get(self, kept: Kept[T]) -> T:
        """The value, which the caller must not change."""
        return cast(T, kept.held)


class FolderStore(Store):
    """A file is compressed pickles, then a list of the files that handles in them point into, then that list's length.

    It appears whole under the hash of its bytes, so any number of processes may write at once.
    """

    def __init__(self, folder: Path, threads: int = 1) -> None:
        super().__init__(threads)
        self.folder = folder

    def put_parts(self, parts: Mapping[K, T]) -> dict[K, Kept[T]]:
        if not parts:
            return {}
        compressor, needed, spans = zstandard.ZstdCompressor(level=_LEVEL), set[File](), {}
        with self.drafting() as (draft, path):
            tally = _Tally(draft)
            for key, value in parts.items():
                start, tally.checksum = tally.size, 0
                with compressor.stream_writer(cast(BinaryIO, tally), closefd=False) as stream:
                    pickle.dump(value, stream, protocol=5)
                spans[key] = (start, tally.size - start, tally.checksum), fingerprint(value, files=needed)
            listed = pickle.dumps(sorted(needed), protocol=5)
            tally.write(listed + _TRAILER.pack(len(listed)))
            draft.close()
            file = File(_name(tally.hash), tally.size)
            path.replace(self.folder / file.name)
        return {key: Kept(Place(file, *span), known) for key, (span, known) in spans.items()}

    def get(self, kept: Kept[T]) -> T:
        if (place := kept.place) is None:
            return super().get(kept)
        path = self.folder / place.file.name
        try:
            with path.open("rb") as file:
                file.seek(place.start)
                packed = file.read(place.length)
        except OSError as error:
            raise InputError(f"cannot read the scratch file {path}: {error.strerror}; compile again") from None
        if zlib.crc32(packed) != place.checksum:
            raise InputError(f"the scratch file {path} is damaged; compile again")
        return cast(T, pickle.load(io.BufferedReader(cast(Any, zstandard.ZstdDecompressor().stream_reader(packed)))))

    def whole(self, files: Iterable[File], known: set[File], *, is_thorough: bool = False) -> set[File] | None:
        """Those of the files, and of all that they need, that are not in `known`; None if one is missing or cut.

        A thorough look reads every byte.
        """
        found, waiting = set[File](), list(files)
        while waiting:
            if (file := waiting.pop()) in known or file in found:
                continue
            try:
                with (self.folder / file.name).open("rb") as stream:
                    if is_thorough and _name(hashlib.file_digest(stream, "sha256")) != file.name:
                        return None
                    if stream.seek(0, os.SEEK_END) != file.size:
                        return None
                    stream.seek(file.size - _TRAILER.size)
                    (length,) = _TRAILER.unpack(stream.read(_TRAILER.size))
                    stream.seek(file.size - _TRAILER.size - length)
                    waiting += pickle.loads(stream.read(length))
            except OSError:
                return None
            found.add(file)
        return found

    @contextmanager
    def drafting(self) -> Iterator[tuple[BinaryIO, Path]]:
        """A new file, which is removed unless the caller renames it."""
        path = self.folder / f"{secrets.token_hex(16)}.part"
        with writing_in(self.folder):
            try:
                with path.open("xb") as file:
                    yield file, path
            finally:
                path.unlink(missing_ok=True)


def _name(digest: Any) -> str:
    return f"{digest.hexdigest()[:32]}.kept"


class _Tally:
    """Counts and hashes what goes into a file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.hash, self.size, self.checksum = file, hashlib.sha256(), 0, 0

    def write(self, data: bytes) -> int:
        self.hash.update(data)
        self.size += len(data)
        self.checksum = zlib.crc32(data, self.checksum)
        return self._file.write(data)


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write in the scratch folder {folder}: {error.strerror or error}") from None
