from libc.stdint cimport int32_t, uint8_t

from zwmpi._kernels.links cimport Links

cdef struct Trail:
    int32_t* sites
    int length
    int32_t* spare  # as large as `sites`
    uint8_t* used  # one mark for each bond, all 0 between calls


cdef bint lift(const Links* links, Trail* trail, int weight) noexcept nogil
