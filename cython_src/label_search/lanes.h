/* A site's front in vector lanes: the few operations that need instructions of their own.
 *
 * Label A beats label B if A is no heavier and its mask is a subset of B's, or if A is lighter by
 * `gap` or more and that holds for the mask's lowest bits, which are no colours.
 * `level` is a constant at every call, so only one variant is compiled into each caller. All
 * variants agree on the lanes that are live, and the callers ignore the others.
 */
#include <stdint.h>

#define ZW_PLAIN_BITS 5
#define ZW_PLAIN ((1 << ZW_PLAIN_BITS) - 1)

typedef struct {
    uint32_t masks[16];
    int16_t weights[16];
    uint32_t live; /* the lanes that hold a label */
    uint32_t padding[7];
} zw_front;

/* `sign` is 1 for the lanes that beat the label, and -1 for those that it beats. */
static inline unsigned zw_compare_portable(
    const zw_front* front, uint32_t mask, int weight, int gap, int sign
) {
    unsigned found = 0;
    for (int first = 0; front->live >> first; first += 2) {
        for (int lane = first; lane < first + 2; lane++) {
            int lead = sign * (weight - front->weights[lane]);
            uint32_t extra = sign > 0 ? front->masks[lane] & ~mask : mask & ~front->masks[lane];
            found |= (unsigned)((lead >= 0) & ((lead >= gap ? extra & ZW_PLAIN : extra) == 0)) << lane;
        }
    }
    return found;
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define ZW_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define ZW_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2")))

ZW_AVX2 static inline unsigned zw_compare_avx2(
    const zw_front* front, uint32_t mask, int weight, int gap, int sign
) {
    __m256i own = _mm256_set1_epi32(mask), weights = _mm256_set1_epi16(weight);
    __m256i low = _mm256_load_si256((const __m256i*)front->masks);
    __m256i high = _mm256_load_si256((const __m256i*)front->masks + 1);
    __m256i others = _mm256_load_si256((const __m256i*)front->weights);
    __m256i lead = sign > 0 ? _mm256_sub_epi16(weights, others) : _mm256_sub_epi16(others, weights);
    low = sign > 0 ? _mm256_andnot_si256(own, low) : _mm256_andnot_si256(low, own);
    high = sign > 0 ? _mm256_andnot_si256(own, high) : _mm256_andnot_si256(high, own);
    /* Packing saturates, which keeps only whether a lane is 0; it also mixes the lanes' order. */
    __m256i extra = _mm256_packs_epi32(low, high);
    __m256i plain = _mm256_packs_epi32(
        _mm256_slli_epi32(low, 32 - ZW_PLAIN_BITS), _mm256_slli_epi32(high, 32 - ZW_PLAIN_BITS));
    lead = _mm256_permute4x64_epi64(lead, 0xD8);
    extra = _mm256_blendv_epi8(plain, extra, _mm256_cmpgt_epi16(_mm256_set1_epi16(gap), lead));
    __m256i found = _mm256_andnot_si256(lead, _mm256_cmpeq_epi16(extra, _mm256_setzero_si256()));
    found = _mm256_permute4x64_epi64(found, 0xD8);
    return _mm_movemask_epi8(
        _mm_packs_epi16(_mm256_castsi256_si128(found), _mm256_extracti128_si256(found, 1)));
}

ZW_AVX512 static inline unsigned zw_compare_avx512(
    const zw_front* front, uint32_t mask, int weight, int gap, int sign
) {
    __m512i own = _mm512_set1_epi32(mask), masks = _mm512_load_si512(front->masks);
    __m256i weights = _mm256_set1_epi16(weight);
    __m256i others = _mm256_load_si256((const __m256i*)front->weights);
    __m256i lead = sign > 0 ? _mm256_sub_epi16(weights, others) : _mm256_sub_epi16(others, weights);
    __m512i extra = sign > 0 ? _mm512_andnot_si512(own, masks) : _mm512_andnot_si512(masks, own);
    __mmask16 far = _mm256_cmpge_epi16_mask(lead, _mm256_set1_epi16(gap));
    __mmask16 ahead = _mm256_cmpge_epi16_mask(lead, _mm256_setzero_si256());
    __m512i counted = _mm512_mask_and_epi32(extra, far, extra, _mm512_set1_epi32(ZW_PLAIN));
    return _mm512_mask_testn_epi32_mask(ahead, counted, counted);
}

/* Whole vectors, because the next load of one would wait for a store of a single lane. */
ZW_AVX512 static inline void zw_store_avx512(zw_front* front, int lane, uint32_t mask, int weight) {
    __m256i* weights = (__m256i*)front->weights;
    __m512i masks = _mm512_load_si512(front->masks);
    _mm512_store_si512(front->masks, _mm512_mask_set1_epi32(masks, 1 << lane, mask));
    *weights = _mm256_mask_set1_epi16(*weights, 1 << lane, weight);
}
#else
#define zw_compare_avx2(front, mask, weight, gap, sign) 0
#define zw_compare_avx512(front, mask, weight, gap, sign) 0
#define zw_store_avx512(front, lane, mask, weight)
#endif

static inline unsigned zw_compare(
    int level, const zw_front* front, uint32_t mask, int weight, int gap, int sign
) {
    if (level == 2) return zw_compare_avx512(front, mask, weight, gap, sign);
    if (level == 1) return zw_compare_avx2(front, mask, weight, gap, sign);
    return zw_compare_portable(front, mask, weight, gap, sign);
}

static inline void zw_store(int level, zw_front* front, int lane, uint32_t mask, int weight) {
    if (level == 2) {
        zw_store_avx512(front, lane, mask, weight);
    } else {
        front->masks[lane] = mask;
        front->weights[lane] = weight;
    }
}
