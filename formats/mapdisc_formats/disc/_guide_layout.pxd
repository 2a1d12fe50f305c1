# The columns that a leaf may have for guidance. docs/disc-format-guidance.md says what each holds.

cpdef enum GuideColumn:
    BARRED_JUNCTION = 27
    BARRED_BEARING
    BARRED_KIND
    NEAR_RECORD
    NEAR_LENGTH
    NEAR_BYTES
    ROAD_LIMITS
    LIMIT_KMH
    TIMED_LIMIT_EDGE
    TIMED_LIMIT_SCHEDULE
    TIMED_LIMIT_KMH

# What BARRED_KIND holds beside the road's class.
cpdef enum BarredKind:
    BARRED_CLASS = 15
    BARRED_NO_ENTRY = 16
    BARRED_SERVICE_ROAD = 32
    BARRED_LINK = 64
    BARRED_ROUNDABOUT = 128
