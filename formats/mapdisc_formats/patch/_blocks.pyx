"""Finds a disc's blocks by their own form, and reads the columns of one at a time through a small window."""

import os

import zstandard

from mapdisc_formats.errors import DiscError

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mapdisc_formats.disc._codec cimport PADDING, load64

cdef enum:
    CONTENT_OFFSET = 5  # after the checksum and the codec
    FRAME_OFFSET = 9
    LARGEST_BLOCK = (1 << 28) + CONTENT_OFFSET
    LONGEST_COLUMN_HEADER = 15
    LONGEST_FRAME_HEADER = 18
    LONGEST_CONSTANT_COLUMN = 4096


@cython.final
cdef class Window:
    """A part of a file, or all of some bytes. Whatever lies beyond their end is 0."""

    def __cinit__(self, int descriptor, bytes held not None):
        self.descriptor, self.held, self.end = descriptor, held + bytes(LONGEST_COLUMN_HEADER + PADDING), len(held)
        self.data = self.held

    cdef const uint8_t *at(self, uint64_t offset, size_t size) except NULL:
        """Up to WINDOW bytes, which stay until the next call."""
        if self.descriptor >= 0 and (offset < self.start or offset + size > self.end):
            self.held = os.pread(self.descriptor, WINDOW, offset).ljust(WINDOW + PADDING, b"\0")
            self.data, self.start, self.end = self.held, offset, offset + WINDOW
        return self.data + (offset - self.start)


cdef inline uint32_t take_number(const uint8_t **data) noexcept nogil:
    cdef uint32_t value = 0
    cdef uint8_t byte = 128
    cdef int shift = 0
    while byte >= 128 and shift < 35:
        byte, data[0] = data[0][0], data[0] + 1
        value, shift = value | <uint32_t>(byte & 127) << shift, shift + 7
    return value


@cython.final
cdef class Blocks:
    def __cinit__(self, int descriptor, uint64_t end):
        self.file = self.content = Window(descriptor, b"")
        self.end, self.room = end, bytearray(MOST_COLUMNS * sizeof(Column))
        self.columns = <Column *><char *>self.room
        self.decompressor = zstandard.ZstdDecompressor()

    cdef uint64_t locate(self, Window source, uint64_t offset, uint64_t end) except? 0:
        """Note where the columns of a content lie, if they are not too many. Returns its end, or 0."""
        cdef const uint8_t *start = source.at(offset, LONGEST_COLUMN_HEADER)
        cdef const uint8_t *data = start
        cdef uint32_t count = take_number(&data), index
        cdef Column column
        offset += data - start
        for index in range(count):
            if offset >= end:
                return 0
            data = start = source.at(offset, LONGEST_COLUMN_HEADER)
            column = Column(NULL, 0, take_number(&data), 0, 0)
            if column.count:
                column.width = take_number(&data)
                column.base = take_number(&data)
            if column.width > 32 or (column.width == 0 and column.count > LONGEST_CONSTANT_COLUMN):
                return 0
            column.offset = offset + (data - start)
            offset = column.offset + packed_size(&column)
            if index < MOST_COLUMNS:
                self.columns[index] = column
        if not count or offset > end:
            return 0
        self.content, self.count = source, count if count <= MOST_COLUMNS else 0
        return offset

    cdef uint64_t frame_end(self, uint64_t offset) except? 0:
        """Walk over a zstd frame, as RFC 8878 lays it out."""
        cdef const uint8_t *data = self.file.at(offset, LONGEST_FRAME_HEADER)
        cdef uint32_t flags = data[4], is_single = flags >> 5 & 1, header = 0
        if <uint32_t>load64(data) != 0xFD2FB528U:
            return 0
        offset += 6 - is_single + ((1 << (flags & 3)) >> 1) + (1 << (flags >> 6) if flags >> 6 else is_single)
        while not header & 1:
            if offset >= self.end:
                return 0
            header = load64(self.file.at(offset, 3)) & 0xFFFFFF
            offset += 3 + (1 if header >> 1 & 3 == 1 else header >> 3)
        return offset + (flags & 4)

    cpdef uint64_t measure(self, uint64_t address) except? 0:
        cdef uint64_t offset = address << 2, end = 0
        self.count = 0
        if address >> 32 or offset + CONTENT_OFFSET >= self.end:
            return 0
        cdef uint8_t codec = self.file.at(offset, CONTENT_OFFSET)[4]
        self.is_compressed = codec == 1
        if codec == 0:
            end = self.locate(self.file, offset + CONTENT_OFFSET, min(self.end, offset + LARGEST_BLOCK))
        elif codec == 1:
            end = self.frame_end(offset + FRAME_OFFSET)
        return end - offset if offset < end <= min(self.end, offset + LARGEST_BLOCK) else 0

    def load(self, uint64_t address):
        self.content = self.file
        cdef uint64_t size = self.measure(address), stated
        if not self.is_compressed or not 0 < size <= LARGEST_HELD:
            return size
        stated = <uint32_t>load64(self.file.at((address << 2) + CONTENT_OFFSET, 4))
        frame = self.read((address << 2) + FRAME_OFFSET, size - FRAME_OFFSET)
        try:
            if 0 < stated <= LARGEST_HELD and zstandard.frame_content_size(frame) == stated:
                frame = self.decompressor.decompress(frame)
                self.locate(Window(-1, frame), 0, len(frame))
        except zstandard.ZstdError:
            pass  # it has no columns then, and only its bytes can be used
        return size

    def load_bytes(self, uint64_t offset, uint32_t size):
        self.content, self.count, self.columns[0] = self.file, 1, Column(NULL, offset, size, 0, 8)

    def unload(self):
        self.content, self.count = self.file, 0

    def read(self, uint64_t offset, size_t size):
        if size <= WINDOW:
            return self.file.at(offset, size)[:size]
        data = os.pread(self.file.descriptor, size, offset)
        if <size_t>len(data) != size:
            raise DiscError("the disc was cut short while it was read")
        return data

    cdef const uint8_t *bytes_of(self, const Column *column, uint64_t first, size_t size) except NULL:
        return column.data + first if column.data else self.content.at(column.offset + first, size)

    cdef int fetch(self, const Column *column, uint32_t first, uint32_t count, uint32_t *values) except -1:
        """Up to BATCH values, all of which the column must have."""
        cdef uint64_t bit = <uint64_t>first * column.width, mask = (<uint64_t>1 << column.width) - 1
        cdef const uint8_t *data = self.bytes_of(column, bit >> 3, ((bit & 7) + count * column.width + 7) >> 3)
        cdef uint32_t index
        bit &= 7
        for index in range(count):
            values[index] = column.base + <uint32_t>(load64(data + (bit >> 3)) >> (bit & 7) & mask)
            bit += column.width
        return 0
