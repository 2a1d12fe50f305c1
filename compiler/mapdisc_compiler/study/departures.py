"""Chapters 5 and 6: what a driver gains from T* and from S* over a Monday, planned by the runtime on a real disc."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc.planning.journey import Journey, plan_journey, stops_at
from mapdisc.planning.planner import Planner
from mapdisc.planning.query import Query
from mapdisc.roads.model import Point
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.errors import NoRoute

from .report import Plot, Row, Section, Table

HOURS = np.arange(24)
MONDAY = datetime(2024, 3, 4)
MEMORY = 256 << 20


class Comparison(NamedTuple):
    """A plain planner against one that knows more, in minutes, by trip and hour. NaN where either has no route."""

    gain: NDArray[np.float64]  # if the one that knows more is right
    loss: NDArray[np.float64]  # if the plain one is right
    plain_minutes: NDArray[np.float64]


def compare_planners(disc: Path, trips: Sequence[tuple[Point, Point]]) -> tuple[Comparison, Comparison]:
    """C* against T*, and T* against S* with gamma 1."""
    planner = Planner(Volume(disc, MEMORY))
    minutes = np.full((2, len(Comparison._fields), len(trips), len(HOURS)), np.nan)
    for number, trip in enumerate(trips):
        with Account(planner.volume.store, None) as account:
            stops = stops_at(planner, account, trip)
            static = None
            for hour in HOURS.tolist():
                timed = Query(depart=MONDAY.replace(hour=hour, tzinfo=planner.zone))
                try:
                    static = static or plan_journey(planner, account, Query(), stops)
                    by_time = plan_journey(planner, account, timed, stops)
                    cautious = plan_journey(planner, account, timed._replace(gamma=1), stops)
                except NoRoute:
                    continue
                minutes[:, :, number, hour] = _compare(static, by_time), _compare(by_time, cautious)
    return Comparison(*minutes[0]), Comparison(*minutes[1])


def _compare(plain: Journey, informed: Journey) -> tuple[float, float, float]:
    def minutes(route: Journey, model: Journey) -> float:
        path = route.planner.follow(route.account, model.query, route.paths[0].pieces())
        return np.nan if path.is_broken else path.mean_cost / 60

    expected = minutes(plain, plain)
    return minutes(plain, informed) - minutes(informed, informed), minutes(informed, plain) - expected, expected


def time_section(comparison: Comparison) -> Section:
    return Section(
        "T* against the static route",
        f"Over {len(comparison.gain)} of the trips. The gain is the time that T* saves if traffic follows the "
        "profiles. The loss is what its route costs extra if traffic flows freely after all.",
        _by_hour(comparison, "Minutes gained by T* (Figure 5.10)", "Static trip (min)"),
    )


def uncertainty_section(comparison: Comparison) -> Section:
    return Section(
        "S* against T*",
        "With beta 0 and gamma 1. The gain is the time that S* saves if every edge takes one deviation longer than "
        "its mean. The loss is what its route costs extra at the means.",
        _by_hour(comparison, "Minutes gained by S* (Figure 6.5)", "Trip by T* (min)"),
    )


def _by_hour(comparison: Comparison, title: str, plain_name: str) -> list[Table | Plot]:
    def hourly(reduce: Callable[[NDArray[np.float64]], float], minutes: NDArray[np.float64]) -> list[float]:
        known = (trips[~np.isnan(trips)] for trips in minutes.T)
        return [float(reduce(trips)) if len(trips) else 0.0 for trips in known]

    gain, loss, plain = (hourly(np.mean, minutes) for minutes in comparison)
    columns = plain, gain, hourly(np.max, comparison.gain), loss, hourly(np.max, comparison.loss)
    rows: list[Row] = [[f"{hour:02}:00", *figures] for hour, *figures in zip(HOURS, *columns, strict=True)]
    names = ["Departure", plain_name, "Mean gain", "Largest gain", "Mean loss", "Largest loss"]
    series = {"mean gain": (HOURS, gain), "mean loss": (HOURS, loss)}
    return [Plot(title, "Hour of departure, Monday", "Minutes", series, markers=True), Table("By hour", names, rows)]
