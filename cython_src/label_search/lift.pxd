from libc.stdint cimport int32_t, uint8_t

from zwmpi._kernels.links cimport Links

cdef struct Trail:
    int32_t* sites
    int length
    int32_t* spare  # twice as large as `sites`
    uint8_t* used  # one mark for each bond, all 0 between calls


cdef bint lift(const Links* links, Trail* trail, int weight) noexcept nogil


cdef inline void reverse_sites(int32_t* sites, int length) noexcept nogil:
    cdef int step
    for step in range((length + 1) // 2):
        sites[step], sites[length - step] = sites[length - step], sites[step]
