/* A site's front in vector lanes: the few operations that need instructions of their own.
 *
 * A label's mask has its weight, modulo 128, in the top bits. Rivals at one site are far closer in
 * weight than that, and a mistake on a contrived lattice could only lose a trail.
 *
 * Label A beats label B if A is no heavier and its bits are a subset of B's, or if A is lighter by
 * `gap` or more and that holds for the plain bits, which are no colours. A lane holds a mask's
 * complement. No label has all the plain bits, so a lane with none is free and beats nothing.
 *
 * `level` is a constant at every call, so only one variant is compiled into each caller.
 */
#ifndef ZW_LANES_H
#define ZW_LANES_H

#include <stdint.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define ZW_PLAIN 31
#define ZW_WEIGHT_SHIFT 25
#define ZW_BITS ((1 << ZW_WEIGHT_SHIFT) - 1)

typedef struct {
    uint32_t lanes[16];
} zw_front;

/* The compiler maps these to the vectors that every 64-bit processor has. */
typedef int32_t zw_four __attribute__((vector_size(16), aligned(4), may_alias));
typedef uint32_t zw_unsigned_four __attribute__((vector_size(16), aligned(4), may_alias));

static inline unsigned zw_signs(zw_four four) {
#ifdef __SSE2__
    return _mm_movemask_ps((__m128)four);
#else
    four = (four >> 31) & (zw_four){1, 2, 4, 8};
    return four[0] | four[1] | four[2] | four[3];
#endif
}

/* Whether `a` beats `b`, in each lane's sign. Both are complements, as `own` is below. */
static inline zw_four zw_beats_portable(zw_four a, zw_four b, int gap) {
    zw_four lead = (zw_four)((zw_unsigned_four)(a | ZW_BITS) - (zw_unsigned_four)b);
    zw_four counted = (((gap << ZW_WEIGHT_SHIFT) > lead) & ZW_BITS) | ZW_PLAIN;
    return ~lead & ((~a & b & counted) == 0);
}

/* Lanes fill from the first and this variant never sets one back to 0, so it can stop early. */
#define ZW_EACH_USED_FOUR(front, at) \
    for (int at = 0; at == 0 || (at < 4 && (front)->lanes[4 * at]); at++)

static inline int zw_is_beaten_portable(const zw_front* front, int32_t own, int gap) {
    zw_four found = {0};
    ZW_EACH_USED_FOUR(front, at) {
        found |= zw_beats_portable(((const zw_four*)front)[at], (zw_four){0} + own, gap);
    }
    return zw_signs(found) != 0;
}

