from mapdisc.guidance._arms cimport Arm, Junction

cdef bint enters_ring(Junction junction) except -1
cdef bint is_inside(Junction junction, Arm arm) except -1
cdef int exits_at(Junction junction) except -1
cdef int exits_before(Junction junction) except -1
