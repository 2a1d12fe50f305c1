from mapdisc.guidance._arms cimport Junction
from mapdisc.guidance._course cimport Course
from mapdisc.guidance._manoeuvre cimport Manoeuvre

cdef Manoeuvre collapsed(Course course, Manoeuvre found, Junction entry)