static inline unsigned zw_make_way_portable(zw_front* front, int32_t own, int gap) {
    unsigned taken = 0;
    ZW_EACH_USED_FOUR(front, at) {
        zw_four* lanes = (zw_four*)front + at;
        zw_four beaten = zw_beats_portable((zw_four){0} + own, *lanes, gap) >> 31;
        *lanes = (*lanes | beaten) ^ (beaten & ZW_PLAIN);
        taken |= (zw_signs((*lanes & ZW_PLAIN) == 0) ^ 15) << 4 * at;
    }
    return taken ^ 0xFFFF;
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define ZW_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define ZW_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2")))

typedef int32_t zw_eight __attribute__((vector_size(32), may_alias));

ZW_AVX2 static inline zw_eight zw_beats_avx2(zw_eight a, zw_eight b, int gap) {
    zw_eight lead = (zw_eight)_mm256_sub_epi32((__m256i)(a | ZW_BITS), (__m256i)b);
    zw_eight counted = (((gap << ZW_WEIGHT_SHIFT) > lead) & ZW_BITS) | ZW_PLAIN;
    return ~lead & ((~a & b & counted) == 0);
}

ZW_AVX2 static inline int zw_is_beaten_avx2(const zw_front* front, int32_t own, int gap) {
    const zw_eight* lanes = (const zw_eight*)front;
    zw_eight all = (zw_eight){0} + own;
    zw_eight found = zw_beats_avx2(lanes[0], all, gap) | zw_beats_avx2(lanes[1], all, gap);
    return _mm256_movemask_ps((__m256)found) != 0;
}

ZW_AVX2 static inline unsigned zw_make_way_avx2(zw_front* front, int32_t own, int gap) {
    unsigned vacant = 0;
    for (int at = 0; at < 2; at++) {
        zw_eight* lanes = (zw_eight*)front + at;
        *lanes &= ~(zw_beats_avx2((zw_eight){0} + own, *lanes, gap) >> 31);
        vacant |= _mm256_movemask_ps((__m256)(*lanes == 0)) << 8 * at;
    }
    return vacant;
}

ZW_AVX512 static inline __mmask16 zw_beats_avx512(__m512i a, __m512i b, int gap) {
    __m512i bits = _mm512_set1_epi32(ZW_BITS), lead = _mm512_sub_epi32(a | bits, b);
    __mmask16 ahead = _mm512_cmpge_epi32_mask(lead, _mm512_setzero_si512());
    __mmask16 far = _mm512_cmpge_epi32_mask(lead, _mm512_set1_epi32(gap << ZW_WEIGHT_SHIFT));
    __m512i counted = _mm512_mask_blend_epi32(far, bits, _mm512_set1_epi32(ZW_PLAIN));
    return _mm512_mask_testn_epi32_mask(ahead, _mm512_andnot_si512(a, b), counted);
}

ZW_AVX512 static inline int zw_is_beaten_avx512(const zw_front* front, int32_t own, int gap) {
    return zw_beats_avx512(_mm512_load_si512(front), _mm512_set1_epi32(own), gap) != 0;
}

ZW_AVX512 static inline int zw_holds_avx512(const zw_front* front, int32_t own) {
    return _mm512_cmpeq_epi32_mask(_mm512_load_si512(front), _mm512_set1_epi32(own)) != 0;
}

/* It stores the whole vector, because the next load of one would wait for a single lane. */
ZW_AVX512 static inline int zw_insert_avx512(zw_front* front, int32_t own, int gap) {
    __m512i lanes = _mm512_load_si512(front), all = _mm512_set1_epi32(own);
    unsigned vacant = _kor_mask16(
        zw_beats_avx512(all, lanes, gap), _mm512_testn_epi32_mask(lanes, lanes));
    lanes = _mm512_mask_mov_epi32(lanes, vacant, _mm512_setzero_si512());
    _mm512_store_si512(front, _mm512_mask_mov_epi32(lanes, vacant & -vacant, all));
    return vacant != 0;
}
#else
#define zw_is_beaten_avx2(front, own, gap) 0
#define zw_make_way_avx2(front, own, gap) 0
#define zw_is_beaten_avx512(front, own, gap) 0
#define zw_holds_avx512(front, own) 0
#define zw_insert_avx512(front, own, gap) 0
#endif

static inline int zw_is_beaten(int level, const zw_front* front, uint32_t mask, int gap) {
    if (level == 2) return zw_is_beaten_avx512(front, ~mask, gap);
    if (level == 1) return zw_is_beaten_avx2(front, ~mask, gap);
    return zw_is_beaten_portable(front, ~mask, gap);
}

static inline int zw_holds(int level, const zw_front* front, uint32_t mask) {
    const zw_four* lanes = (const zw_four*)front;
    int32_t own = ~mask;
    if (level == 2) return zw_holds_avx512(front, own);
    zw_four found = (lanes[0] == own) | (lanes[1] == own) | (lanes[2] == own) | (lanes[3] == own);
    return zw_signs(found) != 0;
}

/* Drops the labels that this one beats, and gives it the first free lane. 0 if there is none. */
static inline int zw_insert(int level, zw_front* front, uint32_t mask, int gap) {
    if (level == 2) return zw_insert_avx512(front, ~mask, gap);
    unsigned vacant =
        level ? zw_make_way_avx2(front, ~mask, gap) : zw_make_way_portable(front, ~mask, gap);
    if (vacant) front->lanes[__builtin_ctz(vacant)] = ~mask;
    return vacant != 0;
}

#endif
