"""A trip's duration and its uncertainty against the time of departure."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from mapdisc.pictures.page import COLOURS, new_page, save


class Departure(NamedTuple):
    """Durations are seconds, and NaN where there is no route."""

    time: datetime
    expected: float
    latest: float


def draw_day(
    path: str, departures: Sequence[Departure], free_flow: float, confidence: float, title: str, attribution: str
) -> None:
    figure, axes = new_page(10, 5, title, attribution)
    midnight = departures[0].time
    # Hours that have really passed: a day on which the clocks change has 23 or 25.
    hours = [(each.time.timestamp() - midnight.timestamp()) / 3600 for each in departures]
    expected, latest = [each.expected / 60 for each in departures], [each.latest / 60 for each in departures]
    axes.fill_between(hours, expected, latest, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(hours, latest, color=COLOURS[0], linewidth=0.8, label=f"latest likely ({confidence * 100:g} %)")
    axes.plot(hours, expected, color=COLOURS[0], linewidth=2.2, label="expected")
    axes.axhline(free_flow / 60, color="0.4", linestyle="--", linewidth=1, label="in free flow")
    ticks = range(0, round(hours[-1]) + 1, 2)
    clocks = (datetime.fromtimestamp(midnight.timestamp() + 3600 * hour, midnight.tzinfo) for hour in ticks)
    axes.set_xticks(ticks, [f"{clock:%H:%M}" for clock in clocks])
    axes.set(xlabel=f"Departure on {midnight:%A %Y-%m-%d}, {midnight.tzinfo}", ylabel="Minutes")
    axes.set(xlim=(0, hours[-1]), ylim=(0, axes.get_ylim()[1] * 1.05))
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", fontsize=9)
    save(figure, path)
