cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mapdisc_formats.disc._codec cimport Column

cdef struct Ref:
    uint32_t address
    uint32_t size

cdef struct Block:
    Ref ref
    uint32_t column_count
    uint8_t kind  # for the block's user: what it has been checked to be; at first 0
    uint8_t credit  # how many more times eviction passes it over
    uint64_t used  # the tick of its last use
    size_t charge
    Block *same_bucket
    Block *younger
    uint8_t *content  # if it had to be copied or unpacked
    void *attachment
    Column *columns

cdef struct Buffer:
    void *data
    size_t capacity

cdef struct Tally:
    uint64_t reads, bytes_read, most_bytes, peak_memory, evaluated_edges


@cython.final
cdef class Store:
    cdef int descriptor
    cdef uint64_t file_size, tick, visit_start
    cdef uint8_t *mapping
    cdef size_t mapped, block_count
    cdef readonly size_t budget, used
    cdef Block **buckets
    cdef uint32_t bucket_mask
    cdef Block *oldest
    cdef Block *youngest
    cdef Tally *tally
    cdef Tally idle
    cdef bint has_windows
    cdef double modified
    cdef object lock, decompressor, windows
    cdef list accounts
    cdef bytes header

    cdef Block *load(self, Ref ref) except NULL nogil
    cdef int load_together(self, Ref *refs, size_t count) except -1 nogil
    cdef int count_read(self, uint64_t offset, uint64_t size) except -1 nogil
    cdef Block *admit(self, Ref ref, const uint8_t *data) except NULL nogil
    cdef int fill(self, Block *block, const uint8_t *data) except -1 nogil
    cdef int read(self, uint8_t *into, size_t size, uint64_t offset) except -1 nogil
    cdef size_t unzip(self, Block *block, const uint8_t *data, size_t size) except 0
    cdef void *allocate(self, Block *block, uint64_t size) except NULL nogil
    cdef int charge(self, uint64_t size) except -1 nogil
    cdef bint evict_one(self) noexcept nogil
    cdef void enqueue(self, Block *block) noexcept nogil
    cdef void discard(self, Block *block) noexcept nogil
    cdef int grow(self, Buffer *buffer, uint64_t size) except -1 nogil
    cdef void release(self, Buffer *buffer) noexcept nogil
    cdef int check_unchanged(self) except -1


@cython.final
cdef class Account:
    cdef readonly Store store
    cdef Tally tally


cdef int damaged(const char *what) except -1 nogil
cdef const Column *column_of(const Block *block, uint64_t index) noexcept nogil


cdef inline Block **bucket_of(Store store, uint32_t address) noexcept nogil:
    return &store.buckets[(address * <uint32_t>2654435761U) >> 12 & store.bucket_mask]


cdef inline Block *find(Store store, Ref ref) noexcept nogil:
    """A block if it is in the cache. That does not count as a use."""
    cdef Block *block = bucket_of(store, ref.address)[0]
    while block and block.ref.address != ref.address:
        block = block.same_bucket
    return block


cdef inline Block *fetch(Store store, Ref ref) except NULL nogil:
    """A block from the cache or the disc. It stays in memory at least until the next `let_go`."""
    cdef Block *block = find(store, ref)
    if not block:
        return store.load(ref)
    if block.used < store.visit_start and block.credit < 3:
        block.credit += 1
    block.used = store.tick
    return block


cdef inline void let_go(Store store) noexcept nogil:
    """Declare that no pointer to a block is held any more."""
    store.tick += 1
