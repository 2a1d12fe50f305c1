"""How much memory a compile may take, and how much its processes have. Only Linux tells; elsewhere all read 0."""

import ctypes
import gc
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from mapdisc_formats.errors import InputError

MIB = 1 << 20
BARE = 80 * MIB  # a process with the compiler and its libraries loaded
PER_THREAD = 32 * MIB  # for each beyond a task's first

_PAGE = os.sysconf("SC_PAGE_SIZE")
_SHARE_TAKEN = 0.9  # of what the machine allows
_ROUNDING = 32 * MIB


class Budget:
    """A limit that the user gave is strict. The machine's only decides how many tasks run at a time."""

    def __init__(self, limit: int | None) -> None:
        self.is_strict = limit is not None
        self.limit = limit or int(_SHARE_TAKEN * allowed())
        # What a program that calls the compiler held before is not the compile's.
        self._foreign = max(resident(os.getpid()) - BARE, 0)

    def own(self) -> int:
        """What the calling process has now."""
        return max(resident(os.getpid()) - self._foreign, BARE)

    def require_here(self, memory: int, what: str) -> None:
        """Room for a task in the calling process."""
        if self.is_strict:
            give_back()
            self.require(self.own() + memory, what)

    def require(self, needed: int, what: str) -> None:
        if self.is_strict and needed > self.limit:
            # What was measured gets some to spare, since no two runs are quite alike.
            rounded = -(-(needed + bool(needed % _ROUNDING) * _ROUNDING // 4) // _ROUNDING) * _ROUNDING // MIB
            raise InputError(f"{self.limit / MIB:.4g} MiB of memory is too little: {what} needs --memory {rounded}MiB")


def allowed(root: Path = Path("/")) -> int:
    """The least of what the machine has available and the limits of the control groups that we are in."""
    found = re.search(r"MemAvailable:\s*(\d+)", _text(root / "proc/meminfo"))
    limits = [int(found[1]) * 1024 if found else _PAGE * os.sysconf("SC_PHYS_PAGES")]
    for folder in _control_groups(root):
        texts = (_text(folder / name).strip() for name in ("memory.max", "memory.high", "memory.limit_in_bytes"))
        limits += [int(text) for text in texts if text.isdecimal()]
    return min(limits)


def _control_groups(root: Path) -> Iterator[Path]:
    """Ours and those above it, of both versions. In a container the top is the container's own."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / group for group in (own, *own.parents))


def resident(pid: int) -> int:
    fields = _text(f"/proc/{pid}/statm").split()
    return int(fields[1]) * _PAGE if fields else 0


def resident_with_children(pid: int) -> int:
    total = resident(pid)
    with suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            for child in _text(f"/proc/{pid}/task/{thread}/children").split():
                # Until it has started its own program, a child shows its parent's memory.
                if _text(f"/proc/{child}/cmdline") != _text(f"/proc/{pid}/cmdline"):
                    total += resident_with_children(int(child))
    return total


def peak_since_last() -> int:
    """The most that this process has had since the last call. It also resets the peak that `time` would report."""
    found = re.search(r"VmHWM:\s*(\d+)", _text("/proc/self/status"))
    with suppress(OSError), open("/proc/self/clear_refs", "r+b", buffering=0) as file:
        file.write(b"5")
    return int(found[1]) * 1024 if found else 0


def give_back() -> None:
    """Return freed memory to the system, which the C library would keep."""
    gc.collect()
    if trim := getattr(_c_library(), "malloc_trim", None):
        trim(0)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _text(path: Path | str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
