cimport cython
from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t, uint64_t

from zwmpi._kernels.grid cimport Grid

cdef extern from *:
    """
    typedef uint64_t zw_lanes __attribute__((vector_size(64), aligned(8)));
    """
    # One word for each of LANES tables. Operators act on all of them at once.
    ctypedef uint64_t Lanes "zw_lanes"

cdef enum:
    LANES = 8
    MASKS = 256  # sets of lanes

# One word of k values at one site: a three-bit code for each k.
cdef struct Cell:
    Lanes a
    Lanes b
    Lanes c

# One relaxation, of all k at once.
cdef struct Step:
    uint32_t source  # where its cells start, in bytes
    uint32_t target
    uint32_t bond
    int32_t shift  # how far the bits move up: -1, 0 or 1
    uint8_t direction
    uint8_t colour  # of the target


@cython.final
cdef class Table:
    cdef Grid grid
    cdef bint packed  # whether a site's k values all have one parity, so that half are stored
    cdef int words  # cells for each site
    cdef int step_count
    cdef Step* steps  # one round
    cdef uint8_t* colours  # of each site on the chequerboard; all 0 unless packed
    cdef uint8_t* forbidden  # for each bond, the mask of the lanes that may not use it
    cdef int starts[LANES]  # -1 for an idle lane
    cdef int32_t* ends  # see list_ends
    cdef Cell* cells
    # For each mask, colour and word, the bits that a step may write: |k| <= L, outside the mask.
    cdef Lanes* gates
    cdef uint8_t mask_in_use[MASKS]  # the other masks' gates are stale
    cdef void* vector_memory

    cdef void set_weights(self, const int8_t* bonds) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void start(self, int lane, int site) noexcept nogil
    cdef void forbid(self, int lane, int bond) noexcept nogil
    cdef void make_gates(self) noexcept nogil
    cdef bint relax(self, int max_rounds, volatile bint* stop) noexcept nogil
    cdef int list_ends(self) noexcept nogil
    cdef int bit_of(self, int lane, int k) noexcept nogil
    cdef int arrival(self, int lane, int site, int k) noexcept nogil
