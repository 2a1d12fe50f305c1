"""Turns the options --profiles and --links into the profiles of a road graph."""

import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.profiles.links import Highway, edges_of, parse_highway, read_links
from mapdisc_compiler.profiles.table import read_profiles
from mapdisc_compiler.profiles.typical import TYPICAL, typical_profile
from mapdisc_compiler.speeds import NO_PROFILE, RoadProfiles
from mapdisc_formats.disc.roads import RoadClass
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import StrPath, quoted


def load_road_profiles(
    graph: RoadGraph, profiles: StrPath | None, links: StrPath | None, findings: Findings
) -> RoadProfiles:
    """Each edge's profile, from a table, from "typical", or with None from the map's own speed patterns.

    The result has no profiles at all if there are none of these, or if no road gets one.
    """
    if profiles is None:
        if links is not None:
            raise InputError("--links needs --profiles, the table of the profiles that it names")
        return graph.profiles or RoadProfiles([], _by_class(graph, {}))

    is_typical = os.fspath(profiles) == TYPICAL
    by_name = {TYPICAL: typical_profile()} if is_typical else read_profiles(profiles, findings)
    listed = list(by_name.values())
    if links is not None:
        of_edge = read_links(links, graph, {name: number for number, name in enumerate(by_name)}, findings)
    elif is_typical:
        of_edge = _by_class(graph, {Highway(False, RoadClass.MOTORWAY): 0, Highway(False, RoadClass.TRUNK): 0})
    else:
        of_edge = _by_class(graph, {_named_class(profiles, profile.name): n for n, profile in enumerate(listed)})

    result = RoadProfiles.of_used(listed, of_edge)
    used = {profile.name for profile in result.profiles}
    findings.add("ignored", "profile is used by no road", (f"profile/{p.name}" for p in listed if p.name not in used))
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
