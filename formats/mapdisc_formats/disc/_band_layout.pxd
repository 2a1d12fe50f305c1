# What a banded cell adds to _layout.pxd. docs/disc-format-bands.md says what each holds.

cpdef enum BandHeader:  # in INNER_HEADER
    BAND_VALUES = 1
    CELL_NUMBER

cpdef enum BandLink:
    FASTEST_BANDS = 14
    TREES

cpdef enum TreeColumn:
    NODE_SLOT
    NODE_BEFORE
    NODE_COST
    TREE_COLUMNS

cpdef enum TargetColumn:  # of the block at the root's link 0
    TARGET_ADDRESS
    TARGET_SIZE
    TARGET_UNITS

cpdef enum TableColumn:  # of a target's block
    TIME_ADDRESS
    TIME_SIZE
    LENGTH_ADDRESS
    LENGTH_SIZE
