"""Turns the options --profiles and --links into the profiles of a road graph."""

import os
from collections.abc import Iterator, Mapping
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.profiles.links import Highway, Links, edges_of, parse_highway, read_links
from mapdisc_compiler.profiles.table import read_profiles
from mapdisc_compiler.profiles.typical import TYPICAL, typical_profile
from mapdisc_compiler.speeds import NO_PROFILE, RoadProfiles, SpeedProfile
from mapdisc_compiler.work import Kept, Store
from mapdisc_compiler.work.rows import Grades
from mapdisc_formats.disc.roads import RoadClass
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import StrPath, quoted

_PER_PAGE = 64


class ProfileTable(NamedTuple):
    """The profiles, and which roads follow them: those that the links name, or else those of a class."""

    pages: list[Kept[list[SpeedProfile]]]  # so that a tile loads few that it does not use
    links: Links | None
    classes: dict[Highway, int]

    def of_roads(
        self, store: Store, graph: RoadGraph, held: NDArray[np.bool_]
    ) -> tuple[RoadProfiles, NDArray[np.int32], Grades]:
        """The graph's profiles, the numbers of those that its held edges use, and how the links fit."""
        if self.links:
            of_edge, grades = self.links.profiles(store, graph, held)
        else:
            of_edge, grades = _by_class(graph, self.classes), Grades()
        is_timed, listed = of_edge != NO_PROFILE, list[SpeedProfile]()
        used, (numbers, of_timed) = (
            np.unique(of_edge[held & is_timed]),
            np.unique(of_edge[is_timed], return_inverse=True),
        )
        for page, own in groupby(numbers.tolist(), lambda number: number // _PER_PAGE):
            profiles = store.get(self.pages[page])
            listed += (profiles[number % _PER_PAGE] for number in own)
        of_edge[is_timed] = of_timed
        return RoadProfiles(listed, of_edge), used, grades

    def report(self, store: Store, used: set[int], of_tiles: Iterator[Grades], findings: Findings) -> None:
        if self.links:
            self.links.report(store, of_tiles, findings)
        listed = chain.from_iterable(map(store.get, self.pages))
        unused = (profile for number, profile in enumerate(listed) if number not in used)
        findings.add("ignored", "profile is used by no road", (f"profile/{profile.name}" for profile in unused))


def read_profile_table(
    store: Store, profiles: StrPath | None, links: StrPath | None, findings: Findings
) -> ProfileTable | None:
    """From a table, or from "typical"."""
    if profiles is None:
        if links is not None:
            raise InputError("--links needs --profiles, the table of the profiles that it names")
        return None
    is_typical = os.fspath(profiles) == TYPICAL
    by_name = {TYPICAL: typical_profile()} if is_typical else read_profiles(profiles, findings)
    listed = list(by_name.values())
    pages = {first: listed[first : first + _PER_PAGE] for first in range(0, len(listed), _PER_PAGE)}
    kept = list(store.put_parts(pages).values())
    if links is not None:
        return ProfileTable(kept, read_links(store, links, {name: n for n, name in enumerate(by_name)}, findings), {})
    if is_typical:
        return ProfileTable(kept, None, {Highway(False, RoadClass.MOTORWAY): 0, Highway(False, RoadClass.TRUNK): 0})
    return ProfileTable(kept, None, {_named_class(profiles, profile.name): n for n, profile in enumerate(listed)})


def load_road_profiles(
    graph: RoadGraph, profiles: StrPath | None, links: StrPath | None, findings: Findings
) -> RoadProfiles:
    """For a whole map: each edge's profile, from the tables, or with None from the map's own speed patterns.

    The result has no profiles at all if there are none of these, or if no road gets one.
    """
    if (table := read_profile_table(store := Store(), profiles, links, findings)) is None:
        return graph.profiles or RoadProfiles([], _by_class(graph, {}))
    result, used, grades = table.of_roads(store, graph, np.ones(len(graph.duration), np.bool_))
    table.report(store, set(used.tolist()), iter([grades]), findings)
    return result


def _named_class(path: StrPath, name: str) -> Highway:
    try:
        return parse_highway(name)
    except InputError:
        raise InputError(
            f"{os.fspath(path)}: nothing says which roads follow profile {quoted(name)}; "
            "give --links, or name each profile after a road class such as motorway"
        ) from None


def _by_class(graph: RoadGraph, numbers: Mapping[Highway, int]) -> NDArray[np.int32]:
    of_edge = np.full(len(graph.duration), NO_PROFILE, dtype=np.int32)
    for highway, number in sorted(numbers.items()):
        of_edge[edges_of(graph, highway)] = number
    return of_edge
