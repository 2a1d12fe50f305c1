"""Which regions are offered an older disc's tables of route-edge profiles.

A region whose roads are as they were, and whose tables were fresh ones, gets the same tables without the offer. Its
task then has the name that it had before, and is found in the scratch folder.
"""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.tables import Bequest, read_tables
from mapdisc_compiler.like.weeks import week_keys
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.partition.piece import Ints
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.regions.kept import Former
from mapdisc_compiler.work import Kept, Store

KEY = "fresh_tables"


class Claim(NamedTuple):
    """Of a region that has profiles."""

    fingerprint: str
    old_cell: Kept[Ints] | None  # see KeptCells; None if it was partitioned afresh


def fingerprint(network: Network, congestion: Congestion) -> str:
    """Of what the times of a region's route edges depend on."""
    graph, turns, roads = network.graph, network.turns, congestion.roads
    digest = hashlib.blake2b(digest_size=8)
    weeks = np.append(week_keys(roads.weeks), np.uint64(0))[roads.of_edge]
    for column in (
        graph.lat,
        graph.lon,
        graph.length,
        graph.duration,
        turns.onto,
        turns.duration,
        turns.restricted,
        weeks,
    ):
        digest.update(column.astype("<u8").tobytes())
    return digest.hexdigest()


def bequeath(
    store: Store, old: OldDisc | None, formers: Sequence[Former], claims: Sequence[Claim | None]
) -> tuple[list[Kept[Bequest] | None], dict[str, Any]]:
    """The offer to each region, and for the metadata the fingerprint of each that gets none."""
    before = old.metadata.get(KEY) if old else None
    offers: list[Kept[Bequest] | None] = [None] * len(claims)
    for number, (former, claim) in enumerate(zip(formers, claims, strict=False)):
        if not (old and claim and claim.old_cell):
            continue
        is_same = isinstance(before, list) and before[former.number : former.number + 1] == [claim.fingerprint]
        if not is_same and (tables := read_tables(old, former.tops)):
            offers[number] = store.put(Bequest(tables, store.get(claim.old_cell)))
    fresh = [claim.fingerprint if claim and not offer else None for claim, offer in zip(claims, offers, strict=True)]
    return offers, {KEY: fresh} if any(claims) else {}
