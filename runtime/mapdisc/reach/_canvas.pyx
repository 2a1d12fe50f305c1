"""A raster on which roads vote for inside or outside. Every other pixel takes the side of its nearest road."""

cimport cython
from libc.math cimport ceil, floor, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memset

from mapdisc.roads._lines cimport squeeze_at

from mapdisc.planning.snapping import RECONNECT_METRES
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

cdef enum:
    # A pixel while roads are drawn. Above these it counts their votes, up and down from EVEN.
    BLANK = 0
    TINTED_OUTSIDE = 1
    TINTED_INSIDE = 2
    EVEN = 128
    # Afterwards it is a distance, with the side in its lowest bit.
    STRAIGHT = 4
    ASKEW = 6
    FARTHEST = 246
    MOST_PIXELS = 1 << 20
    # In pixels, and at least so many metres. The area closes over twice the gap, and reaches a fringe beyond its roads.
    GAP = 12
    GAP_METRES = 500
    FRINGE = 2
    FRINGE_METRES = 60
    FINEST_METRES = 9


@cython.final
@cython.no_gc
cdef class Canvas:
    def __init__(self, Store store not None, double south, double west, double north, double east):
        """The box is in millionths of a degree. The pixels are the finest that fit an eighth of the budget."""
        cdef double squeeze = max(squeeze_at((south + north) / 2), 0.01), unit = METRES_PER_DEGREE / UNITS_PER_DEGREE
        cdef double height = north - south, width = (east - west) * squeeze
        cdef double most = min(<double>MOST_PIXELS, store.budget / 8.0)
        cdef double size = max(sqrt(height * width / most), max(height, width) * 16 / most, FINEST_METRES / unit)
        self.high, self.wide = 2 * <long>ceil(size / 2), 2 * <long>ceil(size / squeeze / 2)
        self.gap = max(<int>GAP, <int>(GAP_METRES / unit / size))
        self.fringe = max(<int>FRINGE, <int>(FRINGE_METRES / unit / size))
        self.moved = min(<int>(RECONNECT_METRES / unit / size), self.gap)
        cdef int margin = self.gap + self.fringe + 3
        self.south, self.west = <long>south - margin * self.high, <long>west - margin * self.wide
        self.rows = <int>(height / self.high) + 2 * margin + 1
        self.columns = <int>((east - west) / self.wide) + 2 * margin + 1
        self.patch_columns = (self.columns >> PATCH_BITS) + 1
        cdef uint64_t count = <uint64_t>self.rows * self.columns
        cdef uint64_t total = count + ((self.rows >> PATCH_BITS) + 1) * self.patch_columns
        self.store = store
        store.grow(&self.memory, total)
        self.pixels = <uint8_t *>memset(self.memory.data, BLANK, total)
        self.patches = self.pixels + count

    def __dealloc__(self):
        if self.store is not None:
            self.tidy()

    cdef void tidy(self) noexcept nogil:
        self.rows = self.columns = self.stray_count = 0
        self.store.release(&self.stray_memory)
        self.store.release(&self.memory)

    cdef void vote(self, double lat, double lon, bint is_inside) noexcept nogil:
        cdef double row = (lat - self.south) / self.high, column = (lon - self.west) / self.wide
        if not (1 <= row < self.rows - 1 and 1 <= column < self.columns - 1):
            return
        cdef uint8_t *pixel = self.pixels + <int>row * self.columns + <int>column
        cdef int votes = pixel[0] if pixel[0] > TINTED_INSIDE else EVEN
        pixel[0] = min(votes + 1, 255) if is_inside else max(votes - 1, TINTED_INSIDE + 1)
        self.patches[(<int>row >> PATCH_BITS) * self.patch_columns + (<int>column >> PATCH_BITS)] |= is_inside

    cdef int add_stray(self, double lat, double lon) except -1 nogil:
        """A place on a cut-off road. A route moves it to the nearest other road, so it takes that one's side."""
        cdef double row = (lat - self.south) / self.high, column = (lon - self.west) / self.wide
        if 1 <= row < self.rows - 1 and 1 <= column < self.columns - 1:
            self.store.grow(&self.stray_memory, (self.stray_count + 1) * sizeof(int))
            strays = <int *>self.stray_memory.data
            strays[self.stray_count] = <int>row * self.columns + <int>column
            self.stray_count += not self.stray_count or strays[self.stray_count] != strays[self.stray_count - 1]
        return 0

    cdef void tint(self, Box box, bint is_inside) noexcept nogil:
        """Some road passes through the box. That counts only for the pixels in which no road votes."""
        cdef int row, column, shade = TINTED_INSIDE if is_inside else TINTED_OUTSIDE
        cdef int first = clamped((box.west - self.west) / self.wide, self.columns)
        cdef int last = clamped((box.east - self.west) / self.wide, self.columns)
        cdef int bottom = clamped((box.south - self.south) / self.high, self.rows)
        cdef int top = clamped((box.north - self.south) / self.high, self.rows)
        for row in range(max(bottom, 1), min(top + 1, self.rows - 1)):
            for column in range(max(first, 1), min(last + 1, self.columns - 1)):
                self.pixels[row * self.columns + column] = max(self.pixels[row * self.columns + column], shade)
                self.patches[(row >> PATCH_BITS) * self.patch_columns + (column >> PATCH_BITS)] |= is_inside

    cdef void widen(self) noexcept nogil:
        cdef int row, column, y, x, rows = (self.rows >> PATCH_BITS) + 1, steps = (self.gap >> PATCH_BITS) + 1
        for row in range(rows):
            for column in range(self.patch_columns):
                if self.patches[row * self.patch_columns + column] & 1:
                    for y in range(max(row - steps, 0), min(row + steps + 1, rows)):
                        for x in range(max(column - steps, 0), min(column + steps + 1, self.patch_columns)):
                            self.patches[y * self.patch_columns + x] |= 2

    cdef bint is_near(self, Box box) noexcept nogil:
        cdef int row, column
        cdef int first = clamped((box.west - self.west) / self.wide, self.columns)
        cdef int last = clamped((box.east - self.west) / self.wide, self.columns)
        cdef int bottom = clamped((box.south - self.south) / self.high, self.rows)
        cdef int top = clamped((box.north - self.south) / self.high, self.rows)
        if last < 0 or top < 0 or first == self.columns or bottom == self.rows:
            return False
        for row in range(max(bottom, 0) >> PATCH_BITS, (top >> PATCH_BITS) + 1):
            for column in range(max(first, 0) >> PATCH_BITS, (last >> PATCH_BITS) + 1):
                if self.patches[row * self.patch_columns + column]:
                    return True
        return False

    cdef void fill(self) noexcept nogil:
        """Leave 1 inside and 0 outside: grow the roads by the gap, and shrink them back to the fringe."""
        cdef uint8_t *pixels = self.pixels
        cdef uint8_t *stray
        cdef int index, count = self.rows * self.columns
        cdef uint8_t own, gap = self.gap * STRAIGHT + 1, shrink = (self.gap - self.fringe) * STRAIGHT + 1
        for index in range(count):
            own = pixels[index]
            pixels[index] = FARTHEST if own == BLANK else (own == TINTED_INSIDE) | (own >= EVEN)
        chamfer(pixels, self.rows, self.columns, 0)
        for index in range(self.stray_count):
            stray = pixels + (<int *>self.stray_memory.data)[index]
            stray[0] &= 1 if stray[0] <= self.moved * STRAIGHT + 1 else 255
        if self.stray_count:
            chamfer(pixels, self.rows, self.columns, 0)
        # The sides wait in the lowest bit while the distances from the wilderness spread.
        for index in range(count):
            own = pixels[index]
            pixels[index] = 0 if own > gap else FARTHEST | (own & 1)
        chamfer(pixels, self.rows, self.columns, 1)
        for index in range(count):
            pixels[index] = pixels[index] & (pixels[index] > shrink)

    cdef void take_in(self, Canvas other) noexcept nogil:
        """Add another canvas's area, by the pixels whose middles surround any part of it. Both are filled."""
        cdef int row, column, start, y, first, last
        cdef double lat, lon = other.west - self.west - self.wide / 2
        for row in range(other.rows):
            lat, start = other.south + row * other.high - self.south - self.high / 2, -1
            for column in range(other.columns):
                if other.pixels[row * other.columns + column] & 1:
                    start = column if start < 0 else start
                elif start >= 0:
                    first = clamped((lon + start * other.wide) / self.wide, self.columns)
                    last = clamped((lon + column * other.wide) / self.wide, self.columns) + 1
                    first, last, start = max(first, 1), min(last, self.columns - 2), -1
                    for y in range(
                        max(clamped(lat / self.high, self.rows), 1),
                        min(clamped((lat + other.high) / self.high, self.rows) + 2, self.rows - 1),
                    ):
                        memset(self.pixels + y * self.columns + first, 1, max(last + 1 - first, 0))


