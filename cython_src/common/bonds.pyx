"""A sample's bonds, as a pure function of (seed, L, p, index).

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011). Its key is the seed, and
its counter is (block, p in billionths, the low 32 bits of the index, L + 2**16 * the next 16 bits),
so no two samples share a counter. Word w of block b decides entry 256 * (b // 64) + 64 * w + b % 64
of `Grid.bonds`, which is -1 when the word is below floor(p * 2**32).

Results files store no bonds, only these keys: this mapping must never change.
"""

from libc.stdint cimport int8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

cimport zwmpi._kernels.simd as simd
from zwmpi._kernels.grid cimport Grid
from zwmpi._kernels.simd cimport avx2_void, avx512_void

cdef enum:
    LANES = 64
    CHUNK = 4 * LANES

cdef struct Stream:
    uint64_t seed
    uint32_t counter[4]
    uint32_t threshold


cdef inline void philox(uint32_t* words, uint64_t seed) noexcept nogil:
    cdef uint32_t key_low = <uint32_t>seed, key_high = <uint32_t>(seed >> 32)
    cdef uint64_t first, second
    cdef int _round
    for _round in range(10):
        first = <uint64_t>words[0] * 0xD2511F53U
        second = <uint64_t>words[2] * 0xCD9E8D57U
        words[0] = <uint32_t>(second >> 32) ^ words[1] ^ key_low
        words[1] = <uint32_t>second
        words[2] = <uint32_t>(first >> 32) ^ words[3] ^ key_high
        words[3] = <uint32_t>first
        key_low += 0x9E3779B9U
        key_high += 0xBB67AE85U


cdef inline void fill(int8_t* bonds, int count, Stream stream) noexcept nogil:
    cdef int8_t signs[CHUNK]
    cdef uint32_t words[4]
    cdef int chunk, lane, word
    for chunk in range((count + CHUNK - 1) // CHUNK):
        for lane in range(<int>LANES):
            words[0] = chunk * LANES + lane
            for word in range(1, 4):
                words[word] = stream.counter[word]
            philox(words, stream.seed)
            for word in range(4):
                signs[word * LANES + lane] = -1 if words[word] < stream.threshold else 1
        memcpy(bonds + chunk * CHUNK, signs, min(<int>CHUNK, count - chunk * CHUNK))


cdef avx2_void fill_avx2(int8_t* bonds, int count, Stream stream) noexcept nogil:
    fill(bonds, count, stream)


cdef avx512_void fill_avx512(int8_t* bonds, int count, Stream stream) noexcept nogil:
    fill(bonds, count, stream)


cdef void draw_bonds(Grid* grid, uint64_t seed, uint32_t p_key, uint64_t index) noexcept nogil:
    cdef int size = grid.size, count = 2 * size * size, row
    cdef uint64_t threshold = (<uint64_t>p_key << 32) // 1000000000U
    cdef Stream stream
    stream.seed = seed
    stream.counter[0] = 0
    stream.counter[1] = p_key
    stream.counter[2] = <uint32_t>index
    stream.counter[3] = <uint32_t>(index >> 32) << 16 | <uint32_t>size
    stream.threshold = <uint32_t>threshold

    if threshold >> 32:  # p = 1
        memset(grid.bonds, -1, count)
    elif simd.level() == simd.AVX512:
        fill_avx512(grid.bonds, count, stream)
    elif simd.level() == simd.AVX2:
        fill_avx2(grid.bonds, count, stream)
    else:
        fill(grid.bonds, count, stream)

    memset(grid.bonds + count - size, 0, size)
    if not grid.periodic:
        for row in range(size):
            grid.bonds[row * size + size - 1] = 0


def draw(int8_t[:, :, ::1] bonds, bint periodic, uint64_t seed, uint32_t p_key, uint64_t index):
    """Fill a (2, L, L) array with one sample, laid out as `Grid.bonds`."""
    cdef Grid grid = Grid(bonds.shape[1], periodic, 0, 0, &bonds[0, 0, 0])
    with nogil:
        draw_bonds(&grid, seed, p_key, index)
