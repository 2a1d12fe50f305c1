"""Discs that take the place of one in use."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

import pytest

needs_proc = pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="there is no /proc")


def replace(path, source, change=bytes):
    """As `compile` and `patch` do it."""
    beside = path.with_suffix(".new")
    beside.write_bytes(change(source.read_bytes()))
    beside.replace(path)


def copied(source, folder):
    return Path(shutil.copy(source, folder / "used.disc"))


def flipped(data):
    """One bit in the first block, which opening does not read."""
    return data[:40] + bytes([data[40] ^ 1]) + data[41:]


def old_files(pid, path):
    """The replaced discs that a process still has open or mapped."""
    held = Path(f"/proc/{pid}/maps").read_text().splitlines()
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            held.append(os.readlink(link))
    return [each for each in held if each.endswith(f"{path} (deleted)")]


def wait_until(holds, seconds=60):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)
