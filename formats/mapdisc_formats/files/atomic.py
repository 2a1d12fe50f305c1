"""Writing a file so that it appears whole or not at all."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mapdisc_formats.errors import InputError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` on success. Readers of an older file there keep it.

    The draft has a fixed name and is locked, so the next run takes over what a killed one left.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a regular file'}")
    draft = target.with_name(f".{target.name}.part")
    try:
        with _locked(draft, path) as file:
            try:
                file.truncate()
                yield file
                file.flush()
                os.fsync(file.fileno())
                if target.exists():
                    os.fchmod(file.fileno(), target.stat().st_mode & 0o777)
                draft.replace(target)
            except BaseException:
                draft.unlink(missing_ok=True)
                raise
        _sync_folder(target.parent)
    except OSError as error:
        raise InputError(f"cannot write {error.filename2 or path}: {error.strerror or error}") from error


def _sync_folder(folder: Path) -> None:
    """So that a rename outlasts a loss of power, where the file system can do that."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def _locked(draft: Path, path: Path) -> Iterator[BinaryIO]:
    with open(os.open(draft, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "wb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The run that held the lock may have renamed this very file in the meantime.
            is_ours = os.path.samestat(os.fstat(file.fileno()), draft.stat())
        except (BlockingIOError, FileNotFoundError):
            is_ours = False
        if not is_ours:
            raise InputError(f"cannot write {path}: another run is writing it")
        yield file
