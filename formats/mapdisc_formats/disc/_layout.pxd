# The columns of a cell's block. docs/disc-format.md says what each holds.

cpdef enum LeafColumn:
    LEAF_HEADER  # 0, own junctions, the address and the size of its block of texts
    JUNCTION_LAT
    JUNCTION_LON
    EDGE_TAIL
    EDGE_BEARING
    EDGE_DURATION
    EDGE_REACH
    ROAD_KIND
    KIND_FLAGS
    KIND_PROFILE
    ROAD_LENGTH
    ROAD_SIGNS
    SHAPE_COUNT
    SHAPE_WIDTH
    SHAPE_BITS
    ENTRY_EDGE
    EXIT_EDGE
    BAN_FROM
    BAN_TO
    BAN_SCHEDULE
    RULE_EDGE
    RULE_SCHEDULE
    RULE_DURATION
    LEAF_COLUMNS

cpdef enum InnerColumn:
    INNER_HEADER  # 1
    CHILD_ADDRESS
    CHILD_SIZE
    CHILD_SOUTH
    CHILD_WEST
    CHILD_NORTH
    CHILD_EAST
    CHILD_CLASS
    CHILD_TILES
    FIRST_ENTRY
    FIRST_EXIT
    EXIT_SLOT
    ENTRY_SLOT
    SLOT_LAT
    SLOT_LON
    SLOT_REACH
    LINK_ADDRESS
    LINK_SIZE
    FIRST_MATRIX  # and one more for each further child

# The stored cost functions. An inner cell's link of the same number leads to its children's matrices.
cpdef enum Metric:
    FASTEST  # its matrices are in the cell's own block; its link leads to the estimates, and only the root has it
    SHORTEST
    # From here on, whatever is open at some time counts as open, which makes each cost a lower bound.
    OPEN_FASTEST
    OPEN_SHORTEST
    MORE_MOTORWAYS
    FEWER_MOTORWAYS
    NO_TOLL
    NO_FERRY
    NO_TUNNEL
    NO_MOTORWAY
    METRICS  # no metric: this link leads to the profiles of route edges
    # Tolls and one thing more. Where a cell has no such link, that for the other thing serves.
    NO_TOLL_FERRY
    NO_TOLL_TUNNEL
    NO_TOLL_MOTORWAY

cpdef enum Constant:
    ADDRESS_UNIT = 4  # bytes
    COARSE_BITS = 7  # boxes and the positions of slots leave out this many low bits
    ESTIMATE_BITS = 5  # and so do estimates
    TILES = 16  # rows, and columns, into which a box is divided
    HIGHEST_REACH = 7
    CLASS_SHIFT = 12  # of the road class in KIND_FLAGS
    CLASS_MASK = 15  # after that shift; more flags follow above it
    RULED = 512  # in KIND_FLAGS, beside roads.Flag: the edge has rules
    # Values of a matrix. Any other is the cost plus FIRST_COST.
    NO_PATH = 0
    BLOCKED = 1  # there are paths, but each uses something that is only a last resort
    FIRST_COST = 2
    # Values of RULE_DURATION. Any other is the duration plus 1.
    RULE_ACCESS_ONLY = 0
    RULE_CLOSED = 1
    # What a second on a motorway costs, in tenths.
    MORE_MOTORWAYS_TENTHS = 7
    FEWER_MOTORWAYS_TENTHS = 15
