/* Works out a label's steps in all four directions at once, with one vector lane for each.
 *
 * `offsets` lead from the label's site to its four neighbours. `bonds` are the site's four bonds,
 * or NULL if they are ±1, in which case bits 0 to 3 of `cell` give their signs. The other pointers
 * are to the site's own entry in an array. A set of steps is returned as a bit for each direction.
 */
#ifndef ZW_DIRECTIONS_H
#define ZW_DIRECTIONS_H

#include "fronts.h"

#define ZW_AROUND(values, at) {(values)[at[0]], (values)[at[1]], (values)[at[2]], (values)[at[3]]}

static inline void zw_neighbours(const int* offsets, int site, uint32_t* sites) {
    *(zw_four*)sites = *(const zw_four*)offsets + site;
}

/* Returns the weights of the site's four bonds. */
static inline zw_four zw_bonds_around(uint32_t cell, const int8_t* bonds) {
    const zw_four bits = {1, 2, 4, 8};
    if (bonds) return (zw_four){bonds[0], bonds[1], bonds[2], bonds[3]};
    /* A true comparison gives −1, so this is −1 for a negative bond and +1 for a positive one. */
    return ((bits & (int32_t)cell) == bits) | 1;
}

/* For a pass with memory. Returns the steps that repeat no remembered bond and stay within the
 * weight limits, and writes the masks of the four new labels. `shift` and `rounding` say how a mask
 * holds its weight. */
static inline unsigned zw_allowed_steps(
    const int* offsets, uint32_t cell, const int8_t* bonds, const uint32_t* site_colours,
    const uint32_t* bond_colours, const void* limits, int cross, uint32_t mask, int weight,
    int shift, int rounding, uint32_t* masks
) {
    typedef int32_t __attribute__((may_alias)) pair;
    zw_four negative = (zw_four){1, 2, 4, 8} & (int32_t)cell;
    zw_four weights = zw_bonds_around(cell, bonds) + weight;
    zw_four rounded = bonds ? weights >> rounding : weights;
    zw_four kept = ZW_AROUND((const int32_t*)site_colours, offsets);
    zw_four limit = ZW_AROUND((const pair*)limits, offsets);
    zw_four colours = *(const zw_four*)bond_colours;
    zw_four after = (kept & (int32_t)mask) | colours | negative << 1;
    *(zw_unsigned_four*)masks = (zw_unsigned_four)after | (zw_unsigned_four)rounded << shift;

    /* A walk that still needs the window has the second of a site's two limits. */
    zw_four upper = (after & cross) == 1;
    if (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__) upper = ~upper;
    limit = ((limit & upper) | ((zw_four)((zw_unsigned_four)limit << 16) & ~upper)) >> 16;
    return zw_signs(~(weights > limit) & ((colours & (int32_t)mask) == 0));
}

/* The first pass keeps four *records* at each site. Each is the lowest weight of any walk so far
 * that can leave the site in one direction. */
typedef int16_t zw_records[4];
typedef int16_t zw_two_sites __attribute__((vector_size(16)));
typedef uint64_t zw_two_words __attribute__((vector_size(16)));
typedef uint64_t __attribute__((may_alias, aligned(2))) zw_word;

/* Adding this to a weight puts it above every record. */
#define ZW_NEVER 0x4000
#define ZW_LOAD_TWO(first, second) \
    ((zw_two_sites)(zw_two_words){*(const zw_word*)(first), *(const zw_word*)(second)})

/* Returns the directions whose record is above `weight`. */
static inline unsigned zw_records_above(const int16_t* records, int weight) {
    zw_two_sites above = (zw_two_sites)(zw_two_words){*(const zw_word*)records} > (int16_t)weight;
#ifdef __SSE2__
    return zw_signs((zw_four)_mm_unpacklo_epi16((__m128i)above, (__m128i)above));
#else
    return zw_signs((zw_four){above[0], above[1], above[2], above[3]});
#endif
}

/* Lowers the records to `weight`, except the one in direction `spared`. Pass 4 to spare none. */
static inline void zw_lower_records(int16_t* records, int weight, int spared) {
    static const zw_two_sites SPARE[5] = {
        {ZW_NEVER}, {0, ZW_NEVER}, {0, 0, ZW_NEVER}, {0, 0, 0, ZW_NEVER}, {0}};
    zw_two_sites old = (zw_two_sites)(zw_two_words){*(zw_word*)records};
    zw_two_sites offered = SPARE[spared] + (int16_t)weight;
#ifdef __SSE2__
    old = (zw_two_sites)_mm_min_epi16((__m128i)old, (__m128i)offered);
#else
    old ^= (old ^ offered) & (old > offered);
#endif
    *(zw_word*)records = ((zw_two_words)old)[0];
}

/* A table of what a ±1 step in direction d adds to a walk that then leaves in direction e. */
#define ZW_GAIN(signs, d, e) ((d ^ 1) == e ? ZW_NEVER : (signs) >> d & 1 ? -1 : 1)
#define ZW_STEP(signs, d) \
    ZW_GAIN(signs, d, 0), ZW_GAIN(signs, d, 1), ZW_GAIN(signs, d, 2), ZW_GAIN(signs, d, 3)
#define ZW_SITE(signs) \
    {{ZW_STEP(signs, 0), ZW_STEP(signs, 1)}, {ZW_STEP(signs, 2), ZW_STEP(signs, 3)}}
#define ZW_FOUR_SITES(n) ZW_SITE(n), ZW_SITE(n + 1), ZW_SITE(n + 2), ZW_SITE(n + 3)

/* Returns the steps that would set a record at the next site, other than the one for going back. */
static inline unsigned zw_record_steps(
    const int* offsets, uint32_t cell, const int8_t* bonds, const zw_records* records, int weight
) {
    static const zw_two_sites GAINS[16][2] = {
        ZW_FOUR_SITES(0), ZW_FOUR_SITES(4), ZW_FOUR_SITES(8), ZW_FOUR_SITES(12)};
    zw_two_sites vertical = ZW_LOAD_TWO(records[offsets[0]], records[offsets[1]]);
    zw_two_sites horizontal = ZW_LOAD_TWO(records[offsets[2]], records[offsets[3]]);
    zw_two_sites down_up = GAINS[cell & 15][0], right_left = GAINS[cell & 15][1];
    if (bonds) {
        int16_t down = bonds[0], up = bonds[1], right = bonds[2], left = bonds[3];
        down_up = (zw_two_sites){down, ZW_NEVER, down, down, ZW_NEVER, up, up, up};
        right_left = (zw_two_sites){right, right, right, ZW_NEVER, left, left, ZW_NEVER, left};
    }
    vertical = vertical > down_up + (int16_t)weight;
    horizontal = horizontal > right_left + (int16_t)weight;
#ifdef __SSE2__
    zw_four any = (zw_four)_mm_packs_epi16((__m128i)vertical, (__m128i)horizontal);
#else
    zw_two_words v = (zw_two_words)vertical, h = (zw_two_words)horizontal;
    zw_four any = {v[0] != 0, v[1] != 0, h[0] != 0, h[1] != 0};
#endif
    return zw_signs(any == 0) ^ 15;
}

#endif
