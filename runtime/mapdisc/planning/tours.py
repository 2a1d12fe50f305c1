"""The order in which to visit stops."""

from array import array

from mapdisc.planning._tours import shortest_tour

IMPOSSIBLE = (1 << 32) - 1


def best_order(
    costs: "array[int]", count: int, *, is_round: bool, starts_first: bool, ends_last: bool
) -> list[int] | None:
    """The stops' indices, or None if no order was found that joins them all. It is the optimum for up to 12 stops.

    `costs` has a row for each stop, and is changed. Each kind of trip becomes a round one whose way home is free.
    """
    last, size = count - 1, count
    if starts_first and ends_last:
        costs[last * count :] = array("I", [costs[last * count] if is_round else 0] + [IMPOSSIBLE] * last)
    elif not is_round and starts_first:
        costs[::count] = array("I", [0]) * count
    elif not is_round and ends_last:
        costs[last * count :] = array("I", [0]) * count
    elif not is_round:
        size, given, costs = count + 1, costs, array("I", [0]) * (count + 1) ** 2
        for row in range(count):
            costs[row * size : row * size + count] = given[row * count : (row + 1) * count]
    tour = shortest_tour(costs, size)
    if any(costs[tour[index - 1] * size + stop] == IMPOSSIBLE for index, stop in enumerate(tour)):
        return None
    if starts_first or (is_round and not ends_last):
        return tour
    # The tour is cut at the last stop or at the one that was added. A round trip starts there, as OSRM's does.
    cut = tour.index(size - 1) + (not is_round)
    return [stop for stop in tour[cut:] + tour[:cut] if stop < count]
