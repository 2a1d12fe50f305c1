"""Scans the OPL text that libosmium writes: one object a line, fields split by spaces, each led by a letter."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

import numpy as np

cdef enum:
    # The columns of a table. Ways and nodes share the first four.
    ID = 0
    VERSION = 1
    DELETED = 2
    TAGS = 3
    SIGNS = 4
    NODE_COUNT = 5
    LAT = 4
    LON = 5
    COLUMNS = 6
    TIMESTAMP_SIZE = 20

cdef int64_t NOWHERE = 999_000_000


cdef class TagSets:
    """Numbers the distinct sets of tags, looking only at the given keys. Set 0 is empty."""

    cdef uint64_t[::1] key_hashes  # an open-addressed table; 0 is a free slot
    cdef bytearray kept
    cdef dict numbers
    cdef bint whole, has_prefixes, takes_all
    cdef readonly list texts
    cdef readonly Py_ssize_t size

    def __init__(self, keys, *, bint whole=False):
        cdef bytes key
        cdef uint64_t hashed
        encoded = [name.encode().removesuffix(b"*") for name in keys]
        self.takes_all = whole and b"" in encoded
        self.has_prefixes = any([key.endswith(b":") for key in encoded])
        self.key_hashes = np.zeros(1 << (8 * len(encoded)).bit_length(), np.uint64)
        for key in encoded:
            hashed = fnv_hash(key, len(key))
            self.key_hashes[self.slot(hashed)] = hashed
        self.whole = whole
        self.kept = bytearray()
        self.numbers = {b"": 0}
        self.texts = [b""]

    cdef inline uint64_t slot(self, uint64_t hashed) noexcept:
        cdef uint64_t mask = self.key_hashes.shape[0] - 1
        cdef uint64_t index = (hashed >> 32) & mask
        while self.key_hashes[index] != 0 and self.key_hashes[index] != hashed:
            index = (index + 1) & mask
        return index

    cdef inline bint has(self, const char* key, const char* end) noexcept:
        if self.key_hashes[self.slot(fnv_hash(key, end - key))] != 0:
            return True
        if not self.has_prefixes:
            return False
        cdef const char* colon = find(key, end, b":")
        return colon < end and self.key_hashes[self.slot(fnv_hash(key, colon + 1 - key))] != 0

    def numbers_of(self, list texts):
        cdef bytes text
        return np.array([self.add(text, <const char*>text + len(text)) for text in texts], np.int64)

    def found_in(self, list texts):
        found = np.zeros(len(texts), np.bool_)
        cdef unsigned char[::1] marks = found.view(np.uint8)
        cdef bytes text
        cdef const char* at
        cdef const char* end
        cdef const char* tag_end
        for number in range(len(texts)):
            text = texts[number]
            at = text
            end = at + len(text)
            while at < end and not marks[number]:
                tag_end = find(at, end, b",")
                marks[number] = (
                    self.has(at, find(at, tag_end, b"=")) or self.key_hashes[self.slot(fnv_hash(at, tag_end - at))] != 0
                )
                at = tag_end + 1
        return found

    cdef int64_t add(self, const char* at, const char* end) except -1:
        if self.takes_all:
            return self.number(at[:end - at])
        if len(self.kept) <= end - at:
            self.kept = bytearray(2 * (end - at))
        cdef char* kept = self.kept
        cdef Py_ssize_t size = 0
        cdef const char* tag
        cdef const char* first = at
        while at < end:
            tag = at
            at = find(tag, end, b",") + 1
            if self.has(tag, find(tag, end, b"=")):
                memcpy(kept + size, tag, at - tag)
                size += at - tag
        if size == 0:
            return 0
        return self.number(first[:end - first] if self.whole else kept[:size - 1])

    cdef int64_t number(self, bytes text) except -1:
        number = self.numbers.get(text)
        if number is None:
            number = self.numbers[text] = len(self.texts)
            self.texts.append(text)
            self.size += len(text)
        return number


cdef inline uint64_t fnv_hash(const char* text, Py_ssize_t size) noexcept nogil:
    cdef uint64_t hashed = 0xCBF29CE484222325ULL
    for index in range(size):
        hashed = (hashed ^ <unsigned char>text[index]) * 0x100000001B3ULL
    return hashed | 1


cdef inline const char* find(const char* at, const char* end, char wanted) noexcept nogil:
    """The first such character, or else `end`."""
    cdef const char* found = <const char*>memchr(at, wanted, end - at)
    return end if found == NULL else found


cdef Py_ssize_t occurrences(bytes text, char wanted) noexcept:
    cdef const char* characters = text
    cdef Py_ssize_t count = 0
    for index in range(len(text)):
        count += characters[index] == wanted
    return count


cdef inline int64_t integer(const char* at) noexcept nogil:
    cdef bint negative = at[0] == b"-"
    cdef int64_t value = 0
    at += negative
    while b"0" <= at[0] <= b"9":
        value = value * 10 + (at[0] - 48)
        at += 1
    return -value if negative else value


cdef int64_t millionths(const char* at, const char* end) noexcept nogil:
    """Degrees with up to seven decimals, rounded half away from zero."""
    if at == end:
        return NOWHERE
    cdef bint negative = at[0] == b"-"
    cdef int64_t value = integer(at + negative)
    at = find(at, end, b".") + 1
    for _ in range(7):
        value = value * 10 + (at[0] - 48 if at < end else 0)
        at += 1
    value = (value + 5) // 10
    return -value if negative else value


cdef int64_t node_list(const char* at, const char* end, int64_t* nodes) noexcept nogil:
    cdef int64_t count = 0
    while at < end:
        nodes[count] = integer(at + 1)
        count += 1
        at = find(at, end, b",") + 1
    return count


cdef int scan_line(const char* at, const char* line_end, int64_t* row, TagSets tags, TagSets signs,
                   int64_t* nodes) except -1:
    cdef const char* end
    cdef char field
    while at < line_end:
        field = at[0]
        at += 1
        end = find(at, line_end, b" ")
        if field == b"n" or field == b"w":
            row[ID] = integer(at)
        elif field == b"v":
            row[VERSION] = integer(at)
        elif field == b"d":
            row[DELETED] = at[0] == b"D"
        elif field == b"y":
            row[LAT] = millionths(at, end)
        elif field == b"x":
            row[LON] = millionths(at, end)
        elif field == b"N" and nodes != NULL:
            row[NODE_COUNT] = node_list(at, end, nodes)
        elif field == b"T" and at < end:
            row[TAGS] = tags.add(at, end)
            if signs is not None:
                row[SIGNS] = signs.add(at, end)
        at = end + 1
    return 0


def scan_ways(bytes chunk, TagSets tags not None, TagSets signs):
    table = np.zeros((occurrences(chunk, b"\n") + 1, COLUMNS), np.int64)
    node_ids = np.empty(occurrences(chunk, b",") + len(table) + 1, np.int64)
    cdef int64_t[:, ::1] rows = table
    cdef int64_t[::1] nodes = node_ids
    cdef Py_ssize_t way_count = 0, node_count = 0
    cdef const char* at = chunk
    cdef const char* chunk_end = at + len(chunk)
    cdef const char* end
    relations = []
    while at < chunk_end:
        end = find(at, chunk_end, b"\n")
        if at[0] == b"w":
            scan_line(at, end, &rows[way_count, 0], tags, signs, &nodes[node_count])
            node_count += rows[way_count, NODE_COUNT]
            way_count += 1
        elif at[0] == b"r":
            relations.append(PyBytes_FromStringAndSize(at, end - at))
        at = end + 1
    return table[:way_count], node_ids[:node_count].copy(), relations


def scan_locations(bytes chunk):
    cdef const char* at = chunk
    cdef const char* chunk_end = at + len(chunk)
    cdef const char* line_end
    cdef const char* end
    cdef const char* lon
    cdef const char* lat
    cdef Py_ssize_t count = 0
    table = np.empty((occurrences(chunk, b"y"), 3), np.int64)
    cdef int64_t[:, ::1] rows = table
    while at < chunk_end:
        line_end = find(at, chunk_end, b"\n")
        if at[0] == b"w":
            while at < line_end and at[0] != b"N":
                at = find(at, line_end, b" ") + 1
            at += 1
            while at < line_end:
                end = find(at, line_end, b",")
                if (end - 1)[0] != b"y":
                    lon = find(at, end, b"x")
                    lat = find(lon, end, b"y")
                    if lat < end:
                        rows[count, 0] = integer(at + 1)
                        rows[count, 1] = millionths(lat + 1, end)
                        rows[count, 2] = millionths(lon + 1, lat)
                        count += 1
                at = end + 1
        at = line_end + 1
    return table[:count].copy()


def newest_timestamp(bytes chunk):
    cdef const char* at = chunk
    cdef const char* chunk_end = at + len(chunk)
    cdef const char* end
    cdef const char* newest = NULL
    while at < chunk_end:
        end = find(at, chunk_end, b"\n")
        while at < end and at[0] != b"t" and at[0] != b"T":
            at = find(at, end, b" ") + 1
        if end - at > TIMESTAMP_SIZE and at[0] == b"t" and at[1] != b" ":
            if newest == NULL or memcmp(at + 1, newest, TIMESTAMP_SIZE) > 0:
                newest = at + 1
        at = end + 1
    return "" if newest == NULL else newest[:TIMESTAMP_SIZE].decode()


def scan_nodes(bytes chunk, TagSets tags not None):
    table = np.zeros((occurrences(chunk, b"\n") + 1, COLUMNS), np.int64)
    table[:, LAT] = NOWHERE
    cdef int64_t[:, ::1] rows = table
    cdef Py_ssize_t count = 0
    cdef const char* at = chunk
    cdef const char* chunk_end = at + len(chunk)
    cdef const char* end
    while at < chunk_end:
        end = find(at, chunk_end, b"\n")
        if at[0] == b"n":
            scan_line(at, end, &rows[count, 0], tags, None, NULL)
            count += 1
        at = end + 1
    return table[:count]
