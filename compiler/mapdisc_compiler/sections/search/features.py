"""The settlements and destinations of a gazetteer, each once."""

import numpy as np

from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.gazetteer import Feature, Gazetteer, Numbering, points_of
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_formats.disc.search import KIND_MARK
from mapdisc_formats.words.folding import words

SETTLEMENTS = frozenset({*POLICY["towns"], *POLICY["suburbs"], "region", "island", "locality"})

# Features of one kind and name within so many metres are one, as a shop's node and its building are.
_TWIN_METRES = {"settlement": 2500, "station": 250, "other": 50}
TERMINAL_METRES = 4000


def distinct_features(gazetteer: Gazetteer) -> list[Feature]:
    return _with_terminals(_without_twins([*gazetteer.features, *_towns_of_boundaries(gazetteer)], gazetteer.lat))


def _towns_of_boundaries(gazetteer: Gazetteer) -> list[Feature]:
    """For each boundary that has no place of its name within."""
    places: dict[str, list[Feature]] = {}
    for feature in gazetteer.features:
        if feature.kind in SETTLEMENTS:
            places.setdefault(" ".join(words(feature.names[0])), []).append(feature)
    found = []
    for names, level, segments in gazetteer.boundaries:
        low, high = segments[:, :2].min(axis=0), segments[:, :2].max(axis=0)
        namesakes = points_of([place for name in names for place in places.get(" ".join(words(name)), ())])
        if level and not ((low <= namesakes) & (namesakes <= high)).all(axis=1).any():
            lat, lon = ((low + high) // 2).tolist()
            found.append(Feature("region", 9 if level < 9 else 7, names, lat, lon, is_area=True))
    return found


def _without_twins(features: list[Feature], lat: int) -> list[Feature]:
    """Of twins the most important stays, with the names of all, and the address and entrance of any."""
    groups: dict[str, list[Feature]] = {}
    for feature in features:
        group = "settlement" if feature.kind in SETTLEMENTS else feature.kind
        groups.setdefault(group if group in _TWIN_METRES else "other", []).append(feature)
    kept: list[Feature] = []
    for group, members in sorted(groups.items()):
        folded = Numbering[str]()
        keys = [folded[" ".join(words(one.names[0])) if one.names else KIND_MARK + one.kind] for one in members]
        twins: dict[int, list[Feature]] = {}
        for at, member in zip(
            plane.clusters(np.array(keys), points_of(members), _TWIN_METRES[group], lat), members, strict=True
        ):
            # A hotel and its car park may share a name, and nameless car parks are all different.
            twins.setdefault(at if member.names else -len(twins) - 1, []).append(member)
        for same in twins.values():
            kinds = {one.kind for one in same} - {"building"} if group == "other" else set()
            parts = [[one for one in same if one.kind == kind] for kind in sorted(kinds)] if len(kinds) > 1 else [same]
            kept += map(_merged, parts)
    return kept


def _merged(twins: list[Feature]) -> Feature:
    if len(twins) == 1:
        return twins[0]
    twins.sort(key=lambda one: (one.kind in ("building", "region"), one.is_area, -one.rank, one.lat, one.lon))
    return twins[0]._replace(
        rank=max(one.rank for one in twins),
        names=tuple(dict.fromkeys(name for one in twins for name in one.names)),
        address=max((one.address for one in twins), key=lambda address: sum(map(bool, address))),
        entrance=next((one.entrance for one in twins if one.entrance), None),
    )


def _with_terminals(features: list[Feature]) -> list[Feature]:
    """An airport is reached at its terminal, and not at the fence that is nearest to its middle."""
    terminals = [feature for feature in features if feature.kind == "terminal"]
    points = points_of(terminals)
    for row, feature in enumerate(features):
        if terminals and feature.kind in ("airport", "airfield"):
            metres = plane.metres(points_of([feature]), points)
            near = [(-terminals[at].rank, metres[at], at) for at in np.flatnonzero(metres < TERMINAL_METRES).tolist()]
            if near:
                terminal = terminals[min(near)[2]]
                features[row] = feature._replace(entrance=terminal.entrance or (terminal.lat, terminal.lon))
    return [feature for feature in features if feature.names or feature.kind != "terminal"]