cdef inline int clamped(double place, int count) noexcept nogil:
    """The row or column; -1 or `count` if it is off the canvas."""
    return <int>floor(place) if 0 <= place < count else count if place > 0 else -1


cdef void chamfer(uint8_t *pixels, int rows, int columns, uint8_t kept) noexcept nogil:
    """Give each pixel the least of its neighbours' values plus the step there, but for its `kept` bits."""
    cdef int sweep, step, row, column, least
    cdef uint8_t *own
    cdef const uint8_t *before
    for sweep in range(2):
        step = -1 if sweep else 1
        for row in range(1, rows - 1):
            own = pixels + (rows - 1 - row if sweep else row) * columns
            before = own - step * columns
            for column in range(1, columns - 1):
                own[column] = lowered(
                    own[column], min(<uint8_t>(min(before[column - 1], before[column + 1]) + ASKEW),
                                     <uint8_t>(before[column] + STRAIGHT)), kept,
                )
            own += columns - 1 if sweep else 0
            least = own[0]
            for column in range(1, columns - 1):
                least = min(<int>own[step * column], least + STRAIGHT)
                own[step * column] = (least & ~kept) | (own[step * column] & kept)


cdef inline uint8_t lowered(uint8_t own, uint8_t offered, uint8_t kept) noexcept nogil:
    return (min(own, offered) & ~kept) | (own & kept)
