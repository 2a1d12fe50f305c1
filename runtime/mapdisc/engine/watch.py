"""Keeps a program that runs for long on the disc that its path names now."""

import gc
import os
import threading
from collections.abc import Callable
from typing import Any, Self

from mapdisc.engine.open_map import OpenMap
from mapdisc_formats.errors import Error

_LOOK_SECONDS = 0.5

Taker = Callable[..., bool]
"""Is given the new maps, and returns whether it has put them in place of the old ones, which are then closed.

While it returns False or raises an Error, the same maps are offered again. Their caches stay empty meanwhile.
"""


class Watch:
    """Opens a map for each of some budgets, and does so again whenever the file is replaced by a whole disc."""

    def __init__(self, path: str | os.PathLike[str], *budgets: int | str, **options: Any) -> None:
        self._path, self._budgets, self._options = os.fspath(path), budgets, options
        self._seen = self._look()  # before opening, so that no replacement is missed
        self.maps = self._open()
        self._waiting: list[OpenMap] = []
        self._news = ""  # of the file as it was last seen, and not yet told
        self._has_told_why = False
        self._turn, self._stopping = threading.Lock(), threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """A disc that is being checked is not waited for."""
        self._stopping.set()
        with self._turn:
            _close(self.maps)

    def start(self, take: Taker, tell: Callable[[str], None]) -> None:
        def keep_looking() -> None:
            while not self._stopping.wait(_LOOK_SECONDS):
                if news := self.step(take):
                    tell(news)

        threading.Thread(target=keep_looking, name="watch", daemon=True).start()

    def step(self, take: Taker) -> str:
        """Look once, and return what there is to tell. A fault is told one look later: a copy may be under way."""
        seen, news, self._news = self._look(), self._news, ""
        if seen != self._seen:
            self._seen, news = seen, ""
            self._check()
        with self._turn:
            return self._offer(take) if self._waiting and not self._stopping.is_set() else news

    def _look(self) -> tuple[int, ...]:
        try:
            file = os.stat(self._path)
        except OSError:
            return ()
        return file.st_dev, file.st_ino, file.st_size, file.st_mtime_ns, file.st_mode, file.st_uid, file.st_gid

    def _open(self) -> list[OpenMap]:
        return [OpenMap(self._path, memory=budget, **self._options) for budget in self._budgets]

    def _check(self) -> None:
        self._waiting, self._has_told_why = [], False
        try:
            maps = self._open()
            maps[0].verify()
        except Error as error:
            self._news = f"The disc in use stays: {error}"
        except OSError as error:
            self._news = f"The disc in use stays: cannot read {self._path}: {error.strerror}"
        else:
            self._waiting = maps if self._look() == self._seen else []

    def _offer(self, take: Taker) -> str:
        news = ""
        try:
            if take(*self._waiting):
                old, self.maps, self._waiting = self.maps, self._waiting, []
                _close(old)
                gc.collect()  # A plan in a cycle of references would keep the old file open.
                date = self.maps[0].volume.metadata.get("map_date")
                return f"Took up the new {self._path}" + (f", a map of {date:.10}." if isinstance(date, str) else ".")
        except Error as error:
            news = "" if self._has_told_why else f"The new {self._path} has to wait: {error}"
            self._has_told_why = True
        for each in self._waiting:
            each.volume.store.clear()
        return news


def _close(maps: list[OpenMap]) -> None:
    for each in maps:
        each.close()
