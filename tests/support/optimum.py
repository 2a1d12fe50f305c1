"""A route of the product beside that of the reference search."""

from itertools import pairwise

import mapdisc
from reference import Reference
from turning_reference import IN_A_YARD


def check(disc, described, start, end, flat=False, **options):
    """Compare one query with the reference, and tell whether it has a route."""
    reference = Reference(described, **options)
    best = reference.best(start, end)
    try:
        route = disc.route(start.point, end.point, flat=flat, **options)
    except mapdisc.NoRoute:
        assert best is None
        return False
    if best is None:
        assert any("cut off" in notice for notice in route.notices)
        return False
    edges = reference.edges_of(route.coordinates, start, end)
    penalty, cost, duration, length = reference.total(edges, start, end)
    assert (penalty, cost) == best
    assert (route.duration, route.distance) == (duration / 10, length / 10)
    # Leaving a yard is the one last resort that gets no notice.
    in_yards = sum(reference.turning.penalty(*turn) == IN_A_YARD for turn in pairwise(edges) if reference.turning)
    assert bool(route.notices) == (penalty > IN_A_YARD * in_yards)
    reference.zone_rate = 0
    assert route.cost == reference.total(edges, start, end)[1] / 10
    return True
