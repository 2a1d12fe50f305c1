"""The vertices of a line, their candidate places, and Dijkstra's search for their cheapest chain. See lines.py."""

from array import array
from heapq import heappop, heappush

from libc.math cimport M_PI, asin, atan2, cos, fabs, remainder, sin, sqrt

from mapdisc_formats.disc.roads import METRES_PER_DEGREE, Flag

REACH_METRES = 50.0  # from a vertex to its road
BEND_DEGREES = 30.0
FARTHEST_VERTICES = 150.0
cdef double SLACK_METRES = 25  # by which a candidate may be farther than the nearest
cdef double SPREAD_DEGREES = 75, PER_METRE_OFF = 2, PER_DEGREE_OFF = 0.3
cdef double SKIP_PRICE = 60, LEAVE_PRICE = 60, OFF_ROAD_PRICE = 100
cdef double RADIAN = M_PI / 180, EARTH_METRES = METRES_PER_DEGREE / RADIAN
cdef int COPY = Flag.COPY
cdef enum:
    MOST_CANDIDATES = 6
    # A node of the search is a vertex times CHOICES, plus one of its candidates or OFF_ROAD.
    OFF_ROAD = 6
    CHOICES = 7
    NONE = -1


cdef double metres_between(a, b) except -1:
    cdef double lat = RADIAN * <double>a[0], other = RADIAN * <double>b[0]
    cdef double north = sin((other - lat) / 2), across = sin(RADIAN * (<double>b[1] - <double>a[1]) / 2)
    return 2 * EARTH_METRES * asin(min(1.0, sqrt(north * north + cos(lat) * cos(other) * across * across)))


cdef double bearing_to(a, b) except? -1:
    cdef double east = remainder(<double>b[1] - <double>a[1], 360) * cos(RADIAN * <double>a[0])
    return atan2(east, <double>b[0] - <double>a[0]) / RADIAN


cdef inline double angle_between(double a, double b) noexcept:
    return fabs(remainder(a - b, 360))


def thinned(line, double closest):
    cdef Py_ssize_t index, last = 0, end = len(line) - 1
    cdef double[::1] along = array("d", [0]) * (end + 1)
    cdef double chord, farthest = FARTHEST_VERTICES
    for index in range(end):
        along[index + 1] = along[index] + metres_between(line[index], line[index + 1])
    points, before = [line[0]], [0.0]
    for index in range(1, end + 1):
        if index < end:
            chord = metres_between(line[last], line[index + 1])
            if chord <= farthest and along[index + 1] - along[last] <= chord + 0.3:
                continue
        chord = metres_between(line[last], line[index])
        if index == end or min(chord, along[end] - along[index]) >= closest:
            before.append(before[len(before) - 1] + chord)
            points.append(line[index])
            last = index
    return points, before


def candidates_at(find, list points not None, Py_ssize_t index):
    if not 0 <= index < len(points) >= 2:
        raise IndexError("there is no such vertex")
    cdef Py_ssize_t first = max(index - 1, 0), last = min(index + 1, len(points) - 1)
    cdef double arriving = bearing_to(points[first], points[first + 1])
    cdef double leaving = bearing_to(points[last - 1], points[last]), distance, askew, price
    cdef dict found = {}
    for heading in [arriving, leaving] if angle_between(arriving, leaving) > BEND_DEGREES else [arriving]:
        for spot in find(
            points[index], radius=REACH_METRES, slack=SLACK_METRES, skipped=COPY, heading=heading, spread=SPREAD_DEGREES
        ):
            distance, askew = spot.distance, spot.bearing
            askew = min(angle_between(askew, arriving), angle_between(askew, leaving))
            # A vertex that is right on a road says more than a coarse line's heading.
            price = PER_METRE_OFF * distance + PER_DEGREE_OFF * askew * min(distance / 2 + 0.1, 1.0)
            found[spot.edge, spot.fraction] = price, spot
    best = sorted(found.values())[:MOST_CANDIDATES]
    return [(own - best[0][0], spot) for own, spot in best]


def cheapest_chain(list along not None, list candidates not None, join):
    """A join is queued at the price of its end alone, and planned only when it comes up."""
    cdef Py_ssize_t node, parent, index, choice, skipped, other, order = 0, end = len(along) - 1
    cdef double price, metres, misfit
    cdef dict settled = {}
    cdef list queue = [(0.0, 0, OFF_ROAD, NONE, ())], own
    if not 0 <= end < len(candidates) or max(map(len, candidates)) > MOST_CANDIDATES:
        raise ValueError("each vertex needs its few candidates")
    while True:
        price, _, node, parent, pieces = <tuple>heappop(queue)
        if node in settled:
            continue
        index, choice = node // CHOICES, node % CHOICES
        if pieces is None:
            metres = along[index] - along[parent // CHOICES]
            pieces = join(candidates[parent // CHOICES][parent % CHOICES][1], candidates[index][choice][1], metres)
            if pieces:
                misfit = min(fabs(pieces[len(pieces) - 1].distance - metres), metres)
                order -= 1  # of equal prices, the one that has got farthest goes first
                heappush(queue, (price + max(misfit - 0.02 * metres, 0.0), order, node, parent, pieces))
            continue
        settled[node] = parent, pieces
        if index == end:
            break
        order -= 1
        if choice == OFF_ROAD:
            metres = along[index + 1] - along[index]
            heappush(queue, (price + (OFF_ROAD_PRICE + 2 * metres), order, node + CHOICES, node, ()))
        else:
            heappush(queue, (price + LEAVE_PRICE, order, index * CHOICES + OFF_ROAD, node, ()))
        # From off the roads it goes onto this vertex's; on them, to the next vertex or the one after.
        for skipped in range(-1 if choice == OFF_ROAD else 0, 0 if choice == OFF_ROAD else min(2, end - index)):
            own = candidates[index + 1 + skipped]
            for other in range(len(own)):
                order -= 1
                heappush(queue, (
                    price + (<double>own[other][0] + max(skipped, 0) * SKIP_PRICE), order,
                    (index + 1 + skipped) * CHOICES + other, node, () if choice == OFF_ROAD else None,
                ))
    chain = []
    parent, pieces = settled[node]
    while parent != NONE:
        if pieces:
            chain.append((along[node // CHOICES] - along[parent // CHOICES], pieces))
        node = parent
        parent, pieces = settled[node]
    return chain[::-1]
