# The columns of a block of ways. docs/disc-format-ways.md says what each holds.

cpdef enum WayColumn:
    WAY_LEAF_ADDRESS
    WAY_LEAF_SIZE
    RUN_LEAF
    RUN_LAST
    RUN_NEXT
    FIRST_STEP
    STEP_EDGE
    FIRST_BRANCH
    BRANCH_RUN
    FORK_CHOICE
    WAY_COLUMNS
