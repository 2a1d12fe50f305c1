import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mapdisc_compiler.command import Jobs, Mapping
from mapdisc_formats.console import counted, needing, progress, say, show

_QUIET_SECONDS = 10  # between two lines of a count in a log


def command(
    inputs: Annotated[list[str], Argument(metavar="MAP", help="The files of one map, as for compile.")],
    traces: Annotated[
        list[str], Option("--traces", metavar="FILE...", help="GPX, NMEA, or tables with trip, time, lat, lon.")
    ],
    output: Annotated[str, Option("--output", "-o", metavar="DIR", help="The folder, for compile --traffic.")],
    columns: Annotated[
        str | None, Option("--columns", metavar="NAMES", help="A table's headings, as in trip=Ride,time=When.")
    ] = None,
    timezone: Annotated[
        str | None, Option("--timezone", metavar="NAME", help="Such as Europe/Lisbon.  [default: from the map]")
    ] = None,
    vehicle: Annotated[
        str | None, Option("--vehicle", metavar="NAME", help="What made the traces, as for compile.  [default: car]")
    ] = None,
    mapping: Mapping = None,
    jobs: Jobs = None,
) -> None:
    """Learn speeds by road and hour from GPS traces, and measure how well they predict."""
    with needing("learn"):
        from mapdisc_formats.files.traces import named_columns
        from mapdisc_workbench.learn.folder import PAGE, learn
        from mapdisc_workbench.learn.report import LEAST_TRIED, measures
        from mapdisc_workbench.learn.run import Listener
        from mapdisc_workbench.study.report import NO_PLOTS, can_plot

    if not can_plot():
        say(f"mapdisc: the report will have tables only; {NO_PLOTS}")
    with _listening() as (begin, tell):
        learnt, spool, skipped = learn(
            inputs,
            traces,
            output,
            columns=named_columns(columns),
            timezone=timezone,
            vehicle=vehicle,
            mapping=mapping,
            jobs=jobs,
            listener=Listener(begin, tell),
        )
    trips, days = counted(spool.trips_by_day.total(), "trip"), counted(len(spool.trips_by_day), "day")
    lines = [f"Wrote {output}: {trips} on {days}, {counted(len(learnt.seen.edges), 'road')} with speeds of their own"]
    lines += skipped.lines()
    for cause, count in spool.left_out.most_common():
        lines.append(
            f"{count:>9,} of {spool.fixes:,} fixes left out: {cause}, as in trace {spool.examples[cause][:60]}"
        )
    if len(learnt.trials.real) < LEAST_TRIED:
        lines.append("There are too few days and trips to measure the error; do not rely on latest likely arrivals.")
    else:
        error, ratio, at_80, at_95 = measures(learnt.trials)
        lines.append(
            f"On {len(learnt.trials.real):,} trips of days kept aside: median error {error}, predicted/real {ratio}"
        )
        lines.append(f"The arrival at 80 % held on {at_80} of them, and that at 95 % on {at_95}.")
    show([*lines, f"The report is {Path(output, PAGE)}."])


@contextmanager
def _listening() -> Iterator[tuple[Callable[[str], None], Callable[[str], None]]]:
    """Learning may take hours, so a log gets its stages and counts too."""
    told, is_terminal = time.monotonic(), sys.stderr.isatty()

    def tell(count: str) -> None:
        nonlocal told
        if time.monotonic() - told > (0.2 if is_terminal else _QUIET_SECONDS):
            told = time.monotonic()
            if is_terminal:
                print(f"\x1b[K{count}" + "\b" * len(count), end="", file=sys.stderr, flush=True)
            else:
                say(f"  {count}")

    with progress() as begin:

        def begin_stage(stage: str) -> None:
            if is_terminal:
                print("\x1b[K", end="", file=sys.stderr)
            (begin if is_terminal else say)(stage)

        yield begin_stage, tell
