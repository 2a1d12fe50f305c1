from typing import Annotated

from typer import Argument, Option

from mapdisc_compiler.command import Jobs, Links, Mapping, Profiles
from mapdisc_formats.console import needing, progress, say, show


def command(
    inputs: Annotated[list[str], Argument(metavar="MAP", help="The files of one map, as for compile.")],
    output: Annotated[str, Option("--output", "-o", metavar="DIR", help="The folder for the report.")],
    profiles: Profiles = None,
    links: Links = None,
    mapping: Mapping = None,
    trips: Annotated[int, Option("--trips", metavar="N", help="The random trips that are planned.")] = 200,
    jobs: Jobs = None,
    seed: Annotated[int, Option("--seed", metavar="N", help="Chooses the trips and the partitions.")] = 0,
) -> None:
    """Repeat the thesis's experiments on a map, and write a report with tables and plots."""
    with needing("study"):
        from mapdisc_workbench.study.report import NO_PLOTS, can_plot
        from mapdisc_workbench.study.run import run_study

    if not can_plot():
        say(f"mapdisc: the report will have tables only; {NO_PLOTS}")
    sources = {"profiles": profiles, "links": links, "mapping": mapping}
    with progress() as begin:
        page = run_study(inputs, output, **sources, trips=trips, jobs=jobs, seed=seed, progress=begin)
    show([f"Wrote {page}"])
