"""What all commands share. Results go to standard output; progress and warnings to standard error."""

import io
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.escaping import plain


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


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function to call as each stage begins. On a terminal, a stage gets a line that ends with its time."""
    started: float | None = None

    def begin(stage: str) -> None:
        nonlocal started
        if sys.stderr.isatty():
            end()
            print(f"{plain(stage) + ' ...':<36}", end="", file=sys.stderr, flush=True)
            started = time.perf_counter()

    def end() -> None:
        if started is not None:
            say(f"{time.perf_counter() - started:7.1f} s")

    try:
        yield begin
    finally:
        end()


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
