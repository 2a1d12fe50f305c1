"""Marching squares: rings through the middles of the sides between the pixels inside and outside."""

from libc.stdint cimport uint8_t

from mapdisc.reach._canvas cimport Canvas

# The headings east, north, west and south. A ring has the inside on its left.
cdef int[4] EAST = [1, 0, -1, 0]
cdef int[4] NORTH = [0, 1, 0, -1]
cdef enum:
    SOUTHWARD = 3  # along the west side of a pixel


cdef list ring_from(Canvas canvas, int row, int column, dict owners, long *area):
    """Follow a ring from a pixel's west side. `owners` gets each west side on it; `area` is negative for a hole."""
    cdef const uint8_t *pixels = canvas.pixels
    cdef int y = row, x = column, heading = SOUTHWARD, right, turn, ahead, last_east = 9, last_north = 9, east, north
    cdef long at_east, at_north  # in half pixels
    cdef double shift = 360e6 if canvas.west >= 180e6 else 0
    ring, area[0] = [], 0
    while True:
        right, ahead = (heading + 3) & 3, (y + NORTH[heading]) * canvas.columns + x + EAST[heading]
        at_east, at_north = 2 * x + 1 + EAST[right], 2 * y + 1 + NORTH[right]
        area[0] += NORTH[heading] * (at_east // 2)
        if heading == SOUTHWARD:
            owners[y * canvas.columns + x] = ring
        if pixels[ahead + NORTH[right] * canvas.columns + EAST[right]]:
            y, x, turn = y + NORTH[heading] + NORTH[right], x + EAST[heading] + EAST[right], right
        elif pixels[ahead]:
            y, x, turn = y + NORTH[heading], x + EAST[heading], heading
        else:
            turn = (heading + 1) & 3
        east, north, heading = EAST[heading] + EAST[turn], NORTH[heading] + NORTH[turn], turn
        if east != last_east or north != last_north:
            ring.append([
                (canvas.west + at_east * (canvas.wide // 2) - shift) / 1e6,
                (canvas.south + at_north * (canvas.high // 2)) / 1e6,
            ])
        last_east, last_north = east, north
        if y == row and x == column and heading == SOUTHWARD:
            ring.append(ring[0][:])
            return ring


def polygons_of(Canvas canvas not None):
    """A hole is first met on its lowest row, so the west side before it is of the polygon that it lies in."""
    cdef const uint8_t *pixels = canvas.pixels
    cdef int row, column, index
    cdef long area
    cdef dict owners = {}, polygon_of = {}
    polygons, before = [], None
    for row in range(1, canvas.rows - 1):
        for column in range(1, canvas.columns - 1):
            index = row * canvas.columns + column
            if pixels[index] > pixels[index - 1]:
                if index not in owners:
                    ring = ring_from(canvas, row, column, owners, &area)
                    if area > 0:
                        before = []
                        polygons.append(before)
                    before.append(ring)
                    polygon_of[id(ring)] = before
                before = polygon_of[id(owners.pop(index))]
    return polygons
