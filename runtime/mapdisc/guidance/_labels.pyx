"""What the signs say about roads. A leaf has copies of those of its through roads, which spares reading their texts."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from mapdisc.roads._cells cimport fetch_leaf, texts_of, value
from mapdisc.storage._store cimport column_of, damaged, fetch, let_go
from mapdisc_formats.disc._codec cimport Column, count_up_to, get, get_unchecked
from mapdisc_formats.disc._guide_layout cimport NEAR_BYTES, NEAR_LENGTH, NEAR_RECORD
from mapdisc_formats.disc._layout cimport ROAD_SIGNS

from mapdisc.roads.texts import unpack_list

cdef enum:  # the fields of roads.Signs; those for the way back follow TOWARDS and LANES
    NAME = 0
    REF = 1
    TOWARDS = 2
    EXIT_REF = 4
    LANES = 5


@cython.final
@cython.no_gc
cdef class Label:
    cdef bint continues(self, Label other) except -1:
        """Whether the two share their name or a number."""
        if self.name and self.name == other.name:
            return True
        if not self.ref or not other.ref:
            return False
        if "," not in self.ref and "," not in other.ref:
            return self.ref == other.ref
        return not set(self.ref.split(", ")).isdisjoint(other.ref.split(", "))

    cdef bint is_kept_by(self, Label other) except -1:
        """Whether a driver stays on this road: a street of another name is another road, whatever its number."""
        return self.continues(other) and (self.name == other.name or not self.name or not other.name)

    cdef Label signposted(self, Label earlier):
        """The signposts that count are those where a manoeuvre begins."""
        return labelled(self.name, self.ref, earlier.destinations or self.destinations, earlier.exit_ref, self.lanes)


cdef Label labelled(str name, str ref, str destinations, str exit_ref, str lanes):
    cdef Label label = Label.__new__(Label)
    label.name, label.ref, label.destinations, label.exit_ref, label.lanes = name, ref, destinations, exit_ref, lanes
    label.is_named = len(name) or len(ref)
    return label


NO_LABEL = labelled("", "", "", "", "")


cdef Sign sign_of(const Block *leaf, uint32_t edge) noexcept:
    cdef uint32_t record = value(leaf, ROAD_SIGNS, edge >> 1)
    cdef const Column *copied = column_of(leaf, NEAR_RECORD)
    cdef uint32_t place = count_up_to(copied, record)
    cdef int near = <int>(place - 1) if place and get(copied, place - 1) == record else -1
    return Sign(leaf.ref, texts_of(leaf), record, near, edge & 1)


@cython.final
cdef class Labels:
    def __init__(self, Account account not None):
        self.account, self.known = account, {}

    cdef Label read(self, const Sign *sign):
        key = <uint64_t>sign.texts.address << 32 | sign.record << 1 | sign.is_backward
        cdef Label label = self.known.get(key)
        if label is None:
            fields = unpack_list(packed(self.account, sign))
            label = self.known[key] = labelled(
                text(fields, NAME),
                text(fields, REF),
                text(fields, TOWARDS + sign.is_backward),
                text(fields, EXIT_REF),
                text(fields, LANES + sign.is_backward),
            )
        return label

    cdef bint alike(self, const Sign *a, const Sign *b) except -1:
        """Whether two roads of one leaf share their name or a number, or both have neither."""
        if a.record == b.record:
            return True
        if (a.near < 0) != (b.near < 0):  # a leaf that copies a sign copies all that are like it
            return False
        cdef Label one = self.read(a), other = self.read(b)
        return one.continues(other) or not (one.is_named or other.is_named)


cdef str text(list fields, Py_ssize_t index):
    field = fields[index] if index < len(fields) else ""
    if type(field) is not str:
        damaged("a road's name is no text")
    return field


cdef bytes packed(Account account, const Sign *sign):
    let_go(account.store)
    cdef const Block *block
    if sign.near < 0:
        block = fetch(account.store, sign.texts)
        return record_in(column_of(block, 0), column_of(block, 1), sign.record)
    block = fetch_leaf(account.store, sign.leaf, 0)
    return record_in(column_of(block, NEAR_LENGTH), column_of(block, NEAR_BYTES), sign.near)


cdef bytes record_in(const Column *lengths, const Column *records, uint32_t index):
    cdef uint64_t first = 0
    cdef uint32_t before
    if index >= lengths.count or records.width != 8:
        damaged("a text is missing")
    for before in range(index):
        first += get_unchecked(lengths, before)
    if first + get(lengths, index) > records.count:
        damaged("a text lies outside its block")
    return records.data[first:first + get(lengths, index)]
