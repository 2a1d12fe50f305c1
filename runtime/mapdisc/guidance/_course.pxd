cimport cython

from mapdisc.guidance._arms cimport Arm, Junction
from mapdisc.guidance._labels cimport Label, Labels
from mapdisc.roads._lines cimport Line, Point
from mapdisc.search._path cimport Path
from mapdisc.storage._store cimport Block


@cython.final
cdef class Course:
    cdef readonly Path path
    cdef Labels labels
    cdef Line line
    cdef bint left_hand

    cdef bint has(self, Py_ssize_t index) except -1
    cdef const Block *leaf(self, Py_ssize_t index) except NULL
    cdef double metres(self, Py_ssize_t index) noexcept
    cdef Arm road(self, Py_ssize_t index)
    cdef Junction at(self, Py_ssize_t index)
    cdef Junction after(self, Py_ssize_t index, double limit)
    cdef Label label(self, Arm arm)
    cdef bint alike(self, Arm a, Arm b) except -1
    cdef bint continues(self, Arm a, Arm b) except -1
    cdef Point point(self, Py_ssize_t index, double fraction) except *
    cdef double heading(self, Py_ssize_t index, int direction) except? -1
    cdef int look_further(self, Junction junction) except -1
    cdef bint is_right_of(self, Junction junction, Arm other) except -1
    cdef bint rejoins(self, Junction junction, Arm other) except -1
