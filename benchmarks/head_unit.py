"""What a head unit needs to know about a disc: effort, reads from cold, the least budget, and start-up time."""

import subprocess
import sys
import time
from contextlib import suppress
from statistics import fmean, median

import mapdisc
from mapdisc.storage.media import MEDIA

BUDGET_STEP = 32 << 10


def routes(path, pairs, memory, **options):
    with mapdisc.open(path, memory=memory) as disc:
        for pair in pairs:
            with suppress(mapdisc.NoRoute):
                yield disc.route(*pair, **options)


def against_flat(path, pairs, by):
    """How many costs are equal, and the mean edges that the flat search evaluates."""
    costs = [route.cost for route in routes(path, pairs, "8MiB", by=by)]
    flat = [(route.cost, route.stats.evaluated_edges) for route in routes(path, pairs, "2GiB", by=by, flat=True)]
    equal = sum(cost == expected for cost, (expected, _) in zip(costs, flat, strict=True))
    return f"{equal:,} of {len(flat):,}", fmean(edges for _, edges in flat)


def least_budget(path, pairs):
    """With geometry and steps. A query's need does not depend on the cache, so the budget only has to rise."""
    budget, left = BUDGET_STEP, list(pairs)
    while left:
        with mapdisc.open(path, memory=budget) as disc, suppress(mapdisc.BudgetExceeded):
            while left:
                with suppress(mapdisc.NoRoute):
                    route = disc.route(*left[-1])
                    len(route.coordinates), len(route.steps)
                left.pop()
        budget += BUDGET_STEP * bool(left)
    return budget


def cold_reads(path, pairs):
    """`stages_of` each pair that has a route."""
    for pair in pairs:
        with suppress(mapdisc.NoRoute):
            yield stages_of(path, pair)


def stages_of(path, pair):
    """(reads, bytes) from opening the disc to the first step, to all geometry, and to all steps too."""
    with mapdisc.open(path) as disc:
        volume, route = disc._map.volume, disc.route(*pair)
        route.steps[0]
        first = route.stats
        len(route.steps), len(route.coordinates)
    with mapdisc.open(path) as disc:
        bare = disc.route(*pair)
        len(bare.coordinates)
    stages = first, bare.stats, route.stats
    return [(volume.opening_reads + stats.reads, volume.opening_bytes + stats.bytes_read) for stats in stages]


def process_seconds(path, pairs):
    """The medians of `mapdisc route` and of importing typer, in turns."""
    taken = [], []
    for pair in pairs:
        route = ["-m", "mapdisc", "route", path, *(f"{lat},{lon}" for lat, lon in pair)]
        for arguments, seconds in zip((route, ["-c", "import typer"]), taken, strict=True):
            started = time.perf_counter()
            subprocess.run([sys.executable, *arguments], capture_output=True, check=False)
            seconds.append(time.perf_counter() - started)
    return map(median, taken)


def measure(path, pairs, flat_pairs):
    """Each row's name and text."""
    with mapdisc.open(path) as disc:
        info = disc.info()
    evaluated = [route.stats.evaluated_edges for route in routes(path, pairs, "8MiB")]
    rows = {
        "Junctions; edges": f"{info['junctions']:,}; {info['edges']:,}",
        "Cells; levels; route edges": f"{info['cells']:,}; {info['levels']}; {info['route_edges']:,}",
        "Edges evaluated, mean; most": f"{fmean(evaluated):,.0f}; {max(evaluated):,}",
    }
    fastest, flat_edges = against_flat(path, pairs[:flat_pairs], "fastest")
    rows["Edges evaluated by `--flat`, mean"] = f"{flat_edges:,.0f}"
    rows["Costs equal to `--flat`: fastest; shortest"] = (
        f"{fastest}; {against_flat(path, pairs[:flat_pairs], 'shortest')[0]}"
    )
    rows["Least budget that serves every pair"] = f"{least_budget(path, pairs) >> 10:,} KiB"
    cold = list(cold_reads(path, pairs[:300]))
    goals = "first step", "whole route", "whole route and its steps"
    for goal, counts in zip(goals, zip(*cold, strict=True), strict=True):
        reads, size = map(median, zip(*counts, strict=True))
        rows[f"From cold to the {goal}, median"] = f"{reads:.0f} reads, {size / 1024:,.0f} KiB"
        modelled = (median(medium.seconds(*count) for count in counts) for medium in MEDIA.values())
        rows[f"… modelled for {'; '.join(MEDIA).upper()}, to the {goal}"] = "; ".join(f"{s:.3g} s" for s in modelled)
    route, typer = process_seconds(path, pairs[:31])
    rows["`mapdisc route` as a process; `import typer`"] = f"{1000 * route:.0f} ms; {1000 * typer:.0f} ms"
    return rows
