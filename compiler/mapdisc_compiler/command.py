"""`mapdisc compile`, which joins the runtime's commands as an entry point."""

from collections.abc import Iterator
from typing import Annotated, Any

from typer import Argument, Option

from mapdisc_formats.console import counted, needing, progress, show, size_words

Profiles = Annotated[
    str | None, Option("--profiles", metavar="FILE", help="Speeds by day and time: a table, 'city' or 'typical'.")
]
Links = Annotated[
    str | None, Option("--links", metavar="FILE", help="A table that says which roads have which profile.")
]
Mapping = Annotated[
    str | None, Option("--mapping", metavar="FILE.toml", help="The columns of link tables, or a preset's name.")
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Cores to use.  [default: all cores]")]
Seed = Annotated[int, Option("--seed", metavar="N", help="The same input and seed give the same bytes.")]


def command(
    inputs: Annotated[list[str], Argument(metavar="INPUT", help="OSM, GDF, DIMACS or link-table files of one map.")],
    output: Annotated[str, Option("--output", "-o", metavar="DISC", help="The disc to write.")],
    profiles: Profiles = None,
    links: Links = None,
    traffic: Annotated[
        str | None, Option("--traffic", metavar="DIR", help="Speeds that `mapdisc learn` has learnt from traces.")
    ] = None,
    epsilon: Annotated[
        float | None, Option("--epsilon", metavar="E", help="The relative error allowed in a route edge's profile.")
    ] = None,
    delay_per_sigma: Annotated[
        float | None,
        Option("--delay-per-sigma", metavar="C", help="Seconds of delay per second of deviation, where cv is absent."),
    ] = None,
    timezone: Annotated[
        str | None, Option("--timezone", metavar="NAME", help="Such as Europe/Lisbon.  [default: from the map]")
    ] = None,
    vehicle: Annotated[
        str | None, Option("--vehicle", metavar="NAME", help="car, van, lorry, bus or a FILE.toml.  [default: car]")
    ] = None,
    mapping: Mapping = None,
    speeds: Annotated[
        list[str] | None, Option("--speeds", metavar="FILE.csv", help="OSRM's segment speeds; a later file wins.")
    ] = None,
    ids: Annotated[bool, Option("--ids", help="Keep the ids of nodes and ways, or of links.")] = False,
    partitioner: Annotated[str, Option("--partitioner", metavar="NAME", help="merging or splitting.")] = "merging",
    levels: Annotated[str, Option("--levels", metavar="HOW", help="split, merge or single.")] = "split",
    objective: Annotated[
        str | None, Option("--objective", metavar="GRAPH", help="The route graph whose edges the partitioner counts.")
    ] = None,
    without: Annotated[
        list[str] | None, Option("--without", metavar="SECTIONS", help="Leave out search, scenery or both.")
    ] = None,
    jobs: Jobs = None,
    memory: Annotated[
        str | None,
        Option("--memory", metavar="SIZE", help="For all processes, such as 2GiB.  [default: what the machine allows]"),
    ] = None,
    scratch: Annotated[
        str | None, Option("--scratch", metavar="DIR", help="Keep finished work here, and go on from what it has.")
    ] = None,
    cluster: Annotated[
        str | None, Option("--cluster", metavar="ADDRESS", help="A Dask scheduler, whose workers share --scratch.")
    ] = None,
    like: Annotated[
        str | None, Option("--like", metavar="OLD.disc", help="Keep what this disc has, so that a patch is small.")
    ] = None,
    seed: Seed = 0,
    report: Annotated[
        str | None, Option("--report", metavar="FILE.json", help="List what was ignored, repaired or cut off.")
    ] = None,
) -> None:
    """Compile map files into a disc, which appears whole or not at all."""
    with needing("compile"):
        from mapdisc_compiler import compile

    timing = _given(profiles=profiles, links=links, traffic=traffic, epsilon=epsilon, delay_per_sigma=delay_per_sigma)
    reading = _given(timezone=timezone, vehicle=vehicle, mapping=mapping, report=report, without=without)
    reading |= _given(speeds=speeds, ids=ids or None)
    cells = _given(partitioner=partitioner, levels=levels, objective=objective, jobs=jobs, seed=seed)
    work = _given(memory=memory, scratch=scratch, cluster=cluster, like=like)
    with progress() as begin:
        result = compile(inputs, output, progress=begin, **timing, **reading, **cells, **work)
    show(summary(output, result))
    if result["findings"]:
        show([f"Their source ids are in {report}." if report else "--report FILE.json lists their source ids."])


def _given(**options: Any) -> dict[str, Any]:
    """The library knows the defaults of the others."""
    return {name: value for name, value in options.items() if value is not None}


def summary(output: str, report: dict[str, Any]) -> Iterator[str]:
    yield f"Wrote {output}: {size_words(report['bytes'])} in {sum(report['seconds'].values()):.1f} s"
    junctions, edges, cells, levels, profiles = (
        counted(report[f"{noun}s"], noun) for noun in ("junction", "edge", "cell", "level", "profile")
    )
    yield f"{junctions}, {edges}, {cells} on {levels}, {profiles}, time zone {report['timezone']}"
    if (tasks := report.get("tasks")) and tasks["reused"]:
        yield f"{tasks['reused']:,} of {counted(tasks['total'], 'task')} reused from the scratch folder"
    if "like" in report:
        from mapdisc_compiler.like.verdict import in_words

        yield in_words(report["like"])
    for finding in report["findings"]:
        yield f"{finding['count']:>9,} {finding['action']}: {finding['cause']}"
