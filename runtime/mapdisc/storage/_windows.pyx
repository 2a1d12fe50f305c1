"""A file of any size, mapped through a few windows, so that its resident pages never exceed theirs.

The kernel maps many pages around each one that is touched, but none beyond a mapping. When all windows are in use, one
call gives all their pages back. Blocks are copied out, so nothing can change after its checksum has matched.
"""

cimport cython
from libc.errno cimport EIO, errno
from posix.mman cimport (
    MAP_ANONYMOUS, MAP_FAILED, MAP_FIXED, MAP_PRIVATE, MAP_SHARED, PROT_NONE, PROT_READ, mmap, munmap,
)

import os

cdef extern from *:
    """
    #include <setjmp.h>
    #include <signal.h>
    #include <string.h>

    /* A page that cannot be read, or that lies past the end of a shortened file, raises SIGBUS. */
    static __thread sigjmp_buf *volatile mapdisc_escape;
    static struct sigaction mapdisc_earlier;

    static void mapdisc_on_bus_error(int number) {
        if (mapdisc_escape) siglongjmp(*mapdisc_escape, 1);
        sigaction(SIGBUS, &mapdisc_earlier, NULL);
        raise(number);
    }

    static void mapdisc_catch_bus_errors(void) {
        struct sigaction own, earlier;
        memset(&own, 0, sizeof own);
        own.sa_handler = mapdisc_on_bus_error;
        own.sa_flags = SA_NODEFER;
        if (!sigaction(SIGBUS, &own, &earlier) && earlier.sa_handler != mapdisc_on_bus_error) mapdisc_earlier = earlier;
    }

    static int mapdisc_try_to_copy(void *into, const void *from, size_t size) {
        sigjmp_buf escape;
        if (sigsetjmp(escape, 0)) {
            mapdisc_escape = NULL;
            return 0;
        }
        mapdisc_escape = &escape;
        __atomic_signal_fence(__ATOMIC_SEQ_CST);
        memcpy(into, from, size);
        __atomic_signal_fence(__ATOMIC_SEQ_CST);
        mapdisc_escape = NULL;
        return 1;
    }
    """
    void catch_bus_errors "mapdisc_catch_bus_errors"() noexcept nogil
    bint try_to_copy "mapdisc_try_to_copy"(void *into, const void *source, size_t size) noexcept nogil


cdef inline void *reserve(void *at, size_t size) noexcept nogil:
    """Addresses without pages, in place of whatever is there."""
    return mmap(at, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | (MAP_FIXED if at else 0), -1, 0)


@cython.final
cdef class Windows:
    def __cinit__(self, int descriptor, size_t size):
        """At least one window, and otherwise no more than fit in `size` bytes."""
        self.descriptor, self.count = descriptor, min(max(size // WINDOW_BYTES, <size_t>1), <size_t>MOST_WINDOWS)
        cdef void *region = reserve(NULL, self.count * WINDOW_BYTES)
        if region == MAP_FAILED:
            raise MemoryError
        self.region = <uint8_t *>region
        if not self.show(0):
            raise OSError(errno, os.strerror(errno))
        catch_bus_errors()

    def __dealloc__(self):
        if self.region:
            munmap(self.region, self.count * WINDOW_BYTES)

    cdef int copy(self, uint8_t *into, size_t size, uint64_t offset) noexcept nogil:
        """Return 0, or the number of an error."""
        cdef size_t part
        cdef const uint8_t *window
        while size:
            window, part = self.show(offset // WINDOW_BYTES), min(size, <size_t>(WINDOW_BYTES - offset % WINDOW_BYTES))
            if not window:
                return errno
            if not try_to_copy(into, window + offset % WINDOW_BYTES, part):
                return EIO
            into, size, offset = into + part, size - part, offset + part
        return 0

    cdef const uint8_t *show(self, uint64_t part) noexcept nogil:
        cdef size_t index
        for index in range(self.used):
            if self.shown[index] == part:
                return self.region + index * WINDOW_BYTES
        if self.used == self.count:
            if reserve(self.region, self.count * WINDOW_BYTES) == MAP_FAILED:
                return NULL
            self.used = 0
        cdef uint8_t *window = self.region + self.used * WINDOW_BYTES
        cdef uint64_t offset = part * WINDOW_BYTES
        if mmap(window, WINDOW_BYTES, PROT_READ, MAP_SHARED | MAP_FIXED, self.descriptor, offset) != window:
            return NULL
        self.shown[self.used] = part
        self.used += 1
        return window
