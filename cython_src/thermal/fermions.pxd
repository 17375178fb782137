cimport cython

cdef enum:
    GATES_A_BLOCK = 4

# 1 + y · (i a_row b_column), by t = 2y / (1 + y²) and s = (1 − y²) / (1 + y²).
cdef struct Gate:
    double t
    double s

# A positive number of any size: mantissa · 2**exponent.
cdef struct Product:
    double mantissa
    int exponent


@cython.final
cdef class FermionState:
    cdef int size
    cdef int stride  # the size, rounded up to whole vectors
    cdef void* allocation
    cdef double* matrix
    cdef double* spare
    cdef double* defect
    cdef double* panel
    cdef Product squared_norm  # but for a factor that depends only on the gates' |y|
    cdef double drift  # the sum of |GᵀG − 1| over all the times that it was removed

    cdef void reset(self) noexcept nogil
    cdef void apply_layer(self, const Gate* gates, bint shifted) noexcept nogil
    cdef void orthogonalise(self) noexcept nogil
