"""The cache of blocks, and the one budget that it shares with the search's labels and the mapped pages.

With the access `auto`, a disc of up to half the budget is mapped, charged in full, and used in place. Otherwise blocks
are copied into the cache: by `pread`, or with the access `mmap` out of a few mapped windows.
"""

import os
import threading

cimport cython
from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.errno cimport EINTR, errno
from libc.stdint cimport SIZE_MAX, UINT64_MAX
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset
from posix.mman cimport MADV_DONTNEED, MAP_FAILED, MAP_SHARED, PROT_READ, madvise, mmap, munmap
from posix.stat cimport fstat, struct_stat
from posix.unistd cimport close, pread

from mapdisc.storage._windows cimport WINDOW_BYTES, Windows
from mapdisc_formats.disc._codec cimport PADDING, count_columns, get, load64, locate_columns, xxh32
from mapdisc_formats.disc._layout cimport ADDRESS_UNIT

from mapdisc_formats.disc.container import LARGEST_BLOCK
from mapdisc_formats.errors import BudgetExceeded, DiscError

cdef enum:
    FRAME_BYTES = 5  # the checksum and the codec
    ALLOCATION_OVERHEAD = 16
    ZSTD_CONTEXT_BYTES = 100_000
    # Blocks are read together across a gap that a memory card passes in about the time of one more read.
    WIDEST_GAP = 8 << 10
    LONGEST_READ = 32 << 10
    LONGEST_COPY = 8 << 10  # a block that is read onto the stack, which is cheaper than two more allocations
    LEAST_BUDGET_TO_READ_AHEAD = 1 << 20

cdef Column NO_COLUMN


cdef int damaged(const char *what) except -1 nogil:
    with gil:
        raise DiscError(f"the disc is damaged: {what.decode()}")


cdef const Column *column_of(const Block *block, uint64_t index) noexcept nogil:
    """A block's column; an empty one if there is no such block or column."""
    return &block.columns[index] if block and index < block.column_count else &NO_COLUMN


cdef inline uint64_t start_of(Ref ref) noexcept nogil:
    return <uint64_t>ref.address * ADDRESS_UNIT


cdef inline int check_sum(Ref ref, const uint8_t *data) except -1 nogil:
    if <uint32_t>load64(data) != xxh32(data + 4, ref.size - 4, ref.address):
        damaged("a block does not match its checksum")
    return 0


cdef inline int locate(Block *block, const uint8_t *content, size_t size, uint32_t count) except -1 nogil:
    if not count or not locate_columns(content, size, block.columns):
        damaged("a block's columns are malformed")
    block.column_count = count
    return 0


