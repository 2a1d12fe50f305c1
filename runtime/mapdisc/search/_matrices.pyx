"""The matrices of a cell's children under each metric: whole, or in a banded cell a few rows at a time."""

from libc.stdint cimport uint8_t

from mapdisc.roads._cells cimport link_of
from mapdisc.storage._store cimport damaged, fetch
from mapdisc_formats.disc._band_layout cimport BAND_VALUES, FASTEST_BANDS
from mapdisc_formats.disc._codec cimport count_up_to
from mapdisc_formats.disc._layout cimport (
    FIRST_MATRIX, METRICS, NO_FERRY, NO_TOLL, NO_TOLL_FERRY, OPEN_SHORTEST, SHORTEST,
)

cdef enum:
    BAND_CREDIT = 2


cdef Row row_of(const Block *cell, uint32_t slot) noexcept nogil:
    """The row of a slot that is an entry of some child."""
    return row_in(cell, count_up_to(&cell.columns[<int>FIRST_ENTRY], slot) - 1, slot)


cdef int load_matrix(
    Store store, const Block *cell, uint32_t child, int metric, uint32_t index, Matrix *matrix
) except -1 nogil:
    """Load at least the row with this index. They stay until the next `let_go`."""
    matrix.only_rises, metric = metric & AT_LEAST_FASTEST, metric & ~AT_LEAST_FASTEST
    if is_banded(cell):
        return load_band(store, cell, child, metric, index, matrix)
    matrix.base, matrix.change = &cell.columns[FIRST_MATRIX + child], column_of(NULL, 0)
    matrix.first, matrix.end = 0, matrix.base.count
    if not matrix.end:
        return 0
    if metric == SHORTEST or metric == OPEN_SHORTEST:
        matrix.base = column_of(fetch(store, link_of(cell, SHORTEST)), child)
        if matrix.base.count != matrix.end:
            damaged("a matrix is of the wrong size")
    cdef Ref changes = changes_of(cell, metric)
    if changes.size:
        matrix.change = column_of(fetch(store, changes), child)
    return 0


cdef int is_changed(Store store, const Block *cell, uint32_t child, int metric) except -1 nogil:
    """Whether a metric that is stored as differences has any in this child."""
    cdef Ref changes = changes_of(cell, metric & ~AT_LEAST_FASTEST)
    return changes.size and column_of(fetch(store, changes), 2 * child if is_banded(cell) else child).count != 0


cdef inline Ref changes_of(const Block *cell, int metric) noexcept nogil:
    """A metric that avoids two things falls back on one that avoids either, which is a lower bound."""
    cdef Ref changes = link_of(cell, metric) if metric > SHORTEST else Ref(0, 0)
    if metric > METRICS and not changes.size:
        changes = link_of(cell, metric - <int>NO_TOLL_FERRY + <int>NO_FERRY)
        return changes if changes.size else link_of(cell, NO_TOLL)
    return changes


cdef int load_band(
    Store store, const Block *cell, uint32_t child, int metric, uint32_t index, Matrix *matrix
) except -1 nogil:
    cdef uint32_t exits = value(cell, FIRST_EXIT, child + 1) - value(cell, FIRST_EXIT, child)
    cdef uint32_t size = exits * (value(cell, FIRST_ENTRY, child + 1) - value(cell, FIRST_ENTRY, child))
    matrix.base = matrix.change = column_of(NULL, 0)
    matrix.first = matrix.end = 0
    if index >= size:
        return 0
    cdef uint32_t values = max(value(cell, INNER_HEADER, BAND_VALUES) // exits, 1U) * exits
    cdef uint32_t band = index // values
    cdef int link = <int>SHORTEST if metric == SHORTEST or metric == OPEN_SHORTEST else <int>FASTEST_BANDS
    matrix.first = band * values
    matrix.end = matrix.first + min(values, size - matrix.first)
    cdef Block *block = fetch(store, listed_at(fetch(store, link_of(cell, link)), 2 * child, band))
    # Other routes are likelier to need it than the leaves that they pass, and each of them brings a hundred.
    block.credit, matrix.base = max(block.credit, <uint8_t>BAND_CREDIT), column_of(block, 0)
    if matrix.base.count != matrix.end - matrix.first:
        damaged("a matrix is of the wrong size")
    cdef Ref changes = changes_of(cell, metric)
    if changes.size:
        changes = listed_at(fetch(store, changes), 2 * child, band)
    if changes.size:
        matrix.change = column_of(fetch(store, changes), 0)
    return 0
