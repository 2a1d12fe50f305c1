"""What a compile says of the older disc that it was given."""

from collections.abc import Sequence
from typing import Any

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.drift import Wear
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.region import Tally

MOST_DRIFT = 0.1


def judge(old: OldDisc, tallies: Sequence[Tally], findings: Findings) -> tuple[dict[str, Any], dict[str, Any]]:
    """What goes into the report, and what into the metadata: nothing while the map is that of a fresh compile."""
    junctions, known = sum(tally.junctions for tally in tallies), sum(tally.known for tally in tallies)
    if not known:
        cause = "the old disc has less than half of this map's junctions, so the partition is a fresh one"
        findings.add("ignored", cause, [old.name])
    drift = round(sum(tally.wear.drift * tally.junctions for tally in tallies) / junctions, 3)
    report = {"kept": round(known / junctions, 5), "drift": drift, "start_afresh": drift > MOST_DRIFT}
    wear = [tally.wear for tally in tallies]
    return report, {"wear": wear} if set(wear) != {Wear()} else {}


def in_words(report: dict[str, Any]) -> str:
    if report["start_afresh"]:
        return (
            f"The partition has drifted: routes take about {report['drift']:.0%} more work than on a fresh one. "
            "To start afresh, compile without --like and ship that disc whole."
        )
    return f"Kept the old disc's cells for {report['kept']:.1%} of the junctions"
