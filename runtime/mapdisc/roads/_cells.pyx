"""Checks a cell's block when it is first used, and works out what the disc does not store.

After these checks a kernel can trust the counts of the columns and the attachment. Any other index from a disc goes
through `get`, or is checked where it is used.
"""

from libc.stdint cimport uint8_t, uint64_t

from mapdisc_formats.disc._codec cimport Column, get_unchecked
from mapdisc_formats.disc._layout cimport (
    BAN_TO, ENTRY_SLOT, EXIT_SLOT, FIRST_ENTRY, FIRST_EXIT, FIRST_MATRIX, INNER_HEADER, JUNCTION_LAT, LEAF_COLUMNS,
    RULED, SHAPE_BITS, SHAPE_COUNT, SHAPE_WIDTH, SLOT_LAT,
)

cdef enum:
    MOST_EDGES = 1 << 24
    USUAL_KINDS = 128  # values of KIND_FLAGS
    # UNPAVED, FORD and OTHER_SIDE of roads.Flag have no room in an arm. ARM_RULED sends a search to look them up.
    RARE_FLAGS = 3 << 10 | 1 << 20


cdef int check_cell(Store store, Block *block) except -1 nogil:
    cdef uint32_t kind = LEAF + get(&block.columns[0], 0)
    if kind == LEAF and block.column_count >= LEAF_COLUMNS:
        check_leaf(store, block)
    elif kind == INNER and block.column_count > FIRST_MATRIX:
        check_inner(block)
        spell_out_exits(store, block)
    else:
        damaged("a block is not a cell")
    block.kind = kind
    return 0


cdef inline uint32_t count(const Block *cell, int column) noexcept nogil:
    return cell.columns[column].count


cdef int check_inner(const Block *cell) except -1 nogil:
    cdef uint32_t child, entries, exits, above, children = child_count(cell)
    if (
        not 0 < children <= cell.column_count - FIRST_MATRIX
        or not count(cell, INNER_HEADER)
        or count(cell, FIRST_ENTRY) != children + 1
        or value(cell, FIRST_ENTRY, 0) != 0
        or value(cell, FIRST_ENTRY, children) > count(cell, SLOT_LAT)
        or value(cell, FIRST_EXIT, children) != count(cell, EXIT_SLOT)
        or max(count(cell, SLOT_LAT), count(cell, ENTRY_SLOT), count(cell, EXIT_SLOT)) >= MOST_EDGES
    ):
        damaged("a cell's columns disagree")
    for child in range(children):
        above = value(cell, CHILD_ADDRESS, child + 1) if child + 1 < children else cell.ref.address
        entries = value(cell, FIRST_ENTRY, child + 1) - value(cell, FIRST_ENTRY, child)
        exits = value(cell, FIRST_EXIT, child + 1) - value(cell, FIRST_EXIT, child)
        if (
            value(cell, CHILD_ADDRESS, child) >= above
            or value(cell, FIRST_ENTRY, child) > value(cell, FIRST_ENTRY, child + 1)
            or value(cell, FIRST_EXIT, child) > value(cell, FIRST_EXIT, child + 1)
            or <uint64_t>entries * exits >> 31
            or (count(cell, INNER_HEADER) == 1 and entries * exits != count(cell, FIRST_MATRIX + child))
        ):
            damaged("a cell's children disagree with it")
    return 0


cdef int spell_out_exits(Store store, Block *cell) except -1 nogil:
    """An inner cell's attachment is its column EXIT_SLOT, which every row of a matrix needs."""
    cdef Column exits = cell.columns[<int>EXIT_SLOT]
    cdef uint32_t index, highest = 0
    if not cell.attachment:
        cell.attachment = store.allocate(cell, exits.count * sizeof(uint32_t) + 1)
    cdef uint32_t *slots = <uint32_t *>cell.attachment
    for index in range(exits.count):
        slots[index] = get_unchecked(&exits, index)
        highest = max(highest, slots[index])
    if exits.count and highest >= count(cell, SLOT_LAT):
        damaged("a boundary edge leads nowhere")
    return 0


