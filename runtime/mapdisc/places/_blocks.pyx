"""Copies of a block's columns, for the few blocks of the index that Python looks into."""

from cpython cimport array
from libc.stdint cimport int32_t, uint32_t

import array

from mapdisc.storage._store cimport Account, Ref, column_of, damaged, fetch, let_go
from mapdisc_formats.disc._codec cimport Column, get

cdef array.array INTEGERS = array.array("i")


def integers(Account account not None, ref, uint32_t number):
    let_go(account.store)
    cdef const Column *column = column_of(fetch(account.store, Ref(ref[0], ref[1])), number)
    if column.count > 1 << 24:
        damaged("a column of the search index is too long")
    cdef array.array values = array.clone(INTEGERS, column.count, False)
    cdef uint32_t index
    for index in range(column.count):
        values.data.as_ints[index] = <int32_t>get(column, index)
    return values


def lines(Account account not None, ref, uint32_t number):
    let_go(account.store)
    cdef const Column *column = column_of(fetch(account.store, Ref(ref[0], ref[1])), number)
    if column.count and column.width != 8:
        damaged("a text of the search index is missing")
    return (<bytes>column.data[:column.count]).split(b"\n") if column.count else [b""]
