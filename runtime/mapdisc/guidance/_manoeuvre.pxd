cimport cython

from mapdisc.guidance._arms cimport Junction
from mapdisc.guidance._course cimport Course
from mapdisc.guidance._labels cimport Label


@cython.final
@cython.no_gc
cdef class Manoeuvre:
    cdef readonly Py_ssize_t first, last
    cdef readonly str type, modifier, place
    cdef readonly Label label
    cdef readonly double bearing_before, bearing_after, angle
    cdef readonly int exit
    cdef readonly bint stays, keeps_left


cdef Manoeuvre single(Course course, Junction junction, str kind, str modifier)
cdef Manoeuvre at(Course course, Junction junction, Label known)
cdef Manoeuvre named_onward(Course course, Manoeuvre found)
