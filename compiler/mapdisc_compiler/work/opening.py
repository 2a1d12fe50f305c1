"""From the options of a compile to its workshop."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from mapdisc_compiler.stages import Stages
from mapdisc_compiler.work.memory import MIB, PER_THREAD, Budget
from mapdisc_compiler.work.store import FolderStore
from mapdisc_compiler.work.workshop import Workshop
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.sizes import parse_size
from mapdisc_formats.files.text import StrPath

# The least memory for the calling process and one worker. The sketch of a continent takes more, up to a bound.
_FOR_A_COUNTRY, _FOR_A_CONTINENT = 512 * MIB, 640 * MIB
_CONTINENT_FROM = 256 * MIB  # of scratch space
_FOR_DASK = 64 * MIB
# Bytes of scratch space for a byte of input, by its suffix. A map of nothing but roads takes four times as much,
# which is known, and required, once it has been split.
_SCRATCH = {".pbf": 4.0, ".bz2": 2.5, ".gz": 2.0, ".o5m": 2.0}
_SCRATCH_FOR_TEXT = 0.2


@contextmanager
def open_workshop(
    *,
    memory: int | str | None = None,
    scratch: StrPath | None = None,
    cluster: str | None = None,
    jobs: int | None = None,
    inputs: Sequence[Path] = (),
    output: Path,
    is_small: bool = False,
    stages: Stages | None = None,
) -> Iterator[Workshop]:
    """The tasks of a small map run in this process, and touch no disk unless there is a `scratch` folder."""
    _check(scratch, cluster)
    jobs, stages = jobs or cores(), stages or Stages()
    budget = Budget(None if memory is None else parse_size(memory, "memory", "2GiB"))
    jobs = max(min(jobs, budget.limit // PER_THREAD), 1)
    space = sum(map(_scratch_space, inputs))
    if not is_small:  # else the first task is the largest, and says what it needs
        least = _FOR_A_COUNTRY if space < _CONTINENT_FROM else _FOR_A_CONTINENT
        budget.require(least + _FOR_DASK * (cluster is not None), "this map")
    if is_small and scratch is None:
        yield Workshop(None, jobs, stages, budget)
        return

    from mapdisc_compiler.work.pool import Pool
    from mapdisc_compiler.work.resuming import InProcess, ResumingWorkshop
    from mapdisc_compiler.work.scratch import lasting, temporary

    with ExitStack() as stack:
        journal = stack.enter_context(temporary(output, space) if scratch is None else lasting(Path(scratch), space))
        remote = None
        if cluster is not None:
            from mapdisc_compiler.work.cluster import connected

            remote = stack.enter_context(connected(cluster, FolderStore(journal.folder)))
        local = InProcess(jobs, budget) if is_small else stack.enter_context(closing(Pool(jobs, budget)))
        yield ResumingWorkshop(journal, jobs, stages, local, remote)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check(scratch: StrPath | None, cluster: str | None) -> None:
    if scratch is not None and not (isinstance(scratch, str | os.PathLike) and os.fspath(scratch)):
        raise InputError(f"scratch must be the name of a folder, not {scratch!r}")
    if cluster is not None and not (isinstance(cluster, str) and cluster.strip()):
        raise InputError(f"cluster must be a scheduler's address, such as tcp://127.0.0.1:8786, not {cluster!r}")
    if cluster is not None and scratch is None:
        raise InputError("--cluster needs --scratch DIR, a folder that the workers see under the same path")


def _scratch_space(path: Path) -> int:
    try:
        return int(path.stat().st_size * _SCRATCH.get(path.suffix.lower(), _SCRATCH_FOR_TEXT))
    except OSError:
        return 0  # its reader says what is wrong
