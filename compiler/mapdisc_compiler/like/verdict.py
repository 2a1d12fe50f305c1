"""What a compile says of the older disc that it was given."""

import math
from collections.abc import Sequence
from typing import Any

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.drift import Wear
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.region import Tally

MOST_DRIFT = 0.07
CHANCE = 3
"""Over the root of the junctions, this is how much two fresh partitions of a map may differ."""
UNRELATED = "the old disc has less than half of this map's junctions, so the partition is a fresh one"


def judge(old: OldDisc, tallies: Sequence[Tally], findings: Findings) -> tuple[dict[str, Any], dict[str, Any]]:
    """What goes into the report, and what into the metadata: nothing while the map is that of a fresh compile."""
    junctions, known = sum(tally.junctions for tally in tallies) or 1, sum(tally.known for tally in tallies)
    if tallies and not known:
        findings.add("ignored", UNRELATED, [old.name])
    drift = round(sum(tally.wear.drift * tally.junctions for tally in tallies) / junctions, 3)
    has_drifted = drift > MOST_DRIFT + CHANCE / math.sqrt(junctions)
    report = {"kept": round(known / junctions, 5), "drift": drift, "start_afresh": has_drifted}
    wear = [tally.wear for tally in tallies]
    return report, {"wear": wear} if set(wear) - {Wear()} else {}


def in_words(report: dict[str, Any]) -> str:
    if report["start_afresh"]:
        return (
            f"The partition has drifted: routes take about {report['drift']:.0%} more work than on a fresh one. "
            "To start afresh, compile without --like and ship that disc whole."
        )
    if not report["kept"]:
        return "Kept none of the old disc's cells"
    return f"Kept the old disc's cells for {report['kept']:.1%} of the junctions"
