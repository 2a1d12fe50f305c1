"""Measure the time and the memory that `mapdisc diff` and `mapdisc patch` take.

    python benchmarks/patches.py OLD.disc NEW.disc [OLD.disc NEW.disc ...]

Memory is a process's peak resident size; the last column takes off that of `mapdisc patch --help`.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def measured(*arguments):
    """The seconds and the MiB of a command."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "mapdisc", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"mapdisc {arguments[0]} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main(paths):
    idle = measured("patch", "--help")[1]
    print("| New disc | Size | Patch | `diff` | Memory | `patch` | Memory | Beyond idle |\n|---|" + "--:|" * 7)
    for old, new in zip(paths[::2], paths[1::2], strict=True):
        with tempfile.TemporaryDirectory() as folder:
            patch = Path(folder, "update.patch")
            diffing = measured("diff", old, new, "-o", patch)
            patching = measured("patch", old, patch, "-o", Path(folder, "new.disc"))
            cells = [new.name, f"{new.stat().st_size / 2**20:,.1f} MiB", f"{patch.stat().st_size / 1024:,.1f} KiB"]
        cells += [f"{seconds:.1f} s | {memory:.0f} MiB" for seconds, memory in (diffing, patching)]
        print(f"| {' | '.join(cells)} | {patching[1] - idle:.1f} MiB |", flush=True)


if __name__ == "__main__":
    main([Path(path) for path in sys.argv[1:]]) if len(sys.argv) % 2 and sys.argv[1:] else sys.exit(__doc__)
