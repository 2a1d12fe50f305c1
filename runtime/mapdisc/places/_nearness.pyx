"""How near a point is to the sheets of the index, and what that counts for."""

from libc.math cimport cos, hypot, log1p
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapdisc.storage._store cimport Account, Block, Ref, column_of, fetch, let_go
from mapdisc_formats.disc._codec cimport Column, get

from mapdisc_formats.disc import search as layout

cdef double BOX_UNIT = layout.BOX_UNIT, METRES_PER_UNIT = 0.111195
cdef uint32_t SOUTH = layout.Root.SOUTH, REACH = layout.Root.REACH, KINDS = layout.Root.KINDS


cpdef double standing(uint32_t rank, double metres) noexcept nogil:
    cdef double scale = 300 * (1.7 ** (min(rank, 15) - 6) if rank > 6 else 1)
    return 0.01 * rank - 0.035 * log1p(metres / scale)


cdef double metres_to_sheet(const Block *root, uint32_t sheet, double lat, double lon, double squeeze) noexcept nogil:
    cdef double south = <int32_t>get(column_of(root, SOUTH), sheet) * BOX_UNIT
    cdef double west = <int32_t>get(column_of(root, SOUTH + 1), sheet) * BOX_UNIT
    cdef double north = (<int32_t>get(column_of(root, SOUTH + 2), sheet) + 1.0) * BOX_UNIT
    cdef double east = (<int32_t>get(column_of(root, SOUTH + 3), sheet) + 1.0) * BOX_UNIT
    return hypot(max(0, south - lat, lat - north), max(0, west - lon, lon - east) * squeeze) * METRES_PER_UNIT


cdef double squeeze_at(double lat) noexcept nogil:
    return cos(lat * 1.7453292519943295e-08)


def sheets_near(Account account not None, ref, double lat, double lon, double radius, uint64_t kinds, bint reaching):
    let_go(account.store)
    cdef const Block *root = fetch(account.store, Ref(ref[0], ref[1]))
    cdef double metres, squeeze = squeeze_at(lat)
    cdef const Column *bits = column_of(root, KINDS)
    cdef uint32_t sheet
    found = []
    for sheet in range(column_of(root, SOUTH).count):
        if (get(bits, 2 * sheet) | <uint64_t>get(bits, 2 * sheet + 1) << 32) & kinds:
            metres = metres_to_sheet(root, sheet, lat, lon, squeeze)
            if metres <= radius + (get(column_of(root, REACH), sheet) if reaching else 0):
                found.append((metres, sheet))
    found.sort()
    return found
