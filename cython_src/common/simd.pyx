"""Which vector instructions the kernels use: the CPU's best, unless a test or benchmark caps it."""

NAMES = ("portable", "avx2", "avx512")

cdef int chosen_level = cpu_level()


cdef int level() noexcept nogil:
    return chosen_level


def available():
    return NAMES[:cpu_level() + 1]


def select(name):
    global chosen_level
    chosen_level = available().index(name)
