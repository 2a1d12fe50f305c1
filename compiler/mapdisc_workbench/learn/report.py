"""The report of what was learnt. It holds sums and shares only: no trip, and no road that fewer than three took."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.speeds import Floats
from mapdisc_compiler.traffic.streets import DENSITIES, GROUPS, JUNCTIONS, KINDS, Streets
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_workbench.learn.fit import LEAST_TRIPS
from mapdisc_workbench.learn.run import Learnt
from mapdisc_workbench.learn.spool import Spool
from mapdisc_workbench.learn.trials import CONFIDENCES, DIRECT, Trials
from mapdisc_workbench.learn.weeks import A_DAY, DAY_KINDS
from mapdisc_workbench.study.report import Plot, Row, Section, Table

LEAST_TRIED = 10  # trips, below which their errors say little, and too much about each
_MEASURES = (
    "Median error",
    "Median of predicted over real",
    "Within the arrival at 80 %",
    "Within the arrival at 95 %",
)


@dataclass(frozen=True)
class _RoadMap(Plot):
    """Its series are `roads`, their ends as (lon, lat) and what colours them; `x_label` names that."""

    def png(self) -> bytes:
        from matplotlib.collections import LineCollection
        from matplotlib.colors import LogNorm
        from matplotlib.figure import Figure

        ends, values = map(np.asarray, self.series["roads"])
        figure, order = Figure((7, 6), layout="constrained"), np.argsort(values)
        axes = figure.add_subplot(xticks=[], yticks=[], aspect=1 / np.cos(np.radians(ends[..., 1].mean())))
        colours = (
            {"cmap": "viridis_r", "norm": LogNorm()} if self.logarithmic else {"cmap": "cividis", "clim": (10, 70)}
        )
        lines = LineCollection(list(ends[order]), array=values[order], linewidth=0.8, **colours)
        axes.add_collection(lines)
        axes.autoscale()
        figure.colorbar(lines, label=self.x_label, shrink=0.7)
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=150)
        return buffer.getvalue()


def sections(
    graph: RoadGraph, streets: Streets, spool: Spool, learnt: Learnt, unread: Mapping[str, int]
) -> list[Section]:
    first, last = (date(1970, 1, 1) + timedelta(days=day) for day in (min(spool.trips_by_day), max(spool.trips_by_day)))
    used = spool.fixes - spool.left_out.total()
    summary = (
        f"{spool.traces:,} traces gave {spool.trips_by_day.total():,} trips on {len(spool.trips_by_day):,} days, from "
        f"{first} to {last}. {used:,} of their {spool.fixes:,} fixes were used. {graph.attribution}"
    )
    return [
        Section("Traffic learnt from GPS traces", summary),
        _errors(learnt),
        _coverage(graph, streets, learnt),
        _speeds(learnt),
        _left_out(spool, unread),
    ]


def measures(trials: Trials) -> list[str]:
    error, ratio, *within = trials.figures().values()
    return [f"{100 * error:.1f} %", f"{ratio:.2f}", *(f"{100 * share:.1f} %" for share in within)]


def _errors(learnt: Learnt) -> Section:
    trials, title = learnt.trials, "Error and calibration on days kept aside"
    if len(trials.real) < LEAST_TRIED:
        return Section(
            title,
            f"Not measured: it takes traces of at least three days, and {LEAST_TRIED} direct trips of over 1 km on "
            "every fifth day. Until then, do not rely on the latest likely arrivals.",
        )
    text = (
        f"{len(trials.real):,} trips of {len(learnt.test_days):,} whole days, predicted from their two ends and their "
        "departure by a disc that was learnt without those days. They are the trips of over 1 km whose shortest route "
        f"is {DIRECT[0]} to {DIRECT[1]} of the driven length. The tables in this folder were then learnt from all days."
    )
    columns = [measures(each) for each in (learnt.free_flow, trials) if len(each.real)]
    table = Table(
        "Predictions", ["", *["In free flow", "Learnt"][-len(columns) :]], list(zip(_MEASURES, *columns, strict=True))
    )
    stated, bins = 100 * np.array(CONFIDENCES), np.arange(0.05, 2.2, 0.1)
    shares = {
        name: ((bins[1:] + bins[:-1]) / 2, 100 * np.histogram(each.expected / each.real, bins)[0] / len(each.real))
        for name, each in (("learnt", trials), ("in free flow", learnt.free_flow))
        if len(each.real)
    }
    held = {"measured": (stated, [100 * trials.within(level) for level in CONFIDENCES]), "ideal": (stated, stated)}
    plots = [
        Plot("Errors", "Predicted over real time", "Trips, %", shares),
        Plot("Calibration", "Stated confidence, %", "Trips on time, %", held, markers=True),
    ]
    return Section(title, text, [table, *plots])


def _coverage(graph: RoadGraph, streets: Streets, learnt: Learnt) -> Section:
    edges, times = learnt.seen.edges, learnt.seen.times
    total = np.bincount(streets.kind, streets.metres * streets.is_driven, len(KINDS)) / 1000
    metres, seconds, trips = streets.metres[edges], times.running + times.delay, learnt.seen.trips

    def by_kind(values: Floats) -> list[float]:
        return list(np.bincount(streets.kind[edges], values, len(KINDS)).tolist())

    rows: list[Row] = [
        [kind, float(km), own / 1000, own / 10 / km, f"{3.6 * driven / spent:.0f}" if spent else ""]
        for kind, km, own, driven, spent in zip(
            KINDS, total.tolist(), by_kind(metres), by_kind(metres * trips), by_kind(seconds * trips), strict=True
        )
        if km
    ]
    parts: list[Table | Plot] = [
        Table("By kind of road, each direction apart", ["Kind", "km", "km listed", "%", "km/h"], rows, 1)
    ]
    if len(edges):
        lon = (graph.lon / UNITS_PER_DEGREE - graph.lon[0] / UNITS_PER_DEGREE + 180) % 360
        ends = np.column_stack([lon, graph.lat / UNITS_PER_DEGREE])[
            np.column_stack([streets.tail, streets.head])[edges]
        ]
        parts.append(_RoadMap("Coverage", "Trips", "", {"roads": (ends, trips)}, logarithmic=True))
        parts.append(
            _RoadMap(
                "Average speed, with the delay at the junction", "km/h", "", {"roads": (ends, 3.6 * metres / seconds)}
            )
        )
    text = (
        f"roads.csv lists the {len(edges):,} directions of roads that at least {LEAST_TRIPS} trips took. The others "
        "get the speeds of their kind from kinds.csv and junctions.csv, corrected by the listed roads around them."
    )
    return Section("Coverage", text, parts)


def _speeds(learnt: Learnt) -> Section:
    traffic, hours = learnt.traffic, np.arange(A_DAY) * 24 / A_DAY
    parts: list[Table | Plot] = [
        Plot(
            f"Speed on {name} by hour",
            "Hour",
            "Percent of the average",
            {days: (hours, week.values[first * A_DAY :][:A_DAY]) for days, first in DAY_KINDS.items()},
        )
        for name, week in zip(GROUPS, traffic.weeks, strict=True)
    ]
    rows = [[name, *delays] for name, delays in zip(JUNCTIONS, traffic.delay.tolist(), strict=True)]
    parts.append(Table("Seconds lost at a junction beyond free flow", ["Junction", *DENSITIES], rows, 1))
    time, spread, shared, jam_metres, _ = traffic.settings
    text = (
        f"Delays on two roads of a trip, d metres apart, correlate by {shared:g} + {1 - shared:.3g} exp(-d / "
        f"{jam_metres:g}). To fit whole trips from their ends, all times are multiplied by {time:g}, and all "
        f"deviations by {spread:g}."
    )
    return Section("Speeds", text, parts)


def _left_out(spool: Spool, unread: Mapping[str, int]) -> Section:
    tables = [
        Table(title, ["Cause", noun], sorted(counts.items(), key=lambda item: -item[1]))
        for title, noun, counts in (("In the files", "Times", unread), ("After reading", "Fixes", spool.left_out))
        if counts
    ]
    return Section(
        "What was thrown out", "`mapdisc learn` prints an example of each." if tables else "Nothing.", tables
    )
