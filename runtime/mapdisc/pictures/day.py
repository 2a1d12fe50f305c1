"""A trip's duration and its uncertainty against the time of departure."""

import math
from collections.abc import Sequence
from datetime import datetime

from matplotlib.axes import Axes

from mapdisc.pictures.page import COLOURS, new_page, save
from mapdisc.route import Route


def draw_day(
    path: str, times: Sequence[datetime], routes: Sequence[Route | None], free: Route, title: str, attribution: str
) -> None:
    """`routes` has one for each time from midnight on, or None, which leaves a gap. `free` is that of free flow."""
    figure, axes = new_page(10, 5, title, attribution)
    # Hours that have really passed: a day on which the clocks change has 23 or 25.
    hours = [(time.timestamp() - times[0].timestamp()) / 3600 for time in times]
    expected = [route.duration / 60 if route else math.nan for route in routes]
    latest = [
        _minutes(time, route.latest_arrival if route and route.knows_traffic else None)
        for time, route in zip(times, routes, strict=True)
    ]
    percent = 100 * next(route.confidence for route in routes if route and route.confidence)
    if not all(map(math.isnan, latest)):
        axes.fill_between(hours, expected, latest, color=COLOURS[0], alpha=0.2, linewidth=0)
        axes.plot(hours, latest, color=COLOURS[0], linewidth=0.8, label=f"latest likely ({percent:g} %)")
    axes.plot(hours, expected, color=COLOURS[0], linewidth=2.2, label="expected")
    axes.axhline(free.duration / 60, color="0.4", linestyle="--", linewidth=1, label="in free flow")
    if others := [number for number, route in enumerate(routes) if route and route.distance != free.distance]:
        label = "by another route than in free flow"
        axes.plot(hours, expected, ".", markevery=others, color=COLOURS[1], label=label)
    _label_axes(axes, times[0], hours[-1])
    save(figure, path)


def _minutes(since: datetime, until: datetime | None) -> float:
    return (until.timestamp() - since.timestamp()) / 60 if until else math.nan


def _label_axes(axes: Axes, midnight: datetime, hours: float) -> None:
    ticks = range(0, round(hours) + 1, 2)
    clocks = (datetime.fromtimestamp(midnight.timestamp() + 3600 * hour, midnight.tzinfo) for hour in ticks)
    axes.set_xticks(ticks, [f"{clock:%H:%M}" for clock in clocks])
    low, high = axes.get_ylim()
    axes.set(xlim=(0, hours), ylim=(max(0, low - 0.15 * (high - low)), high))
    axes.set(xlabel=f"Departure on {midnight:%A %Y-%m-%d}, {midnight.tzinfo}", ylabel="Minutes", axisbelow=True)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower center", ncols=4, fontsize=9)
