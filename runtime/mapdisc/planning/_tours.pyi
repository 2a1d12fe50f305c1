from array import array

def shortest_tour(costs: array[int], count: int) -> list[int]:
    """A cheap round through all stops, from stop 0. `costs` are unsigned, row by row, and need not be symmetric.

    It is the cheapest for up to 13 stops. The same costs always give the same round.
    """
