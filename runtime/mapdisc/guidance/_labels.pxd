cimport cython
from libc.stdint cimport uint32_t

from mapdisc.storage._store cimport Account, Block, Ref

cdef struct Sign:  # where the texts of one direction of a road are
    Ref leaf
    Ref texts
    uint32_t record
    int near  # its place among the leaf's own copies, or -1
    bint is_backward


@cython.final
@cython.no_gc
cdef class Label:
    cdef readonly str name, ref, destinations, exit_ref, lanes
    cdef readonly bint is_named

    cdef bint continues(self, Label other) except -1
    cdef bint is_kept_by(self, Label other) except -1
    cdef Label signposted(self, Label earlier)


@cython.final
cdef class Labels:
    cdef Account account
    cdef dict known

    cdef Label read(self, const Sign *sign)
    cdef bint alike(self, const Sign *a, const Sign *b) except -1


cdef Label NO_LABEL
cdef Sign sign_of(const Block *leaf, uint32_t edge) noexcept
