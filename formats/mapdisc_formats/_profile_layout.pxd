# The blocks of congestion data. docs/disc-format-profiles.md says what each column holds.

cpdef enum Span:  # in seconds
    DAY = 86_400
    WEEK = 604_800
    ROAD_WINDOW = 10_800  # a block of road profiles covers this much of the week

cpdef enum Page:
    ROAD_PAGE = 256  # profiles in a block of road profiles

cpdef enum RoadColumn:
    IS_RELATIVE
    FIRST_SAMPLE
    SAMPLE_SECOND
    SAMPLE_SPEED
    SAMPLE_CV
