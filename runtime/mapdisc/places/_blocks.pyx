"""Copies of a block's columns, for the few blocks of the index that Python looks into."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, uint32_t

from array import array

from mapdisc.storage._store cimport Account, Ref, column_of, damaged, fetch, let_go
from mapdisc_formats.disc._codec cimport Column, get


def integers(Account account not None, ref, uint32_t number):
    let_go(account.store)
    cdef const Column *column = column_of(fetch(account.store, Ref(ref[0], ref[1])), number)
    if column.count > 1 << 24:
        damaged("a column of the search index is too long")
    # By way of bytes, since Python's stable ABI has no access to an array's insides.
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, column.count * sizeof(int32_t))
    cdef int32_t *values = <int32_t *><char *>packed
    cdef uint32_t index
    for index in range(column.count):
        values[index] = <int32_t>get(column, index)
    return array("i", packed)


def lines(Account account not None, ref, uint32_t number):
    let_go(account.store)
    cdef const Column *column = column_of(fetch(account.store, Ref(ref[0], ref[1])), number)
    if column.count and column.width != 8:
        damaged("a text of the search index is missing")
    return (<bytes>column.data[:column.count]).split(b"\n") if column.count else [b""]
