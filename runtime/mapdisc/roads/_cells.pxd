from libc.stdint cimport int32_t, uint8_t, uint32_t

from mapdisc.storage._store cimport Block, Ref, Store, damaged, fetch
from mapdisc_formats.disc._codec cimport count_up_to, get
from mapdisc_formats.disc._layout cimport (
    CHILD_ADDRESS, CHILD_SIZE, CLASS_MASK, CLASS_SHIFT, EDGE_BEARING, EDGE_DURATION, EDGE_TAIL, KIND_FLAGS, LEAF_HEADER,
    LINK_ADDRESS, LINK_SIZE, ROAD_KIND, RULED,
)

cdef enum:
    LEAF = 1
    INNER = 2
    DEEPEST_TREE = 100
    # The same as mapdisc_formats.disc.roads.Flag.
    FERRY = 2
    MOTORWAY = 8
    RESTRICTED = 16
    # A leaf's attachment has a word for each edge: the next edge around its tail, and below that these bits.
    ARM_SHIFT = 8
    ARM_FLAGS = 31  # the flags up to RESTRICTED
    ARM_RULED = 32
    ARM_HAS_BANS = 64  # some turn at its tail is banned, or a last resort
    ARM_JOINT = 128  # its tail just joins two roads

# The same as in mapdisc_formats.disc.turning.
cdef enum:
    NO_TURNING, TURNING_PLACE, ON_THE_SPOT, IN_A_YARD

cdef enum:
    JUNCTION_TURNING = 23
    RESORT_FROM, RESORT_TO, RESORT_KIND


cdef int check_cell(Store store, Block *block) except -1 nogil


cdef inline Block *fetch_cell(Store store, Ref ref) except NULL nogil:
    """A cell's block. It has all the columns of its kind, and a leaf has its attachment."""
    cdef Block *block = fetch(store, ref)
    if not block.kind:
        check_cell(store, block)
    return block


cdef inline Block *fetch_leaf(Store store, Ref ref, uint32_t edge) except NULL nogil:
    cdef Block *block = fetch_cell(store, ref)
    if block.kind != LEAF or edge >= edge_count(block):
        damaged("an edge is not where it should be")
    return block


cdef inline uint32_t value(const Block *cell, int column, uint32_t index) noexcept nogil:
    return get(&cell.columns[column], index)


cdef inline int32_t signed_value(const Block *cell, int column, uint32_t index) noexcept nogil:
    return <int32_t>get(&cell.columns[column], index)


cdef inline uint32_t edge_count(const Block *leaf) noexcept nogil:
    return leaf.columns[<int>EDGE_TAIL].count


cdef inline const uint32_t *arms_of(const Block *leaf) noexcept nogil:
    return <const uint32_t *>leaf.attachment


cdef inline uint32_t flags_of(const Block *leaf, uint32_t edge) noexcept nogil:
    return value(leaf, KIND_FLAGS, 2 * value(leaf, ROAD_KIND, edge >> 1) + (edge & 1))


cdef inline uint32_t class_in(uint32_t flags) noexcept nogil:
    return flags >> CLASS_SHIFT & CLASS_MASK


cdef inline uint32_t plain_flags(uint32_t flags) noexcept nogil:
    """Only those of roads.Flag."""
    return flags & ~<uint32_t>(RULED | CLASS_MASK << CLASS_SHIFT)


cdef inline bint starts_inside(const Block *leaf, uint32_t edge) noexcept nogil:
    return value(leaf, EDGE_TAIL, edge) < value(leaf, LEAF_HEADER, 1)


cdef inline bint is_own(const Block *leaf, uint32_t edge) noexcept nogil:
    """Whether the edge is open and belongs to this leaf. A boundary edge belongs to the leaf that it leaves."""
    return value(leaf, EDGE_DURATION, edge) != 0 and starts_inside(leaf, edge)


cdef inline Ref texts_of(const Block *leaf) noexcept nogil:
    return Ref(value(leaf, LEAF_HEADER, 2), value(leaf, LEAF_HEADER, 3))


cdef inline uint32_t child_count(const Block *cell) noexcept nogil:
    return cell.columns[<int>CHILD_ADDRESS].count


cdef inline Ref child_of(const Block *cell, uint32_t child) noexcept nogil:
    return Ref(value(cell, CHILD_ADDRESS, child), value(cell, CHILD_SIZE, child))


cdef inline uint32_t floor_of(const Block *cell, uint32_t child, uint32_t floor) except? 0 nogil:
    """The address above which a child's subtree lies, given the cell's own. This keeps the cells a tree."""
    if value(cell, CHILD_ADDRESS, 0) <= floor:
        damaged("the cells do not form a tree")
    return value(cell, CHILD_ADDRESS, child - 1) if child else floor


cdef inline Ref link_of(const Block *cell, uint32_t link) noexcept nogil:
    return Ref(value(cell, LINK_ADDRESS, link), value(cell, LINK_SIZE, link))


cdef inline uint8_t bearing_of(const Block *leaf, uint32_t edge) noexcept nogil:
    return leaf.columns[<int>EDGE_BEARING].data[edge]


cdef inline bint has_turning(const Block *leaf) noexcept nogil:
    """Whether the leaf says where one can turn round. If not, one can at every junction that is no mere joint."""
    return leaf.column_count > JUNCTION_TURNING and leaf.columns[<int>JUNCTION_TURNING].count


cdef inline uint32_t turning_at(const Block *leaf, uint32_t edge) noexcept nogil:
    """How one can turn back onto an edge that starts inside the leaf."""
    return value(leaf, JUNCTION_TURNING, value(leaf, EDGE_TAIL, edge)) if has_turning(leaf) else <uint32_t>TURNING_PLACE


cdef inline uint32_t resort_of(const Block *leaf, uint32_t previous, uint32_t edge) noexcept nogil:
    """The worst kind of last resort that the leaf lists for a turn, or 0."""
    if leaf.column_count <= RESORT_KIND:
        return 0
    cdef uint32_t kind = 0, row = count_up_to(&leaf.columns[<int>RESORT_FROM], previous)
    while row and value(leaf, RESORT_FROM, row - 1) == previous:
        row -= 1
        if value(leaf, RESORT_TO, row) == edge:
            kind = max(kind, value(leaf, RESORT_KIND, row))
    return kind
