"""From a map and files of traces to a folder with tables and a report."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.pipeline import check_options
from mapdisc_compiler.sources import read_map
from mapdisc_compiler.traffic.folder import JUNCTION_TABLE, KIND_TABLE, ROADS, SETTINGS, WEEKS
from mapdisc_compiler.traffic.streets import Streets
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.work.opening import cores
from mapdisc_compiler.zones import main_zone
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.traces import traces_in
from mapdisc_formats.files.traces.fixes import Skipped
from mapdisc_workbench.learn import report
from mapdisc_workbench.learn.discs import Discs
from mapdisc_workbench.learn.run import Learnt, Listener, learn_from
from mapdisc_workbench.learn.spool import Spool
from mapdisc_workbench.learn.tables import write_roads, write_traffic
from mapdisc_workbench.study.report import as_html

PAGE, FIGURES = "report.html", "report.json"
_FILES = (SETTINGS, WEEKS, KIND_TABLE, JUNCTION_TABLE, ROADS, PAGE, FIGURES)
_SILENT = Listener()


class Outcome(NamedTuple):
    learnt: Learnt
    spool: Spool
    skipped: Skipped


def learn(
    maps: Sequence[str],
    traces: Sequence[str],
    output: str,
    *,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    vehicle: str | None = None,
    mapping: str | None = None,
    jobs: int | None = None,
    has_roads: bool = True,
    listener: Listener = _SILENT,
) -> Outcome:
    """The folder's files are replaced only once all are ready. Without `has_roads`, it learns kinds of road alone."""
    check_options(timezone, jobs, 0)
    if missing := [path for path in traces if not os.path.exists(path)]:
        raise InputError(f"{missing[0]}: No such file or directory")
    with _drafting(Path(output)) as draft, tempfile.TemporaryDirectory(prefix="mapdisc-learn-") as scratch:
        listener.begin("reading the map")
        graph = read_map([*map(Path, maps)], load_vehicle(vehicle), Findings(), mapping=mapping, timezone=timezone)
        timezone, jobs = timezone or main_zone(graph), jobs or cores()
        listener.begin("compiling it")
        streets, discs = Streets(graph), Discs(graph, Path(scratch), timezone, jobs)
        listener.begin("reading and matching traces")
        spool, skipped = Spool(Path(scratch, "runs")), Skipped()
        spool.fill(traces_in(traces, ZoneInfo(timezone), skipped, columns or {}), discs, jobs, listener.tell)
        if not spool.trips_by_day:
            causes = "; ".join(f"{count:,} because {cause}" for cause, count in spool.left_out.most_common(3))
            raise InputError(f"there is no trip to learn from: of {spool.fixes:,} fixes, left out were {causes}")
        learnt = learn_from(graph, streets, discs, spool, listener, has_roads)
        listener.begin("writing the tables and the report")
        write_traffic(draft, learnt.traffic)
        write_roads(draft, graph, streets, learnt.seen)
        (draft / PAGE).write_text(as_html(report.sections(graph, streets, spool, learnt, skipped.counts)), "utf-8")
        (draft / FIGURES).write_text(json.dumps(_figures(learnt, spool, skipped), indent=1) + "\n")
    return Outcome(learnt, spool, skipped)


def _figures(learnt: Learnt, spool: Spool, skipped: Skipped) -> dict[str, object]:
    trials = learnt.trials
    return {
        "traces": spool.traces,
        "fixes": spool.fixes,
        "trips": spool.trips_by_day.total(),
        "days": len(spool.trips_by_day),
        "roads": len(learnt.seen.edges),
        "unread": skipped.counts,
        "fixes_left_out": spool.left_out,
        "kept_aside": {"days": len(learnt.test_days), "trips": len(trials.real)}
        | (trials.figures() if len(trials.real) >= report.LEAST_TRIED else {}),
    }


@contextmanager
def _drafting(folder: Path) -> Iterator[Path]:
    """Yield a folder whose files move into this one on success. It is made first, so that a refusal comes early."""
    if not (folder / SETTINGS).is_file() and (taken := [name for name in _FILES if (folder / name).exists()]):
        raise InputError(f"cannot write into {folder}: it has a {taken[0]} that `mapdisc learn` did not write")
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        drafts = tempfile.TemporaryDirectory(prefix=".draft-", dir=folder)
    except OSError as error:
        raise InputError(f"cannot write into the folder {folder}: {error.strerror}") from None
    try:
        with drafts as draft:
            yield Path(draft)
            for name in _FILES:
                os.replace(Path(draft, name), folder / name)
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
