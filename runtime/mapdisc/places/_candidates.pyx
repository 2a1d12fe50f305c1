"""Looks a query's words up in the dictionary, and joins their lists into the places that are worth reading."""

cimport cython
from libc.math cimport log1p
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memchr, memcpy, memset

from mapdisc.places._nearness cimport metres_to_sheet, squeeze_at, standing
from mapdisc.places._slips cimport same, slipped
from mapdisc.storage._store cimport Account, Block, Buffer, Ref, Store, column_of, damaged, fetch, let_go
from mapdisc_formats.disc._codec cimport Column, count_up_to, get

from mapdisc_formats.disc import search as layout

cdef enum:
    LONGEST_KEY = 255
    MOST_TERMS = 32
    MOST_CANDIDATES = 4096
    MOST_LISTS = 8192

cdef uint32_t SHEET_BITS = layout.SHEET_BITS
cdef double FULL_SHARE = layout.FULL_SHARE
cdef uint32_t SOUTH = layout.Root.SOUTH
cdef uint32_t SHARED = layout.Words.SHARED, RESTS = layout.Words.RESTS, LIST_SIZE = layout.Words.LIST_SIZE
cdef uint32_t LISTS = layout.Words.LISTS, PART_KEY = layout.Words.PART_KEY, PART_FIRST = layout.Words.PART_FIRST
cdef uint32_t PART_ADDRESS = layout.Words.PART_ADDRESS, PART_SIZE = layout.Words.PART_SIZE

cdef struct List:  # of the places that are filed under one key
    Ref block
    uint32_t column, start, size
    uint32_t terms  # a bit for each word of the query that the key answers
    uint32_t first, end  # the numbers of its places lie between these
    float quality
    float remoteness  # of a part
    double order
    bint is_part  # of a long list, and so in a block of its own

cdef struct Posting:
    uint32_t place, count, rank, share  # share 0: the word tells where `count` places lie, and is not in their names

cdef struct Candidate:
    uint32_t place, named, around, surely_around, rank
    float coverage, score


cdef inline uint32_t varint(const uint8_t **at, const uint8_t *end) noexcept nogil:
    cdef uint32_t value = 0, shift = 0, byte = 128
    while byte >= 128 and at[0] < end:
        byte = at[0][0]
        value |= (byte & 127) << (shift & 31)
        at[0] += 1
        shift += 7
    return value


cdef inline bint advance(Posting *posting, const uint8_t **at, const uint8_t *end) noexcept nogil:
    posting.place += varint(at, end)
    if at[0] >= end:
        return False
    posting.rank, posting.share = at[0][0] >> 4, at[0][0] & 15
    at[0] += 1
    posting.count = 1 if posting.share else posting.rank or varint(at, end)
    return True


cdef const Column *bytes_of(const Block *block, uint32_t number) except NULL nogil:
    cdef const Column *column = column_of(block, number)
    if column.count and column.width != 8:
        damaged("the dictionary of the search index is malformed")
    return column


cdef int by_order(const void *a, const void *b) noexcept nogil:
    cdef const List *one = <const List *>a
    cdef const List *other = <const List *>b
    if one.order != other.order:
        return -1 if one.order < other.order else 1
    if one.block.address != other.block.address:
        return -1 if one.block.address < other.block.address else 1
    return by_number(&one.start, &other.start) or by_number(&one.terms, &other.terms)


cdef int by_number(const void *a, const void *b) noexcept nogil:
    return ((<const uint32_t *>a)[0] > (<const uint32_t *>b)[0]) - ((<const uint32_t *>a)[0] < (<const uint32_t *>b)[0])


cdef int by_score(const void *a, const void *b) noexcept nogil:
    cdef float one = (<const Candidate *>a).score, other = (<const Candidate *>b).score
    return (one < other) - (one > other) or by_number(a, b)


