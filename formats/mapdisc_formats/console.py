"""What all commands share. Results go to standard output; progress and warnings to standard error."""

import io
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.escaping import plain

_TERMINAL_SECONDS, _LOG_SECONDS = 0.25, 20  # between two counts


def say(message: str) -> None:
    """One line on standard error."""
    with suppress(OSError):
        sys.stderr.write(plain(message) + "\n")
        sys.stderr.flush()


def show(lines: Iterable[str], *, flush: bool = False) -> None:
    """Lines for a person, each as soon as it is made. A letter that the terminal lacks is spelled out."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    for line in lines:
        print(plain(line), flush=flush)


def write(parts: Iterable[str]) -> None:
    """A document for a program, already escaped, in UTF-8 whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    for part in parts:
        sys.stdout.write(part)
        sys.stdout.flush()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size_words(size: int) -> str:
    for shift, unit in (30, "GiB"), (20, "MiB"), (10, "KiB"):
        if size >> shift:
            return f"{size / (1 << shift):.1f} {unit}"
    return counted(size, "byte")


class Progress:
    """Call it as each stage begins. On a terminal, a stage gets a line that ends with its time.

    A log gets only a line now and then, while the tasks of a long stage are counted.
    """

    def __init__(self) -> None:
        self._stage, self._line = "", ""
        self._began = self._shown = 0.0

    def __call__(self, stage: str) -> None:
        self.end()
        self._stage, self._began = f"{plain(stage) + ' ...':<36}", time.perf_counter()
        self._shown = self._began
        self._draw("")

    def count(self, done: int, total: int, seconds_left: float | None) -> None:
        is_terminal, now = sys.stderr.isatty(), time.perf_counter()
        if total > 1 and now - self._shown >= (_TERMINAL_SECONDS if is_terminal else _LOG_SECONDS):
            self._shown, words = now, f"{done:,} of {total:,}"
            if seconds_left is not None and done < total:
                left = f"{seconds_left / 60:.0f} min" if seconds_left > 90 else f"{max(seconds_left, 1):.0f} s"
                words += f", about {left} left"
            if is_terminal:
                self._draw(words)
            else:
                say(self._stage + words)

    def end(self) -> None:
        if self._line:
            self._draw(f"{time.perf_counter() - self._began:7.1f} s", "\n")
            self._line = ""

    def _draw(self, words: str, end: str = "") -> None:
        if sys.stderr.isatty():
            line = self._stage + words
            with suppress(OSError):
                text = line.removeprefix(self._line) if line.startswith(self._line) else f"\r{line}\x1b[K"
                print(text, end=end, file=sys.stderr, flush=True)
            self._line = line


@contextmanager
def progress() -> Iterator[Progress]:
    shown = Progress()
    try:
        yield shown
    finally:
        shown.end()


@contextmanager
def needing(what: str, extra: str | None = None) -> Iterator[None]:
    """Around the imports of an extra, or else of the compiler's libraries: says what to install if they fail."""
    try:
        yield
    except ModuleNotFoundError as error:
        from importlib.util import find_spec

        missing, has_compiler = str(error.name).partition(".")[0], find_spec("mapdisc_compiler")
        if missing.startswith("mapdisc"):
            raise
        folder = "." if has_compiler else "./runtime"
        target = f'"{folder}[{extra}]"' if extra else folder
        raise InputError(f"{what} needs {missing}; in mapdisc's source folder, run: pip install {target}") from None
