cimport cython
from libc.stdint cimport int32_t, uint64_t

from zwmpi._kernels.labels cimport NEEDS_WINDOW
from zwmpi._kernels.links cimport Links
from zwmpi._kernels.pool cimport Pool

cdef struct BondMemory:
    uint64_t colours  # those that stand for this bond
    uint64_t kept  # those that stand for the same bond at both of its ends

cdef struct SiteMemory:
    uint64_t colours  # those in use here
    int32_t last_claim
    int32_t in_region  # scratch, 0 between calls

# At one site, one colour stands for one bond.
cdef struct Claim:
    int32_t bond
    int32_t colour
    int32_t previous


@cython.final
cdef class Memory:
    cdef const Links* links
    cdef BondMemory* bonds
    cdef SiteMemory* sites
    cdef Pool claims
    cdef int32_t* region
    cdef bint out_of_memory

    cdef void forget(self) noexcept nogil
    cdef bint allows(self, const int32_t* walk, int steps) noexcept nogil
    cdef bint remember(self, const int32_t* loop, int steps) noexcept nogil
    cdef int widen(self, const int32_t* loop, int steps, int margin) noexcept nogil
    cdef uint64_t colours_at(self, int site, int bond) noexcept nogil
    cdef bint claim(self, int site, int bond, int colour) noexcept nogil


cdef Memory create_memory(const Links* links)


cdef inline uint64_t mask_after(const BondMemory* bond, uint64_t mask) noexcept nogil:
    return (mask & (bond.kept | NEEDS_WINDOW)) | bond.colours