@cython.final
cdef class Candidates:
    cdef Store store
    cdef Ref root
    cdef Buffer list_buffer, seed_buffer, candidate_buffer
    cdef readonly uint32_t list_count
    cdef uint32_t count
    cdef bint is_near
    cdef double lat, lon
    cdef set read

    def __init__(self, Account account not None, root, near, set read not None):
        self.store, self.root, self.read, self.is_near = account.store, Ref(root[0], root[1]), read, near is not None
        self.lat, self.lon = near or (0, 0)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.release(&self.list_buffer)
        self.store.release(&self.seed_buffer)
        self.store.release(&self.candidate_buffer)
        self.list_count = self.count = 0

    def look_up(self, ref, bytes word, uint32_t terms, float whole, float start=0, float slip=0, float slipped_start=0):
        cdef Ref where = Ref(ref[0], ref[1])
        let_go(self.store)
        cdef const Block *block = fetch(self.store, where)
        cdef const Column *rests = bytes_of(block, RESTS)
        cdef const Column *shared = column_of(block, SHARED)
        cdef const Column *sizes = column_of(block, LIST_SIZE)
        cdef const uint8_t *typed = word
        cdef const uint8_t *end
        cdef uint8_t[LONGEST_KEY + 1] key
        cdef uint32_t index, at = 0, offset = 0, kept
        cdef int size = 0, typed_size = len(word), longest_head = 0
        cdef float quality
        cdef bint is_whole = False, is_start = False
        others = []
        for index in range(shared.count):
            end = <const uint8_t *>memchr(rests.data + at, 10, rests.count - at) if at < rests.count else NULL
            kept = get(shared, index)
            if not end or kept > <uint32_t>size or kept + (end - rests.data - at) > LONGEST_KEY:
                damaged("the dictionary of the search index is malformed")
            size = kept + (end - rests.data - at)
            memcpy(&key[kept], rests.data + at, size - kept)
            at, quality = end - rests.data + 1, 0
            if same(typed, typed_size, key, size, True):
                is_whole |= size == typed_size
                is_start = True
                quality = whole if size == typed_size else start * (0.85 + 0.15 * typed_size / size)
                if not terms:
                    others.append(key[typed_size:size])
            elif slip and slipped(typed, typed_size, key, size, False):
                quality = slip
            elif slipped_start and slipped(typed, typed_size, key, size, True):
                quality = slipped_start
            if size < typed_size and same(key, size, typed, typed_size, True):
                longest_head = size
            if quality and terms:
                self.add(List(where, LISTS, offset, get(sizes, index), terms, 0, 0xFFFFFFFFU, quality, 0, 0, False))
                self.add_parts(block, index, terms, quality)
            offset += get(sizes, index)
        return is_whole, is_start, longest_head, others

    cdef int add(self, List found) except -1:
        if self.list_count < MOST_LISTS or found.quality >= 1:
            self.store.grow(&self.list_buffer, (self.list_count + 1) * sizeof(List))
            (<List *>self.list_buffer.data)[self.list_count] = found
            self.list_count += 1
        return 0

    cdef int add_parts(self, const Block *block, uint32_t key, uint32_t terms, float quality) except -1:
        cdef const Column *keys = column_of(block, PART_KEY)
        cdef uint32_t part, first, end, last = count_up_to(keys, key)
        cdef Ref ref
        for part in range(count_up_to(keys, key - 1) if key else 0, last):
            ref = Ref(get(column_of(block, PART_ADDRESS), part), get(column_of(block, PART_SIZE), part))
            first = get(column_of(block, PART_FIRST), part)
            end = get(column_of(block, PART_FIRST), part + 1) if part + 1 < last else 0xFFFFFFFFU
            self.add(List(ref, 0, 0, ref.size, terms, first, end, quality, 0, 0, True))
        return 0

    cdef const uint8_t *open(self, const List *found, const uint8_t **end) except? NULL:
        let_go(self.store)
        cdef const Column *column = bytes_of(fetch(self.store, found.block), found.column)
        if not found.is_part and <uint64_t>found.start + found.size > column.count:
            damaged("a list of the search index lies outside its block")
        end[0] = column.data + (column.count if found.is_part else found.start + found.size)
        return column.data + found.start

    cdef bint affords(self, const List *found, int reads) except -1:
        if found.is_part and found.block.address not in self.read:
            if len(self.read) >= reads:
                return False
            self.read.add(found.block.address)
        return True

    def best(self, costs, uint32_t leading, double coverage_weight, uint32_t most, int reads):
        cdef float[MOST_TERMS] cost
        cdef int term, term_count = min(len(costs), MOST_TERMS)
        for term in range(term_count):
            cost[term] = costs[term]
        self.seed(leading, reads)
        if not self.count:
            return []
        self.match(leading, reads)
        let_go(self.store)
        cdef const Block *root = fetch(self.store, self.root)
        cdef Candidate *all = <Candidate *>self.candidate_buffer.data
        cdef Candidate *one
        cdef double metres = 0, squeeze = squeeze_at(self.lat)
        cdef uint32_t index
        for index in range(self.count):
            one = &all[index]
            if self.is_near:
                metres = metres_to_sheet(root, one.place >> SHEET_BITS, self.lat, self.lon, squeeze)
            one.score = coverage_weight * min(one.coverage, 1) + standing(one.rank, metres)
            for term in range(term_count):
                if not (one.named | one.around) >> term & 1:
                    one.score -= cost[term]
        qsort(all, self.count, sizeof(Candidate), by_score)
        return [
            (all[index].score, all[index].place, all[index].named, all[index].around, all[index].surely_around)
            for index in range(min(most, self.count))
        ]

    cdef int seed(self, uint32_t leading, int reads) except -1:
        """The candidates are the places named by the rarest words; of a long list, the parts nearest to `near`."""
        cdef List *lists = <List *>self.list_buffer.data
        cdef double[MOST_TERMS] sizes
        cdef uint32_t index, term, count = 0
        memset(sizes, 0, sizeof(sizes))
        for index in range(self.list_count):
            sizes[lowest_bit(lists[index].terms)] += lists[index].size
        let_go(self.store)
        cdef const Block *root = fetch(self.store, self.root)
        cdef double least = 1e30
        cdef bint is_due, has_part = False
        for index in range(self.list_count):
            term = lowest_bit(lists[index].terms)
            if lists[index].terms == leading & 1U << term:
                least = min(least, sizes[term])
            lists[index].order = log1p(sizes[term]) - lists[index].quality + (100 if lists[index].is_part else 0)
            if lists[index].is_part and self.is_near:
                lists[index].remoteness = log1p(self.metres_to_part(root, &lists[index]))
                lists[index].order += 0.01 * lists[index].remoteness
        if self.list_count:
            qsort(lists, self.list_count, sizeof(List), by_order)
        cdef uint32_t *seeds
        cdef const uint8_t *at
        cdef const uint8_t *end
        cdef Posting posting
        for index in range(self.list_count):
            # Each long list has its most important places in the dictionary, which are always taken.
            # However many longer or similar words there are, so is one part of the rarest word itself.
            is_due = not has_part and lists[index].is_part and lists[index].quality >= 1
            is_due = is_due and sizes[lowest_bit(lists[index].terms)] == least
            if count >= MOST_CANDIDATES * (1 if lists[index].is_part else 2) and not is_due:
                continue
            if not lists[index].terms & leading or not self.affords(&lists[index], reads):
                continue
            has_part |= is_due
            at, posting.place = self.open(&lists[index], &end), 0
            self.store.grow(&self.seed_buffer, (count + (end - at) // 2 + 1) * sizeof(uint32_t))
            seeds = <uint32_t *>self.seed_buffer.data
            while advance(&posting, &at, end):
                if posting.share:
                    seeds[count] = posting.place
                    count += 1
        self.count = 0
        if not count:
            return 0
        self.store.grow(&self.candidate_buffer, count * sizeof(Candidate))
        seeds = <uint32_t *>self.seed_buffer.data
        qsort(seeds, count, sizeof(uint32_t), by_number)
        for index in range(count):
            if not index or seeds[index] != seeds[index - 1]:
                (<Candidate *>self.candidate_buffer.data)[self.count] = Candidate(seeds[index], 0, 0, 0, 0, 0, 0)
                self.count += 1
        return 0

    cdef double metres_to_part(self, const Block *root, const List *part) noexcept:
        cdef double least = 1e9, squeeze = squeeze_at(self.lat)
        cdef uint32_t sheet
        for sheet in range(part.first >> SHEET_BITS, min(part.end >> SHEET_BITS, column_of(root, SOUTH).count)):
            least = min(least, metres_to_sheet(root, sheet, self.lat, self.lon, squeeze))
        return least

    cdef uint32_t first_from(self, uint32_t place, uint32_t low) noexcept:
        cdef const Candidate *all = <Candidate *>self.candidate_buffer.data
        cdef uint32_t high = self.count, middle
        while low < high:
            middle = (low + high) >> 1
            if all[middle].place < place:
                low = middle + 1
            else:
                high = middle
        return low

    cdef double doubt(self, const List *part) noexcept:
        """Not all parts can be read. First come those of rare words that are near, or that cover many candidates."""
        if self.is_near:
            return part.order + part.remoteness
        return part.order - 2 * log1p(self.first_from(part.end, 0) - self.first_from(part.first, 0))

    cdef int match(self, uint32_t leading, int reads) except -1:
        """Note for each candidate which words are in its name and which tell where it lies, the best keys first."""
        cdef List *lists = <List *>self.list_buffer.data
        cdef Candidate *all = <Candidate *>self.candidate_buffer.data
        cdef List *found
        cdef uint32_t index, row, other
        cdef const uint8_t *at
        cdef const uint8_t *end
        cdef Posting posting
        for index in range(self.list_count):
            found = &lists[index]
            found.order = (1e-9 * self.doubt(found) if found.is_part else 0) - found.quality
        qsort(lists, self.list_count, sizeof(List), by_order)
        for index in range(self.list_count):
            found = &lists[index]
            row = self.first_from(found.first, 0)
            if row == self.count or all[row].place >= found.end or (found.is_part and not found.terms & leading):
                continue
            if not self.affords(found, reads):
                continue
            at, posting.place = self.open(found, &end), 0
            while advance(&posting, &at, end):
                row = other = self.first_from(posting.place, row)
                while other < self.count and all[other].place - posting.place < posting.count:
                    note(&all[other], &posting, found)
                    other += 1
        return 0


cdef inline void note(Candidate *one, const Posting *posting, const List *found) noexcept nogil:
    if not posting.share:
        one.around |= found.terms
        one.surely_around |= found.terms if found.quality >= 1 else 0
    elif found.terms & ~one.named:
        one.named |= found.terms
        one.rank = posting.rank
        one.coverage += found.quality * posting.share / FULL_SHARE


cdef inline uint32_t lowest_bit(uint32_t bits) noexcept nogil:
    cdef uint32_t bit = 0
    while bit < MOST_TERMS - 1 and not bits >> bit & 1:
        bit += 1
    return bit
