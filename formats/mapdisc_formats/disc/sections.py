"""The sections that a disc may have beside what routes need.

To add one, give it a row here, a writer in the module of its name in `mapdisc_compiler.sections`, and a reader that
starts from `Volume.entry`.
"""

from typing import NamedTuple


class Section(NamedTuple):
    purpose: str  # completes "this disc has no data for"
    option: str = ""  # of `mapdisc compile`, for a section that is written only on request


SECTIONS: dict[str, Section] = {
    "zones": Section("several time zones"),
    "search": Section("finding places"),
    "ids": Section("the ids of nodes and ways", "--ids"),
    "scenery": Section("drawing the land"),
}
