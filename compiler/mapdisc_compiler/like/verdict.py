"""What a compile says of the older disc that it was given."""

from collections.abc import Sequence
from typing import Any

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.drift import Load, drift_after
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.region import Tally

MOST_DRIFT = 0.1


def judge(old: OldDisc, tallies: Sequence[Tally], findings: Findings) -> tuple[dict[str, Any], dict[str, Any]]:
    """What goes into the report, and what into the metadata: nothing while the partition is as good as it was."""
    known = sum(tally.known_junctions for tally in tallies)
    before, after = (Load(*map(sum, zip(*loads, strict=True))) for loads in list(zip(*tallies, strict=True))[1:])
    drift = 0.0
    if known:
        drift = round(drift_after(_drift_of(old), before, after), 5)
    else:
        cause = "the old disc has less than half of this map's junctions, so the partition is a fresh one"
        findings.add("ignored", cause, [old.name])
    report = {"kept": round(known / after.junctions, 5), "drift": drift, "start_afresh": drift > MOST_DRIFT}
    return report, {"drift": drift} if drift else {}


def in_words(report: dict[str, Any]) -> str:
    if report["start_afresh"]:
        return (
            f"The partition has drifted: routes take about {report['drift']:.0%} more work than on a fresh one. "
            "Compile without --like, and ship that disc whole."
        )
    return f"The old disc had {report['kept']:.1%} of the junctions; the partition's drift is {report['drift']:+.1%}"


def _drift_of(old: OldDisc) -> float:
    drift = old.metadata.get("drift", 0.0)
    if not (isinstance(drift, float) and -1 < drift < 1e6):
        raise old.damaged("its metadata is malformed")
    return drift