cdef int check_leaf(Store store, Block *leaf) except -1 nogil:
    cdef uint32_t edges = edge_count(leaf), junctions = count(leaf, JUNCTION_LAT)
    if (
        not 0 < edges < MOST_EDGES
        or edges & 1
        or junctions > edges
        or count(leaf, EDGE_DURATION) != edges
        or count(leaf, EDGE_BEARING) != edges
        or leaf.columns[<int>EDGE_BEARING].width != 8
        or (count(leaf, SHAPE_BITS) and leaf.columns[<int>SHAPE_BITS].width != 8)
    ):
        damaged("a leaf's columns disagree")
    # The arms, then the first bit of each road's shape. That second part first serves to link the arms.
    if not leaf.attachment:
        leaf.attachment = store.allocate(leaf, (edges + max(edges // 2, junctions)) * sizeof(uint32_t))
    cdef uint32_t *arms = <uint32_t *>leaf.attachment
    link_arms(leaf, arms, arms + edges)
    return locate_shapes(leaf, arms + edges)


cdef inline uint32_t arm_bits(uint32_t flags) noexcept nogil:
    return flags & ARM_FLAGS | (ARM_RULED if flags & (<uint32_t>RULED | RARE_FLAGS) else 0)


cdef int link_arms(const Block *leaf, uint32_t *arms, uint32_t *last_arm) except -1 nogil:
    """Join the edges that leave one junction in a ring."""
    cdef uint32_t edge, other, junction, road, half, own
    cdef uint32_t edges = edge_count(leaf), junctions = count(leaf, JUNCTION_LAT)
    cdef bint is_pair
    cdef Column tails = leaf.columns[<int>EDGE_TAIL]
    cdef Column kinds = leaf.columns[<int>ROAD_KIND], kind_flags = leaf.columns[<int>KIND_FLAGS]
    cdef uint8_t of_kind[USUAL_KINDS]
    cdef uint32_t known = min(kind_flags.count, <uint32_t>USUAL_KINDS)
    for half in range(known):
        of_kind[half] = arm_bits(get_unchecked(&kind_flags, half))
    for edge in range(edges):
        junction = arms[edge] = get_unchecked(&tails, edge)
        if junction >= junctions:
            damaged("an edge leaves an unknown junction")
        last_arm[junction] = edge
    # Each edge leads to the one before it at its junction, and the first to the last.
    for road in range(edges // 2):
        half = 2 * get(&kinds, road)
        for edge in range(2 * road, 2 * road + 2):
            junction, own = arms[edge], of_kind[half] if half < known else arm_bits(get(&kind_flags, half))
            arms[edge], last_arm[junction] = last_arm[junction] << ARM_SHIFT | own, edge
            half += 1
    mark_bans(leaf, arms, BAN_TO)
    if leaf.column_count > RESORT_KIND:
        mark_bans(leaf, arms, RESORT_TO)
    for edge in range(edges):
        other = arms[edge] >> ARM_SHIFT
        is_pair = (other != edge) & (arms[other] >> ARM_SHIFT == edge)
        arms[edge] |= ARM_JOINT * (is_pair & (not arms[edge] & ARM_HAS_BANS))
    return 0


cdef int mark_bans(const Block *leaf, uint32_t *arms, int column) except -1 nogil:
    cdef uint32_t row, edge
    for row in range(count(leaf, column)):
        edge = value(leaf, column, row)
        if edge >= edge_count(leaf):
            damaged("a ban names an unknown edge")
        while not arms[edge] & ARM_HAS_BANS:
            arms[edge] |= ARM_HAS_BANS
            edge = arms[edge] >> ARM_SHIFT
    return 0


cdef int locate_shapes(const Block *leaf, uint32_t *first_bit) except -1 nogil:
    cdef uint32_t road, width, points
    cdef uint64_t bit = 0, bits = 8 * <uint64_t>count(leaf, SHAPE_BITS)
    cdef Column widths = leaf.columns[<int>SHAPE_WIDTH], counts = leaf.columns[<int>SHAPE_COUNT]
    for road in range(edge_count(leaf) // 2):
        first_bit[road], width, points = bit, get(&widths, road), get(&counts, road)
        bit += <uint64_t>2 * points * (width & 63)
        if (width > 32) | ((points != 0) > width) | (bit > bits):
            damaged("a road's shape lies outside its block")
    return 0
