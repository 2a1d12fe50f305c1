"""Runs tasks on the workers of a Dask scheduler, which share the scratch folder."""

import asyncio
import logging
import pickle
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from mapdisc_compiler.work.memory import BARE
from mapdisc_compiler.work.records import Endings, Order
from mapdisc_compiler.work.store import FolderStore
from mapdisc_compiler.work.version import versions
from mapdisc_formats.console import needing, size_words
from mapdisc_formats.errors import InputError

with needing("--cluster", "cluster"):
    import distributed

ANSWER_SECONDS = 10  # that the scheduler has to answer at the start
JOIN_SECONDS = 20  # that the first worker has to join
PATIENCE_SECONDS = 120  # for either, once the work has begun
_GLANCE_SECONDS, _ROLL_CALL_SECONDS = 0.05, 1


class Cluster:
    def __init__(self, client: Any, address: str, token: Path) -> None:
        self._client, self._address = client, address
        self._terms = versions(), str(token)

    def check(self) -> None:
        """Before any work. Each task checks again, for the sake of workers that join later."""
        with self._explained():
            deadline = time.monotonic() + JOIN_SECONDS
            while not self._workers(ANSWER_SECONDS):
                self._wait_for_workers(deadline)
            answers = self._client.run(_errand(), *self._terms, on_error="ignore", callback_timeout=PATIENCE_SECONDS)
        for _, answer in sorted(answers.items()):
            if isinstance(answer, str):
                raise InputError(answer)

    def run(self, stage: str, orders: Sequence[Order]) -> Endings:
        waiting: dict[Any, Order] = {}
        with self._explained(stage):
            try:
                self._submit(stage, orders, waiting)
                staffed = time.monotonic()  # when there last were workers
                while waiting:
                    time.sleep(_GLANCE_SECONDS)
                    for future in [future for future in waiting if future.done()]:
                        try:
                            answer = future.result(ANSWER_SECONDS)
                        except TimeoutError:  # its worker has gone, and it is being done again
                            continue
                        if isinstance(answer, str):
                            raise InputError(answer)
                        yield waiting.pop(future), pickle.loads(answer)
                    if waiting and time.monotonic() > staffed + _ROLL_CALL_SECONDS:
                        if self._workers(PATIENCE_SECONDS):
                            staffed = time.monotonic()
                        else:
                            self._wait_for_workers(staffed + PATIENCE_SECONDS)
                    yield None
            finally:
                for future in waiting:
                    future.release()

    def _submit(self, stage: str, orders: Sequence[Order], futures: dict[Any, Order]) -> None:
        limits = {name: worker.get("memory_limit") for name, worker in self._workers(PATIENCE_SECONDS).items()}
        errand, run = _errand(), secrets.token_hex(4)
        for order in sorted(orders, key=lambda order: -order.memory):
            need = BARE + order.memory
            able = [name for name, limit in limits.items() if not limit or limit >= need]
            if limits and not able:
                raise InputError(f"{stage} needs a worker with a --memory-limit of {size_words(need)}, and none has")
            future = self._client.submit(
                errand,
                *self._terms,
                pickle.dumps(order, protocol=5),
                key=f"{order.function.__name__.strip('_')}-{run}{Path(order.name).stem}",
                priority=order.memory,
                **({"workers": able, "allow_other_workers": True} if len(able) < len(limits) else {}),
            )
            futures[future] = order

    def _workers(self, seconds: float) -> dict[str, Any]:
        if self._client.scheduler is None:
            raise ConnectionError
        return dict(self._client.sync(self._client.scheduler.identity, callback_timeout=seconds)["workers"])

    def _wait_for_workers(self, deadline: float) -> None:
        if time.monotonic() > deadline:
            raise InputError(f"the scheduler at {self._address} has no workers; start them with `dask worker`")
        time.sleep(_ROLL_CALL_SECONDS / 2)

    @contextmanager
    def _explained(self, stage: str = "starting") -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except distributed.KilledWorker:
            raise InputError(f"one task ended several workers while {stage}; they may be short of memory") from None
        except Exception as error:  # Dask has many ways to say so
            cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(": ")
            raise InputError(
                f"the scheduler at {self._address} stopped answering while {stage} ({cause}); "
                "compile again to go on from the tasks that were done"
            ) from error


@contextmanager
def connected(address: str, store: FolderStore) -> Iterator[Cluster]:
    with ExitStack() as stack:
        # Dask would log tracebacks for what is reported here in a line.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)
        try:
            with ThreadPoolExecutor(1) as thread:  # the caller's may have an event loop
                thread.submit(asyncio.run, _greet(address)).result()
            client = distributed.Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
        except (OSError, EOFError, AssertionError):
            raise InputError(f"no Dask scheduler answers at {address}") from None
        except (ValueError, TypeError, RuntimeError, ImportError) as error:
            raise InputError(f"cannot use the scheduler at {address}: {str(error).splitlines()[0]}") from None
        stack.callback(_close, client)
        with store.drafting() as (_, draft):
            token = draft.rename(draft.with_name(f"{secrets.token_hex(16)}.part"))
        stack.callback(token.unlink, missing_ok=True)
        cluster = Cluster(client, address, token)
        cluster.check()
        yield cluster


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that is open but silent, or that is a worker's."""
    arguments = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(ANSWER_SECONDS), distributed.rpc(address, connection_args=arguments) as peer:
        if "workers" not in await peer.identity():
            raise ConnectionError


def _close(client: Any) -> None:
    with suppress(Exception):
        client.close(timeout=ANSWER_SECONDS / 5)


def _errand() -> Callable[..., Any]:
    """What a worker runs. An inner function travels as code, so the worker can say that it lacks mapdisc."""

    def errand(
        wanted: dict[str, str], token: str, order: bytes | None = None, dask_worker: Any = None
    ) -> str | bytes | None:
        """Returns what is wrong with the worker, or else the pickled outcome."""
        import os

        from distributed import get_worker

        who, folder = f"the worker at {(dask_worker or get_worker()).address}", os.path.dirname(token)
        try:
            import mapdisc_formats

            if mapdisc_formats.__version__ != wanted["mapdisc"].split()[0]:
                return f"{who} has mapdisc {mapdisc_formats.__version__}, but this is version {wanted['mapdisc']}"
            from mapdisc_compiler.work import records, version

            found = version.versions()
        except ImportError as error:
            return f"{who} lacks the compiler of mapdisc version {wanted['mapdisc']} ({error}); install it there"
        for name in wanted:
            if found.get(name) != wanted[name]:
                return f"{who} has {name} {found.get(name)}, but this is version {wanted[name]}"
        if not os.path.exists(token):
            return f"{who} cannot see the scratch folder {folder}; all machines need it under that path"
        if not os.access(folder, os.W_OK):
            return f"{who} may not write in the scratch folder {folder}"
        return None if order is None else records.perform_apart(order, 1)

    return errand
