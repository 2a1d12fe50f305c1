"""The thresholds of guidance, and the names of angles."""

import os
import tomllib

from libc.math cimport fabs

with open(os.path.join(os.path.dirname(__file__), "bounds.toml"), "rb") as _file:
    _bounds = tomllib.load(_file)
DEGREES, METRES = _bounds["degrees"], _bounds["metres"]
BACK_ALONG = DEGREES.back_along


cpdef str modifier_for(double angle):
    if fabs(angle) <= DEGREES.straight:
        return "straight"
    if fabs(angle) <= DEGREES.slight:
        return "slight right" if angle > 0 else "slight left"
    if fabs(angle) <= DEGREES.plain:
        return "right" if angle > 0 else "left"
    return "sharp right" if angle > 0 else "sharp left"