@cython.final
cdef class Store:
    def __cinit__(self):
        self.descriptor = -1

    def __init__(self, int descriptor, bytes header, budget, str access="auto"):
        self.descriptor, self.header = os.dup(descriptor), header
        self.file_size, self.modified = os.fstat(descriptor).st_size, -1
        self.budget = min(budget, SIZE_MAX // 2)
        self.lock, self.accounts = threading.RLock(), []
        self.tally, self.idle.most_bytes = &self.idle, UINT64_MAX
        self.bucket_mask = 63
        while self.bucket_mask < min(self.budget, self.file_size, <uint64_t>1 << 28) >> 11:
            self.bucket_mask = 2 * self.bucket_mask + 1
        self.buckets = <Block **>calloc(self.bucket_mask + 1, sizeof(Block *))
        if not self.buckets:
            raise MemoryError
        self.used = (self.bucket_mask + 1) * sizeof(Block *) + ZSTD_CONTEXT_BYTES
        cdef void *mapping
        if access == "mmap":
            self.windows, self.has_windows = Windows(self.descriptor, min(self.budget // 8, self.file_size)), True
            self.used += (<Windows>self.windows).count * WINDOW_BYTES
        elif access == "auto" and self.file_size <= self.budget // 2:
            mapping = mmap(NULL, self.file_size, PROT_READ, MAP_SHARED, self.descriptor, 0)
            if mapping != MAP_FAILED:
                self.mapping, self.mapped = <uint8_t *>mapping, self.file_size
                self.used += self.mapped

    def __dealloc__(self):
        let_go(self)
        while self.evict_one():
            pass
        free(self.buckets)
        if self.mapping:
            munmap(self.mapping, self.file_size)
        if self.descriptor >= 0:
            close(self.descriptor)

    def clear(self):
        with self.lock:
            let_go(self)
            while self.evict_one():
                pass

    def read_bytes(self, uint64_t offset, size_t size):
        return os.pread(self.descriptor, size, offset)

    cdef int check_unchanged(self) except -1:
        """Touching a mapped page past the end of a shortened file would kill the process."""
        cdef struct_stat status
        if fstat(self.descriptor, &status):
            raise DiscError(f"the disc cannot be read: {os.strerror(errno)}")
        cdef double modified = status.st_mtim.tv_sec % 1_000_000 + 1e-9 * status.st_mtim.tv_nsec
        if <uint64_t>status.st_size != self.file_size or (
            modified != self.modified and self.read_bytes(0, len(self.header)) != self.header
        ):
            raise DiscError("the disc was overwritten while it was open; replace a disc by renaming, or open it again")
        self.modified = modified
        return 0

    cdef Block *load(self, Ref ref) except NULL nogil:
        if ref.size <= FRAME_BYTES:
            damaged("a block lies outside the file")
        self.count_read(start_of(ref), ref.size)
        if self.mapped or ref.size > LONGEST_COPY:
            return self.admit(ref, NULL)
        cdef uint8_t data[LONGEST_COPY + PADDING]
        self.read(data, ref.size + PADDING, start_of(ref))
        return self.admit(ref, data)

    cdef int load_together(self, Ref *refs, size_t count) except -1 nogil:
        """Get the first of some blocks, and with the same read those others that lie near. It reorders them."""
        cdef uint8_t span[LONGEST_READ + PADDING]
        cdef uint64_t start, end, low = start_of(refs[0]), high = low + refs[0].size
        cdef size_t index = 1, taken = 1
        if self.mapped or self.budget < LEAST_BUDGET_TO_READ_AHEAD or refs[0].size <= FRAME_BYTES:
            return 0
        while index < count:
            start = start_of(refs[index])
            end = start + refs[index].size
            if (
                start <= high + WIDEST_GAP and low <= end + WIDEST_GAP and refs[index].size > FRAME_BYTES
                and max(high, end) - min(low, start) <= LONGEST_READ and not find(self, refs[index])
            ):
                low, high, refs[taken], refs[index] = min(low, start), max(high, end), refs[index], refs[taken]
                index = taken = taken + 1
            else:
                index += 1
        if taken > 1:
            self.count_read(low, high - low)
            self.read(span, high - low + PADDING, low)
            for index in range(taken):
                if not find(self, refs[index]):
                    self.admit(refs[index], span + (start_of(refs[index]) - low))
        return 0

    cdef int count_read(self, uint64_t offset, uint64_t size) except -1 nogil:
        if offset + size + PADDING > self.file_size:
            damaged("a block lies outside the file")
        if self.tally.bytes_read + size > self.tally.most_bytes:
            with gil:
                raise BudgetExceeded(f"the query needs to read more than its limit of {self.tally.most_bytes:,} bytes")
        self.tally.reads += 1
        self.tally.bytes_read += size
        return 0

    cdef Block *admit(self, Ref ref, const uint8_t *data) except NULL nogil:
        """Put a block into the cache: from its bytes if they have been read, and else from the file."""
        # With plain bytes at hand, the columns and the content follow the block in its own allocation.
        cdef uint32_t count = count_columns(data + FRAME_BYTES, ref.size - FRAME_BYTES) if data and not data[4] else 0
        cdef size_t size = sizeof(Block) + (count * sizeof(Column) + ref.size + PADDING if count else 0)
        if count:
            check_sum(ref, data)
        self.charge(size + ALLOCATION_OVERHEAD)
        cdef Block *block = <Block *>malloc(size)
        if not block:
            with gil:
                raise MemoryError
        memset(block, 0, sizeof(Block))
        block.ref, block.used, block.charge = ref, self.tick, size + ALLOCATION_OVERHEAD
        # Queued but not yet to be found: if filling it fails, eviction cleans up.
        self.enqueue(block)
        self.block_count += 1
        if count:
            block.columns = <Column *>(block + 1)
            data = <const uint8_t *>memcpy(block.columns + count, data, ref.size + PADDING)
            locate(block, data + FRAME_BYTES, ref.size - FRAME_BYTES, count)
        else:
            self.fill(block, data)
        block.same_bucket = bucket_of(self, ref.address)[0]
        bucket_of(self, ref.address)[0] = block
        return block

    cdef int fill(self, Block *block, const uint8_t *data) except -1 nogil:
        cdef size_t size = block.ref.size
        if self.mapped:
            data = self.mapping + start_of(block.ref)
        else:
            block.content = <uint8_t *>self.allocate(block, size + PADDING)
            if data:
                memcpy(block.content, data, size + PADDING)
            else:
                self.read(block.content, size + PADDING, start_of(block.ref))
            data = block.content
        check_sum(block.ref, data)
        if data[4] == 0:
            data, size = data + FRAME_BYTES, size - FRAME_BYTES
        elif data[4] == 1 and size > FRAME_BYTES + 4:
            with gil:
                size = self.unzip(block, data + FRAME_BYTES, size - FRAME_BYTES)
            data = block.content
        else:
            damaged("a block has an unknown codec")
        cdef uint32_t count = count_columns(data, size)
        block.columns = <Column *>self.allocate(block, <uint64_t>count * sizeof(Column) + 1)
        return locate(block, data, size, count)

    cdef int read(self, uint8_t *into, size_t size, uint64_t offset) except -1 nogil:
        cdef ssize_t count
        cdef int cause
        if self.has_windows:
            cause, size = (<Windows>self.windows).copy(into, size, offset), 0
            if cause:
                with gil:
                    raise DiscError(f"the disc cannot be read: {os.strerror(cause)}")
        while size:
            count, cause = pread(self.descriptor, into, size, offset), errno
            if count > 0:
                into, size, offset = into + count, size - count, offset + count
            elif count == 0 or cause != EINTR:
                with gil:
                    raise DiscError(f"the disc cannot be read: {os.strerror(cause) if count else 'it is truncated'}")
        return 0

    cdef size_t unzip(self, Block *block, const uint8_t *data, size_t size) except 0:
        """Replace a block's content by what its frame unpacks to, which must be of the stated size."""
        import zstandard

        cdef size_t stated = <uint32_t>load64(data)
        frame = data[4:size]
        if block.content:
            free(block.content)
            block.content = NULL
            block.charge -= block.ref.size + PADDING + ALLOCATION_OVERHEAD
            self.used -= block.ref.size + PADDING + ALLOCATION_OVERHEAD
        try:
            if not 0 < stated <= LARGEST_BLOCK or zstandard.frame_content_size(frame) != stated:
                damaged("a block is not of its stated size")
            block.content = <uint8_t *>self.allocate(block, stated + PADDING)
            memset(block.content + stated, 0, PADDING)
            self.decompressor = self.decompressor or zstandard.ZstdDecompressor()
            target = PyMemoryView_FromMemory(<char *>block.content, stated, PyBUF_WRITE)
            if self.decompressor.stream_reader(frame).readinto(target) != stated:
                damaged("a block is not of its stated size")
        except zstandard.ZstdError:
            damaged("a block cannot be unpacked")
        return stated

    cdef void *allocate(self, Block *block, uint64_t size) except NULL nogil:
        """Memory for one of a block's own pointers, charged to the budget until it is evicted."""
        self.charge(size + ALLOCATION_OVERHEAD)
        block.charge += size + ALLOCATION_OVERHEAD
        cdef void *memory = malloc(size)
        if not memory:
            with gil:
                raise MemoryError
        return memory

    cdef int charge(self, uint64_t size) except -1 nogil:
        # The cache leaves a sixteenth free, since the holes that evicted blocks leave in the heap stay resident.
        while self.used + size > self.budget - self.budget // 16 and self.evict_one():
            pass
        while self.used + size > self.budget:
            if not self.mapped:
                with gil:
                    raise BudgetExceeded(f"the query needs more memory than its budget of {self.budget:,} bytes")
            madvise(self.mapping, self.file_size, MADV_DONTNEED)
            self.used -= self.mapped
            self.mapped = 0
        self.used += size
        self.tally.peak_memory = max(self.tally.peak_memory, self.used)
        return 0

    cdef void enqueue(self, Block *block) noexcept nogil:
        block.younger = NULL
        if self.oldest:
            self.youngest.younger = block
        else:
            self.oldest = block
        self.youngest = block

    cdef bint evict_one(self) noexcept nogil:
        """Drop the oldest block, except that one which served several queries gets as many more rounds."""
        cdef Block *block
        cdef size_t _
        for _ in range(4 * self.block_count):
            block = self.oldest
            self.oldest = block.younger
            if block.used != self.tick:
                if not block.credit:
                    self.discard(block)
                    return True
                block.credit -= 1
            self.enqueue(block)
        return False

    cdef void discard(self, Block *block) noexcept nogil:
        cdef Block **link = bucket_of(self, block.ref.address)
        while link[0] and link[0] != block:
            link = &link[0].same_bucket
        if link[0]:
            link[0] = block.same_bucket
        self.used -= block.charge
        self.block_count -= 1
        free(block.content)
        free(block.attachment)
        if block.columns != <Column *>(block + 1):
            free(block.columns)
        free(block)

    cdef int grow(self, Buffer *buffer, uint64_t size) except -1 nogil:
        """Make room for `size` bytes in working memory, keeping what is there."""
        if size <= buffer.capacity:
            return 0
        size += size // 8 + 256
        self.charge(size - buffer.capacity)
        cdef void *data = realloc(buffer.data, size)
        if not data:
            self.used -= size - buffer.capacity
            with gil:
                raise MemoryError
        buffer.data, buffer.capacity = data, size
        return 0

    cdef void release(self, Buffer *buffer) noexcept nogil:
        free(buffer.data)
        self.used -= buffer.capacity
        buffer.data, buffer.capacity = NULL, 0


@cython.final
cdef class Account:
    def __init__(self, Store store not None, max_read=None):
        self.store = store
        self.tally.most_bytes = UINT64_MAX if max_read is None else min(max_read, UINT64_MAX)

    def __enter__(self):
        cdef Store store = self.store
        store.lock.acquire()
        try:
            if not store.accounts:
                store.check_unchanged()
                let_go(store)
                if not self.tally.peak_memory:
                    store.visit_start = store.tick
            store.accounts.append(self)
        except BaseException:
            store.lock.release()
            raise
        store.tally = &self.tally
        self.tally.peak_memory = max(self.tally.peak_memory, store.used)
        return self

    def __exit__(self, *_):
        cdef Store store = self.store
        store.accounts.pop()
        store.tally = &(<Account>store.accounts[len(store.accounts) - 1]).tally if store.accounts else &store.idle
        store.lock.release()

    @property
    def reads(self):
        return self.tally.reads

    @property
    def bytes_read(self):
        return self.tally.bytes_read

    @property
    def peak_memory(self):
        return self.tally.peak_memory

    @property
    def evaluated_edges(self):
        return self.tally.evaluated_edges

    def record(self, uint32_t address, uint32_t size, uint32_t index):
        cdef Block *block
        cdef uint64_t first = 0, length
        cdef uint32_t before
        with self:
            block = fetch(self.store, Ref(address, size))
            lengths, text = column_of(block, 0), column_of(block, 1)
            if index >= lengths.count or text.width != 8:
                damaged("a text is missing")
            for before in range(index):
                first += get(lengths, before)
            length = get(lengths, index)
            if first + length > text.count:
                damaged("a text lies outside its block")
            return text.data[first:first + length]
