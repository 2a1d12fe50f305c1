from mapdisc.guidance._arms cimport Arm, Junction
from mapdisc.guidance._course cimport Course

cdef tuple advise(Course course, Junction junction)
cdef bint counts(Junction junction, Arm arm) noexcept
cdef bint has_choice(Junction junction) except -1
