"""The scratch folder: the user's, which keeps the work of the last few compiles, or a temporary one.

All our files lie in a folder of their own and have names of one pattern; nothing else is ever removed. Compiles may
share a folder. Each holds a shared lock and lists the files that it uses in a journal; one that is alone clears up.
"""

import fcntl
import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mapdisc_compiler.work.store import writing_in
from mapdisc_formats.console import size_words
from mapdisc_formats.errors import InputError

OWN_FOLDER = "mapdisc-scratch"
_TEMPORARY = ".mapdisc-scratch-"
_LOCK = "lock"
_OURS = re.compile(r"[0-9a-f]{32}\.(kept|task|part|begun|finished)")
_COMPILES_KEPT = 2  # of those that finished, and as many of the later ones that did not
_IN_MEMORY = ("tmpfs", "ramfs")


class Journal:
    """The files that a compile uses. Its name sorts by the time at which it began."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._path = folder / f"{time.time_ns():016x}{secrets.token_hex(8)}.begun"

    def note(self, names: Iterable[str]) -> None:
        with writing_in(self.folder), self._path.open("a") as file:
            file.writelines(f"{name}\n" for name in names)

    def require(self, needed: int) -> None:
        """Room for so many bytes in all. What the folder holds counts, since it may be the same."""
        with writing_in(self.folder):
            _require(self.folder, needed, reusable=sum(map(_size, _ours(self.folder))))

    def finish(self) -> None:
        with suppress(OSError):
            self._path.rename(self._path.with_suffix(".finished"))


@contextmanager
def lasting(parent: Path, needed: int) -> Iterator[Journal]:
    folder = parent.absolute() / OWN_FOLDER
    with ExitStack() as stack:
        with writing_in(parent):
            folder.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((folder / _LOCK).open("a+b"))
            if _is_alone(lock):
                _clear_up(folder)
                if _free(folder) < needed:
                    _clear_up(folder, _journals(folder)[:1])
            fcntl.flock(lock, fcntl.LOCK_SH)
        (journal := Journal(folder)).require(needed)
        yield journal
        journal.finish()
        with suppress(OSError):
            if _is_alone(lock):
                _clear_up(folder)


@contextmanager
def temporary(output: Path, needed: int) -> Iterator[Journal]:
    """On a disk: in TMPDIR if that is set, else beside the output. The next compile removes what a killed one left."""
    beside = Path(os.path.realpath(output)).parent
    places = [Path(place).absolute() for place in (os.environ.get("TMPDIR"), beside, "/var/tmp") if place]
    places = [place for place in places if os.access(place, os.W_OK) and not is_in_memory(place)] or [beside]
    for place in places:
        _sweep(place)
    parent = next((place for place in places if _free(place) >= needed), places[0])
    with ExitStack() as stack:
        with writing_in(parent):
            _require(parent, needed)
            folder = Path(tempfile.mkdtemp(prefix=_TEMPORARY, dir=parent))
            stack.callback(_remove_temporary, folder)
            lock = stack.enter_context((folder / f"{0:032}.part").open("a+b"))
            fcntl.flock(lock, fcntl.LOCK_EX)
            os.rename(lock.name, folder / _LOCK)  # so that no sweep finds it unlocked
        yield Journal(folder)


def is_in_memory(folder: Path, mounts: Path = Path("/proc/self/mounts")) -> bool:
    try:
        rows = [line.split() for line in os.fsdecode(mounts.read_bytes()).splitlines()]
    except OSError:
        return False
    kinds = {Path(row[1].replace(r"\040", " ")): row[2] for row in rows}
    real = Path(os.path.realpath(folder))
    return next((kinds[place] for place in (real, *real.parents) if place in kinds), None) in _IN_MEMORY


def _sweep(parent: Path) -> None:
    for folder in parent.glob(f"{_TEMPORARY}*"):
        with suppress(OSError):
            if not folder.is_symlink() and folder.stat().st_uid == os.getuid():
                with (folder / _LOCK).open("r+b") as lock:
                    if _is_alone(lock):
                        _remove_temporary(folder)


def _remove_temporary(folder: Path) -> None:
    with suppress(OSError):
        _remove([*_ours(folder), folder / _LOCK])
        folder.rmdir()


def _clear_up(folder: Path, kept: list[Path] | None = None) -> None:
    """Remove all but these journals and the files that they list."""
    if kept is None:
        journals = _journals(folder)
        kept = [path for path in journals if path.suffix == ".finished"][:_COMPILES_KEPT]
        oldest = kept[-1].name if len(kept) == _COMPILES_KEPT else ""
        kept += [path for path in journals if path.suffix == ".begun" and path.name > oldest][:_COMPILES_KEPT]
    names = {name for path in kept for name in (path.name, *path.read_text(errors="replace").split())}
    _remove(path for path in _ours(folder) if path.name not in names)


def _journals(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted((path for path in _ours(folder) if path.suffix in (".begun", ".finished")), reverse=True)


def _ours(folder: Path) -> list[Path]:
    return [folder / name for name in os.listdir(folder) if _OURS.fullmatch(name)]


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _is_alone(lock: BinaryIO) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:  # another compile's draft
        return 0


def _free(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def _require(folder: Path, needed: int, reusable: int = 0) -> None:
    if (free := _free(folder)) + reusable < needed:
        raise InputError(
            f"too little scratch space: this map needs {size_words(needed - reusable)} or more, and {folder} has "
            f"{size_words(free)} free; make room, or give another --scratch folder"
        )
