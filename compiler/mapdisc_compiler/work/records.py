"""A task's name, and the record of its result under that name, by which it need not be done again."""

import hashlib
import os
import pickle
import resource
import time
import traceback
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, NamedTuple

from mapdisc_compiler.work.kept import File, fingerprint
from mapdisc_compiler.work.memory import give_back
from mapdisc_compiler.work.store import FolderStore
from mapdisc_compiler.work.version import build

LOG_VARIABLE = "MAPDISC_TASK_LOG"  # names a table that gets a row for each task that is done

_MOST_HASHED = 16 << 20  # a larger input file is known by its size and times
_CHECK_BYTES = 32


class Order(NamedTuple):
    """All that a worker needs for one task."""

    folder: Path
    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    memory: int
    reads_inputs: bool


class Outcome(NamedTuple):
    result: Any
    files: set[File]  # that the result points into
    error: BaseException | None = None
    seconds: float = 0
    cpu_seconds: float = 0
    peak: int = 0  # resident bytes of the worker and its children, where that was measured


Endings = Generator[tuple[Order, Outcome] | None, None, None]
"""Each task as it ends, and None now and then."""


def order_for(folder: Path, function: Callable[..., Any], arguments: tuple[Any, ...], memory: int) -> Order:
    inputs: list[Path] = []

    def state(path: Path) -> object:
        inputs.append(path)
        return str(path), _state(path)

    named = build(), function.__module__, function.__qualname__, arguments
    name = fingerprint(named, of_path=state).digest.hex() + ".task"
    return Order(folder, name, function, arguments, memory, bool(inputs))


def _state(path: Path) -> object:
    try:
        status = path.stat()
        if not path.is_file():
            return os.urandom(16)  # nothing says that a pipe or a folder holds the same as before
        if status.st_size <= _MOST_HASHED:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return None  # for the task to report
    return os.path.realpath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def perform(order: Order, threads: int) -> Outcome:
    """Do the task and record its result."""
    store, files = FolderStore(order.folder, threads), set[File]()
    started, cpu_before = time.perf_counter(), _cpu_seconds()
    result = order.function(store, *order.arguments)
    fingerprint(result, files=files)
    record = pickle.dumps((result, files), protocol=5)
    with store.drafting() as (draft, path):
        draft.write(hashlib.sha256(record).digest() + record)
        draft.close()
        path.replace(order.folder / order.name)
    return Outcome(result, files, None, time.perf_counter() - started, _cpu_seconds() - cpu_before)


def perform_apart(pickled_order: bytes, threads: int) -> bytes:
    """For another process: an error is part of the pickled outcome, and memory is given back."""
    try:
        return pickle.dumps(perform(pickle.loads(pickled_order), threads), protocol=5)
    except Exception as error:
        return _pickled_failure(error)
    finally:
        give_back()


def _pickled_failure(error: Exception) -> bytes:
    trace = "".join(traceback.format_exception(error))
    error.add_note(f"In a worker:\n{trace}")
    try:
        pickle.loads(pickled := pickle.dumps(Outcome(None, set(), error)))
    except Exception:
        return pickle.dumps(Outcome(None, set(), RuntimeError(trace)))
    return pickled


def recorded(order: Order) -> Outcome | None:
    """What an earlier run left, if the record is whole."""
    try:
        content = (order.folder / order.name).read_bytes()
    except OSError:
        return None
    check, record = content[:_CHECK_BYTES], content[_CHECK_BYTES:]
    return Outcome(*pickle.loads(record)) if hashlib.sha256(record).digest() == check else None


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
