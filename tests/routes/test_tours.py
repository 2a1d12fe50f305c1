"""The order of a trip's stops, against trying every order."""

import itertools
import math
import random
from array import array

import pytest

from mapdisc.planning.tours import IMPOSSIBLE, best_order

KINDS = list(itertools.product([True, False], repeat=3))


def ordered(costs, kind):
    flat = array("I", [IMPOSSIBLE if cost == math.inf else cost for row in costs for cost in row])
    return best_order(flat, len(costs), is_round=kind[0], starts_first=kind[1], ends_last=kind[2])


def cost_of(costs, order, kind):
    """Infinite for an order that is not of this kind."""
    is_round, starts_first, ends_last = kind
    is_last = order[0 if is_round and not starts_first else -1] == len(costs) - 1
    if sorted(order) != list(range(len(costs))) or (starts_first and order[0]) or (ends_last and not is_last):
        return math.inf
    return sum(costs[a][b] for a, b in itertools.pairwise([*order, *order[:is_round]]))


@pytest.mark.parametrize("kind", KINDS)
def test_a_few_stops_get_the_best_of_all_orders(kind):
    rng = random.Random(1)
    for count, gaps in itertools.product([2, 3, 5, 7], [0, 0.2, 0.6]):
        costs = [[math.inf if rng.random() < gaps else rng.randrange(99) for _ in range(count)] for _ in range(count)]
        least = min(cost_of(costs, order, kind) for order in itertools.permutations(range(count)))
        found = ordered(costs, kind)
        assert found is None if least == math.inf else cost_of(costs, found, kind) == least


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [12, 14, 60])
def test_a_hidden_best_order_is_found_or_among_many_stops_nearly(kind, count):
    """Costs are differences of heights plus a surcharge, and only one round trip is free of surcharges."""
    rng = random.Random(count)
    hidden = [0, *rng.sample(range(1, count - 1), count - 2), count - 1]
    heights = [rng.randrange(50) * kind[0] for _ in range(count)]
    costs = [[100 + there - here + rng.randrange(1, 99) for there in heights] for here in heights]
    for a, b in itertools.pairwise([*hidden, 0]):
        costs[a][b] = 100 + heights[b] - heights[a]
    assert cost_of(costs, ordered(costs, kind), kind) <= 100 * (count - (not kind[0])) * (1.01 if count > 20 else 1)
