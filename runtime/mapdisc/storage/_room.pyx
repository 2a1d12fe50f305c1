"""Lets Python objects take their room from the cache, as a search's labels do."""

from mapdisc.storage._store cimport Store, let_go


cdef class Room:
    cdef Store store
    cdef size_t size

    def __init__(self, Store store not None, size_t size):
        self.store, self.size = store, size

    def __enter__(self):
        let_go(self.store)
        self.store.charge(self.size)

    def __exit__(self, *error):
        self.store.used -= self.size
