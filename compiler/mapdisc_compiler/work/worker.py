"""A process that does tasks for the one that started it, and ends with it."""

import gc
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from mapdisc_compiler.work.memory import peak_since_last, resident_with_children
from mapdisc_compiler.work.records import LOG_VARIABLE, Order, Outcome, perform_apart

# Unlike those of multiprocessing, it does not import the caller's main module.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from mapdisc_compiler.work.worker import serve; serve(int(sys.argv[1]), int(sys.argv[2]))"
)
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}


class Worker:
    """It leads a process group, so that the children of its tasks end with it."""

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        watched, self._lifeline = os.pipe()
        self.connection = Connection(ours.detach())
        python = [sys.executable, *["-B"] * sys.dont_write_bytecode]
        with theirs, open(watched, "rb"):
            self._process = subprocess.Popen(
                [*python, "-c", _PROGRAM, str(theirs.fileno()), str(watched), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                pass_fds=(theirs.fileno(), watched),
                env=_ENVIRONMENT | dict(os.environ),
                process_group=0,
            )

    def resident(self) -> int:
        return resident_with_children(self._process.pid)

    def give(self, order: Order, threads: int) -> None:
        with suppress(OSError):  # `outcome` tells of its death
            self.connection.send((pickle.dumps(order, protocol=5), threads))

    def outcome(self) -> Outcome | None:
        """None if it has died."""
        try:
            pickled, peak = self.connection.recv()
        except (EOFError, OSError):
            return None
        outcome: Outcome = pickle.loads(pickled)
        return outcome._replace(peak=peak)

    def end(self) -> str:
        """Returns how it ended, in words."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        status = self._process.wait()
        self.connection.close()
        os.close(self._lifeline)
        return f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"exit status {status}"


def serve(channel: int, lifeline: int) -> None:
    def end_with_parent() -> None:
        os.read(lifeline, 1)
        os.killpg(os.getpid(), signal.SIGKILL)

    for descriptor in channel, lifeline:
        os.set_inheritable(descriptor, False)
    threading.Thread(target=end_with_parent, daemon=True).start()
    with Connection(channel) as connection, suppress(EOFError, OSError):
        while True:
            outcome = perform_apart(*connection.recv())
            connection.send((outcome, peak_since_last() if os.environ.get(LOG_VARIABLE) else 0))
            gc.freeze()  # what is left is modules and caches, which later collections can skip
