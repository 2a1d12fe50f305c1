# The blocks of congestion data. docs/disc-format-profiles.md says what each column holds.

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

cpdef enum Span:  # in seconds
    DAY = 86_400
    WEEK = 604_800
    ROAD_WINDOW = 10_800  # a block of road profiles covers this much of the day, or of the week
    INTERVAL = 900  # between the samples of a route edge's profile

cpdef enum Page:
    ROAD_PAGE = 256  # days or weeks in a block of road profiles

cpdef enum RoadColumn:
    IS_RELATIVE
    FIRST_SAMPLE
    SAMPLE_SECOND
    SAMPLE_SPEED
    SAMPLE_CV

cpdef enum WeekColumn:
    WEEK_IS_RELATIVE
    WEEK_SCALE
    WEEK_CV_SCALE
    WEEK_DAYS

cpdef enum DirectoryColumn:  # of the block at an inner cell's link METRICS
    BUNDLE_ADDRESS
    BUNDLE_SIZE
    TABLE_ADDRESS
    TABLE_SIZE
    CHILD_BUNDLE
    CHILD_OFFSET

cpdef enum Quantity:
    MEAN
    DEVIATION
    QUANTITIES

cpdef enum BundleColumn:
    PROFILE
    FACTOR
    BASE  # of a mean; a deviation has its count of time-dependent edges here
    BUNDLE_COLUMNS


cdef inline float short_float(uint32_t code, int fraction_bits) noexcept nogil:
    """A 32-bit float that is stored with only the first bits of its fraction."""
    cdef float number
    code <<= 23 - fraction_bits
    memcpy(&number, &code, 4)
    return number
