"""The `mapdisc` command.

Each of the runtime's commands is the function `command` of the module with its name, and the compiler's are entry
points. Only the one that is called gets imported, and it imports what is slow or optional inside its function, within
`needing`. It reports a failure by raising an Error.
"""

import gc
import os
import re
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from mapdisc_formats.console import say
from mapdisc_formats.errors import BudgetExceeded, DiscError, Error, InputError, NoRoute, OffMap

_COMMANDS = (
    "demo",
    "compile",
    "find",
    "route",
    "batch",
    "reach",
    "day",
    "drive",
    "match",
    "learn",
    "navigate",
    "info",
    "verify",
    "diff",
    "patch",
    "serve",
    "study",
)
_FROM_THE_COMPILER = ("demo", "compile", "learn", "diff", "study")  # so that the runtime alone can say what to install
_ENTRY_POINTS = "mapdisc.commands"
_BAD_INPUT, _OVER_BUDGET = 2, 4
_STATUSES = {NoRoute: 1, OffMap: 1, DiscError: 3, BudgetExceeded: _OVER_BUDGET}
_SIGNALLED = 128  # plus the signal's number, as a shell reports it
_DEGREES = r"[+-]?\.?\d[\d.]*"


def main() -> NoReturn:
    for stream in "stdout", "stderr":
        if getattr(sys, stream) is None:  # closed by whoever started us
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: SIM115
    for number in signal.SIGTERM, signal.SIGHUP:
        # An exception unwinds the stack, which removes unfinished files. `nohup` keeps its effect.
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(_SIGNALLED + number))
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:
        # What could not be written is given up, or Python would try again and complain as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # Collecting all modules as Python exits would add 8 % to the work of `route`.
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status. This is the one place where errors become a line of text."""
    try:
        _invoke(_with_lists_spread(_with_points_kept(arguments)) or ["--help"])
        sys.stdout.flush()
    except typer.Exit as stop:
        return stop.exit_code
    except typer.TyperException as error:
        topic = f"{arguments[0]} " if arguments and arguments[0] in _COMMANDS else ""
        return _fail(f"{' '.join(error.format_message().split())} (see mapdisc {topic}--help)", _BAD_INPUT)
    except Error as error:
        status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), _BAD_INPUT)
        _fail(getattr(error, "summary", str(error)), status)
        if places := getattr(error, "places", None):
            for line in import_module("mapdisc.outputs.places").lines(places):
                say(f"  {line}")
        return status
    except MemoryError:
        return _fail("this machine ran out of memory", _OVER_BUDGET)
    except KeyboardInterrupt:
        return _SIGNALLED + signal.SIGINT
    except BrokenPipeError:
        return _SIGNALLED + signal.SIGPIPE
    except OSError as error:
        return _fail(f"{error.filename or 'cannot write the output'}: {error.strerror or error}", _BAD_INPUT)
    return 0


def _fail(message: str, status: int) -> int:
    say(f"mapdisc: {message}")
    return status


def _invoke(arguments: list[str]) -> None:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.callback()(_mapdisc)
    for name in arguments[:1] if arguments[0] in _COMMANDS else _COMMANDS:
        if name not in _FROM_THE_COMPILER:
            app.command(name)(import_module(f"{__name__}.{name}").command)
        elif command := _joined(name):
            app.command(name)(command)
        elif name == arguments[0]:
            raise InputError(f"{name} needs the compiler; in mapdisc's source folder, run: pip install .")
        else:
            app.command(name, help="Needs the compiler.")(lambda: None)
    group = typer.main.get_command(app)
    with group.make_context("mapdisc", arguments, help_option_names=["--help", "-h"], max_content_width=120) as context:
        group.invoke(context)


def _joined(name: str) -> Callable[..., None] | None:
    """A command of the compiler, if that is installed."""
    from importlib.metadata import entry_points
    from importlib.util import find_spec

    points = entry_points(group=_ENTRY_POINTS, name=name) if find_spec("mapdisc_compiler") else ()
    return next((point.load() for point in points), None)


def _with_points_kept(arguments: Sequence[str]) -> list[str]:
    """Join `41.1, -8.6` as it is pasted from a map, and put a space before `-30.0,-51.2`, so that it is no option."""
    kept: list[str] = []
    for argument in arguments:
        if kept and re.fullmatch(f" ?{_DEGREES},", kept[-1]) and re.fullmatch(_DEGREES, argument):
            kept[-1] += argument
        else:
            kept.append(f" {argument}" if re.fullmatch(r"-\.?\d[\d.]*([,; ].*)?", argument) else argument)
    return kept


def _with_lists_spread(arguments: list[str]) -> list[str]:
    """`--traces A B` is `--traces A --traces B`, so that a shell's pattern can follow it."""
    spread: list[str] = []
    for argument in arguments:
        spread += ["--traces", argument] if spread[-2:-1] == ["--traces"] and argument[:1] != "-" else [argument]
    return spread


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        from mapdisc import __version__

        print(f"mapdisc {__version__}")
        raise typer.Exit


def _mapdisc(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Compile road maps into discs, and plan routes from them in little memory.

    Exit status: 0 done, 1 no route or place, 2 bad usage or input, 3 damaged or unsupported disc, 4 over budget.
    """
