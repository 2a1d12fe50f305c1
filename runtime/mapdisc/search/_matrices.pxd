from libc.stdint cimport UINT64_MAX, uint32_t, uint64_t

from mapdisc.roads._cells cimport INNER, value
from mapdisc.search._weights cimport COST_SHIFT, PENALTY_SHIFT
from mapdisc.storage._store cimport Block, Ref, Store, column_of
from mapdisc_formats.disc._codec cimport Column, get, get_unchecked
from mapdisc_formats.disc._layout cimport BLOCKED, FIRST_COST, FIRST_ENTRY, FIRST_EXIT, INNER_HEADER

cpdef enum MetricOption:
    # Added to a metric that counts as open what is only open at times: no value is less than that of metric 0.
    AT_LEAST_FASTEST = 64

cdef struct Row:  # the route edges from one entry of a child
    uint32_t child
    uint32_t first  # index in the child's matrix
    uint32_t first_exit  # index in EXIT_SLOT
    uint32_t count

cdef struct Matrix:  # whole rows of one, from index `first` up to `end`
    const Column *base
    const Column *change
    uint32_t first, end
    bint only_rises


cdef Row row_of(const Block *cell, uint32_t slot) noexcept nogil
cdef int load_matrix(
    Store store, const Block *cell, uint32_t child, int metric, uint32_t index, Matrix *matrix
) except -1 nogil
cdef int is_changed(Store store, const Block *cell, uint32_t child, int metric) except -1 nogil


cdef inline bint is_banded(const Block *cell) noexcept nogil:
    return cell.kind == INNER and cell.columns[<int>INNER_HEADER].count > 1


cdef inline Row row_in(const Block *cell, uint32_t child, uint32_t slot) noexcept nogil:
    """The row of a slot that is one of this child's entries."""
    cdef uint32_t first_exit = value(cell, FIRST_EXIT, child), count = value(cell, FIRST_EXIT, child + 1) - first_exit
    return Row(child, (slot - value(cell, FIRST_ENTRY, child)) * count, first_exit, count)


cdef inline const uint32_t *slots_after(const Block *cell, Row row) noexcept nogil:
    """Where a row's route edges lead. They are checked to be slots of the cell."""
    return <const uint32_t *>cell.attachment + row.first_exit


cdef inline uint32_t exit_towards(const Block *cell, Row row, uint32_t slot) noexcept nogil:
    cdef uint32_t exit = 0
    while exit + 1 < row.count and slots_after(cell, row)[exit] != slot:
        exit += 1
    return exit


cdef inline Ref listed_at(const Block *directory, uint64_t column, uint32_t index) noexcept nogil:
    """From a column of addresses, which one of sizes follows."""
    return Ref(get(column_of(directory, column), index), get(column_of(directory, column + 1), index))


cdef inline uint32_t matrix_value(const Matrix *matrix, uint32_t index) noexcept nogil:
    """NO_PATH, BLOCKED, or a cost plus FIRST_COST. The index is in one of the rows that were loaded."""
    index -= matrix.first
    cdef uint32_t base = get_unchecked(matrix.base, index), change = get(matrix.change, index)
    if change <= BLOCKED:
        return change or base
    change -= FIRST_COST
    if matrix.only_rises and (change & 1 or base == BLOCKED):
        return base
    return max(base, <uint32_t>FIRST_COST) + ((change >> 1) ^ -(change & 1))


cdef inline int load_onward(
    Store store, const Block *cell, uint32_t child, int metric, uint32_t index, Matrix *matrix
) except -1 nogil:
    """For a walk down a column: load the rows around an index, unless they are there. At first `end` is 0."""
    return load_matrix(store, cell, child, metric, index, matrix) if index >= matrix.end else 0


cdef inline uint64_t key_after(uint64_t key, uint32_t cost) noexcept nogil:
    """Across a value of a matrix. A last resort gets the least penalty that there is."""
    if cost >= FIRST_COST:
        return key + (<uint64_t>(cost - FIRST_COST) << COST_SHIFT)
    return key + (<uint64_t>1 << PENALTY_SHIFT) if cost == BLOCKED else UINT64_MAX
