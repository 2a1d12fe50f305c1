"""Chapters 5 and 6: what a driver gains from T* and from S* over a Monday, planned by the runtime on a real disc."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.journey import Journey, followed, plan_journey, ways_of
from mapdisc.roads.model import Point
from mapdisc.search.query import Query
from mapdisc_formats.errors import NoRoute
from mapdisc_workbench.study.report import Plot, Row, Section, Table

HOURS = np.arange(24)
MONDAY = datetime(2024, 3, 4)
MEMORY = 256 << 20
BETAS = (0, 1.73)
"""That of Figure 6.5, and the one that the thesis cites for the average commuter."""


class Comparison(NamedTuple):
    """A plain planner against one that knows more, in minutes, by trip and hour. NaN where either has no route."""

    gain: NDArray[np.float64]  # if the one that knows more is right
    loss: NDArray[np.float64]  # if the plain one is right
    plain_minutes: NDArray[np.float64]


def compare_planners(disc: Path, trips: Sequence[tuple[Point, Point]]) -> list[Comparison]:
    """C* against T*, and then T* against S* with gamma 1 and each beta."""
    open_map = OpenMap(disc, memory=MEMORY)
    minutes = np.full((1 + len(BETAS), len(Comparison._fields), len(trips), len(HOURS)), np.nan)
    for number, trip in enumerate(trips):
        with open_map.request() as request:
            planner, stops = request.planner, request.stops(trip)
            static = None
            for hour in HOURS.tolist():
                timed = Query(depart=open_map.local_time(MONDAY.replace(hour=hour)))
                try:
                    static = static or plan_journey(planner, Query(), stops)
                    by_time = plan_journey(planner, timed, stops)
                    cautious = [plan_journey(planner, timed._replace(beta=b, gamma=1), stops) for b in BETAS]
                except NoRoute:
                    continue
                minutes[:, :, number, hour] = [_compare(static, by_time), *(_compare(by_time, s) for s in cautious)]
    return [Comparison(*figures) for figures in minutes]


def _compare(plain: Journey, informed: Journey) -> tuple[float, float, float]:
    def minutes(route: Journey, model: Journey) -> float:
        (path,) = followed(route, model.query, ways_of(route)).paths
        return np.nan if path.is_broken else (path.clock if model.query.depart else path.duration) / 60

    expected = minutes(plain, plain)
    return minutes(plain, informed) - minutes(informed, informed), minutes(informed, plain) - expected, expected


def time_section(comparison: Comparison) -> Section:
    return Section(
        "T* against the static route",
        f"Over {len(comparison.gain)} of the trips. The gain is the time that T* saves if traffic follows the "
        "profiles. The loss is what its route costs extra if traffic flows freely after all. It can be below "
        "zero, since a static route keeps off roads that are closed at some hours.",
        _by_hour({"T*": comparison}, "Minutes gained by T* (Figure 5.10)", "Static trip (min)"),
    )


def uncertainty_section(comparisons: Sequence[Comparison]) -> Section:
    named = {f"S* with beta {beta:g}": comparison for beta, comparison in zip(BETAS, comparisons, strict=True)}
    return Section(
        "S* against T*",
        "With gamma 1. The gain is the time that S* saves if every edge takes one deviation longer than its mean. The "
        "loss is what its route costs extra at the means.",
        _by_hour(named, "Minutes gained by S* (Figure 6.5)", "Trip by T* (min)"),
    )


def _by_hour(comparisons: Mapping[str, Comparison], title: str, plain_name: str) -> list[Table | Plot]:
    def hourly(reduce: Callable[[NDArray[np.float64]], float], minutes: NDArray[np.float64]) -> list[float]:
        known = (trips[~np.isnan(trips)] for trips in minutes.T)
        return [round(float(reduce(trips)), 2) + 0.0 if len(trips) else 0.0 for trips in known]

    names = ["Departure", plain_name, "Mean gain", "Largest gain", "Mean loss", "Largest loss"]
    series: dict[str, tuple[ArrayLike, ArrayLike]] = {}
    tables = []
    for planner, comparison in comparisons.items():
        gain, loss, plain = (hourly(np.mean, minutes) for minutes in comparison)
        columns = plain, gain, hourly(np.max, comparison.gain), loss, hourly(np.max, comparison.loss)
        rows: list[Row] = [[f"{hour:02}:00", *figures] for hour, *figures in zip(HOURS, *columns, strict=True)]
        tables.append(Table(f"{planner} by the hour", names, rows))
        series |= {f"{planner}: mean gain": (HOURS, gain), f"{planner}: mean loss": (HOURS, loss)}
    return [Plot(title, "Hour of departure, Monday", "Minutes", series, markers=True), *tables]
