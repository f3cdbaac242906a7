/* Vectors as wide as the instruction set that this file is compiled for. Operators come from the
 * compiler's vector extension; only what they cannot say is written for each instruction set.
 * There are no gathers: on many processors they are slower than a loop of loads. */
#ifndef IWT_SIMD_H
#define IWT_SIMD_H

#include <stdbool.h>
#include <stdint.h>

#include "basics.h"

#if defined(__AVX512BW__)
#include <immintrin.h>
#define VECTOR_BYTES 64
#define X86(name) _mm512_##name
typedef __m512i Register;
#elif defined(__AVX2__)
#include <immintrin.h>
#define VECTOR_BYTES 32
#define X86(name) _mm256_##name
typedef __m256i Register;
#else
#define VECTOR_BYTES 16
#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif
#endif

#define LANES (VECTOR_BYTES / 4)
#define EACH_LANE(i) for (int i = 0; i < LANES; i++)

/* They may sit at any address and alias anything. */
#define VECTOR(bytes) __attribute__((vector_size(bytes), aligned(1), may_alias))
typedef int16_t Shorts VECTOR(VECTOR_BYTES);
typedef uint8_t Sixteen VECTOR(16);
typedef uint8_t Octets VECTOR(VECTOR_BYTES);
typedef int32_t Ints VECTOR(VECTOR_BYTES);
typedef uint32_t Uints VECTOR(VECTOR_BYTES);
typedef float Floats VECTOR(VECTOR_BYTES);
typedef uint64_t Ulongs VECTOR(VECTOR_BYTES);
typedef int64_t Longs VECTOR(VECTOR_BYTES);
typedef double Doubles VECTOR(VECTOR_BYTES);

#define AT(pointer) (*(Ints *)(pointer))
#define SHORTS_AT(pointer) (*(Shorts *)(pointer))
#define CHOOSE(mask, yes, no) (((mask) & (yes)) | (~(mask) & (no)))

INLINE Ints splat(int32_t value) { return (Ints){0} + value; }

INLINE Ints lane_numbers(void) {
    static const int32_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return AT(numbers);
}

#ifdef X86
INLINE Ints minimum(Ints a, Ints b) { return (Ints)X86(min_epi32)((Register)a, (Register)b); }
INLINE Ints maximum(Ints a, Ints b) { return (Ints)X86(max_epi32)((Register)a, (Register)b); }
INLINE Ints absolute(Ints a) { return (Ints)X86(abs_epi32)((Register)a); }
/* Of the low 32 bits of each lane. */
INLINE Ulongs widening_product(Ulongs a, Ulongs b) {
    return (Ulongs)X86(mul_epu32)((Register)a, (Register)b);
}
#elif defined(__aarch64__)
INLINE Ints minimum(Ints a, Ints b) { return (Ints)vminq_s32((int32x4_t)a, (int32x4_t)b); }
INLINE Ints maximum(Ints a, Ints b) { return (Ints)vmaxq_s32((int32x4_t)a, (int32x4_t)b); }
INLINE Ints absolute(Ints a) { return (Ints)vabsq_s32((int32x4_t)a); }
INLINE Ulongs widening_product(Ulongs a, Ulongs b) {
    return (Ulongs)vmull_u32(vmovn_u64((uint64x2_t)a), vmovn_u64((uint64x2_t)b));
}
#else
INLINE Ints minimum(Ints a, Ints b) { return CHOOSE(a < b, a, b); }
INLINE Ints maximum(Ints a, Ints b) { return CHOOSE(a > b, a, b); }
INLINE Ints absolute(Ints a) { return maximum(a, -a); }
#endif

INLINE Ints clamp(Ints a, int32_t low, int32_t high) {
    return minimum(maximum(a, splat(low)), splat(high));
}

/* The sum of the products of each two adjacent shorts. */
INLINE Ints pair_products(Ints a, Ints b) {
#ifdef X86
    return (Ints)X86(madd_epi16)((Register)a, (Register)b);
#elif defined(__SSE2__)
    return (Ints)_mm_madd_epi16((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
    int16x8_t x = (int16x8_t)a, y = (int16x8_t)b;
    return (Ints)vpaddq_s32(vmull_s16(vget_low_s16(x), vget_low_s16(y)), vmull_high_s16(x, y));
#else
    return (a << 16 >> 16) * (b << 16 >> 16) + (a >> 16) * (b >> 16);
#endif
}

INLINE int32_t total_of(Ints a) {
#if VECTOR_BYTES == 64
    return _mm512_reduce_add_epi32((Register)a);
#elif defined(__SSE2__)
#if VECTOR_BYTES == 32
    __m128i sums = _mm_add_epi32(_mm256_castsi256_si128((Register)a),
                                 _mm256_extracti128_si256((Register)a, 1));
#else
    __m128i sums = (__m128i)a;
#endif
    sums = _mm_add_epi32(sums, _mm_shuffle_epi32(sums, _MM_SHUFFLE(1, 0, 3, 2)));
    return _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_shuffle_epi32(sums, _MM_SHUFFLE(2, 3, 0, 1))));
#elif defined(__aarch64__)
    return vaddvq_s32((int32x4_t)a);
#else
    return a[0] + a[1] + a[2] + a[3];
#endif
}

/* The low 16 bits of each lane of `a`, then of `b`. */
INLINE Ints pair_up(Ints a, Ints b) {
#ifdef __aarch64__
    return (Ints)vsliq_n_s32((int32x4_t)a, (int32x4_t)b, 16);
#else
    return (a & 0xFFFF) | (Ints)((Uints)b << 16);
#endif
}

/* The lanes of `a`, then of `b`, limited to 16 bits. */
INLINE Shorts narrowed(Ints a, Ints b) {
#if VECTOR_BYTES == 64
    return (Shorts)_mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7),
                                            _mm512_packs_epi32((Register)a, (Register)b));
#elif VECTOR_BYTES == 32
    return (Shorts)_mm256_permute4x64_epi64(_mm256_packs_epi32((Register)a, (Register)b),
                                            _MM_SHUFFLE(3, 1, 2, 0));
#elif defined(__SSE2__)
    return (Shorts)_mm_packs_epi32((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
    return (Shorts)vqmovn_high_s32(vqmovn_s32((int32x4_t)a), (int32x4_t)b);
#else
    a = clamp(a, INT16_MIN, INT16_MAX), b = clamp(b, INT16_MIN, INT16_MAX);
    return (Shorts){a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]};
#endif
}

INLINE Shorts clamp_shorts(Shorts a, int16_t low, int16_t high) {
    Shorts lows = (Shorts){0} + low, highs = (Shorts){0} + high;
#ifdef X86
    return (Shorts)X86(min_epi16)(X86(max_epi16)((Register)a, (Register)lows), (Register)highs);
#elif defined(__SSE2__)
    return (Shorts)_mm_min_epi16(_mm_max_epi16((__m128i)a, (__m128i)lows), (__m128i)highs);
#elif defined(__aarch64__)
    return (Shorts)vminq_s16(vmaxq_s16((int16x8_t)a, (int16x8_t)lows), (int16x8_t)highs);
#else
    return CHOOSE(a < lows, lows, CHOOSE(a > highs, highs, a));
#endif
}

INLINE Shorts larger_shorts(Shorts a, Shorts b) {
#ifdef X86
    return (Shorts)X86(max_epi16)((Register)a, (Register)b);
#elif defined(__aarch64__)
    return (Shorts)vmaxq_s16((int16x8_t)a, (int16x8_t)b);
#else
    return CHOOSE(a > b, a, b);
#endif
}

INLINE Shorts absolute_shorts(Shorts a) {
#ifdef X86
    return (Shorts)X86(abs_epi16)((Register)a);
#elif defined(__aarch64__)
    return (Shorts)vabsq_s16((int16x8_t)a);
#else
    return larger_shorts(a, -a);
#endif
}

#if defined(X86) || defined(__aarch64__)
enum { HAS_BYTE_TABLES = true };
#else
enum { HAS_BYTE_TABLES = false };
#endif

/* Entries of a table of 16 bytes. */
INLINE Octets picked(Sixteen table, Octets places) {
#if VECTOR_BYTES == 64
    return (Octets)_mm512_shuffle_epi8(_mm512_broadcast_i32x4((__m128i)table), (Register)places);
#elif VECTOR_BYTES == 32
    return (Octets)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256((__m128i)table),
                                       (Register)places);
#elif defined(__aarch64__)
    return (Octets)vqtbl1q_u8((uint8x16_t)table, (uint8x16_t)places);
#else
    Octets entries;
    for (int i = 0; i < VECTOR_BYTES; i++) entries[i] = table[places[i] & 15];
    return entries;
#endif
}

/* LANES shorts from memory, each in the low half of a lane. */
INLINE Ints widened(const int16_t *shorts) {
#if VECTOR_BYTES == 64
    return (Ints)_mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)shorts));
#elif VECTOR_BYTES == 32
    return (Ints)_mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)shorts));
#elif defined(__aarch64__)
    return (Ints)vmovl_u16(vld1_u16((const uint16_t *)shorts));
#else
    typedef uint16_t Four VECTOR(8);
    return __builtin_convertvector(*(const Four *)shorts, Ints);
#endif
}

/* The first `count` columns of LANES rows, rounded up to four, become rows. */
INLINE void transpose(int32_t *out, int out_pitch, const int32_t *rows, int pitch, int count) {
    typedef int32_t Four VECTOR(16);
    for (int y = 0; y < LANES; y += 4)
        for (int x = 0; x < count; x += 4) {
#define FROM(n) (*(const Four *)(rows + (y + (n)) * pitch + x))
#define TO(n) (*(Four *)(out + (x + (n)) * out_pitch + y))
#ifdef __clang__
#define MIX(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define MIX(a, b, ...) __builtin_shuffle(a, b, (Four){__VA_ARGS__})
#endif
            Four a = MIX(FROM(0), FROM(1), 0, 4, 1, 5), b = MIX(FROM(2), FROM(3), 0, 4, 1, 5);
            Four c = MIX(FROM(0), FROM(1), 2, 6, 3, 7), d = MIX(FROM(2), FROM(3), 2, 6, 3, 7);
            TO(0) = MIX(a, b, 0, 1, 4, 5), TO(1) = MIX(a, b, 2, 3, 6, 7);
            TO(2) = MIX(c, d, 0, 1, 4, 5), TO(3) = MIX(c, d, 2, 3, 6, 7);
#undef FROM
#undef TO
#undef MIX
        }
}

/* Entries of a table of 32. */
INLINE Ints look_up(const int32_t table[32], Ints index) {
#if VECTOR_BYTES == 64
    return (Ints)_mm512_permutex2var_epi32((Register)AT(table), (Register)index,
                                           (Register)AT(table + 16));
#elif VECTOR_BYTES == 32
    __m256 quarters[4], second = (__m256)(index << 28), upper = (__m256)(index << 27);
    for (int i = 0; i < 4; i++)
        quarters[i] = _mm256_permutevar8x32_ps((__m256)AT(table + 8 * i), (Register)index);
    return (Ints)_mm256_blendv_ps(_mm256_blendv_ps(quarters[0], quarters[1], second),
                                  _mm256_blendv_ps(quarters[2], quarters[3], second), upper);
#elif defined(__aarch64__)
    uint8x16_t bytes = (uint8x16_t)((index & 31) * 0x04040404 + 0x03020100);
    uint8x16_t lower = vqtbl4q_u8(vld1q_u8_x4((const uint8_t *)table), bytes);
    return (Ints)vqtbx4q_u8(lower, vld1q_u8_x4((const uint8_t *)(table + 16)), bytes ^ 64);
#else
    Ints entries;
    EACH_LANE(i) entries[i] = table[index[i] & 31];
    return entries;
#endif
}

INLINE Floats to_floats(Ints a) { return __builtin_convertvector(a, Floats); }
INLINE Ints truncated(Floats a) { return __builtin_convertvector(a, Ints); }

/* Integer division toward zero. It is exact while |a| + b < 2^24: the quotient is then further from
 * the next integer than rounding can move it. */
INLINE Ints divide(Ints a, Ints b) { return truncated(to_floats(a) / to_floats(b)); }

/* A float's bits hold its exponent, plus a bias, above its mantissa. */
enum { FLOAT_MANTISSA_BITS = 23, FLOAT_BIAS = 127 };

/* Of a positive integer below 2^24. */
INLINE Ints floor_log2(Ints a) { return ((Ints)to_floats(a) >> FLOAT_MANTISSA_BITS) - FLOAT_BIAS; }

/* A bit for each lane that is negative. */
INLINE unsigned sign_bits(Ints a) {
#if VECTOR_BYTES == 64
    return _mm512_movepi32_mask((Register)a);
#elif VECTOR_BYTES == 32
    return _mm256_movemask_ps((__m256)a);
#elif defined(__SSE2__)
    return _mm_movemask_ps((__m128)a);
#elif defined(__aarch64__)
    return vaddvq_u32((uint32x4_t)(a >> 31 & (Ints){1, 2, 4, 8}));
#else
    unsigned bits = 0;
    EACH_LANE(i) bits |= (unsigned)(a[i] < 0) << i;
    return bits;
#endif
}

/* A bit for each of 64 values whose magnitude is at least `least`, which is above 0. */
INLINE uint64_t at_least(const int16_t *values, int least) {
    uint64_t bits = 0;
#if defined(__SSE2__)
    const __m128i high = _mm_set1_epi16((int16_t)(least - 1)), low = _mm_set1_epi16(1 - least);
    for (int i = 0; i < 64; i += 16) {
        __m128i a = _mm_loadu_si128((const void *)(values + i));
        __m128i b = _mm_loadu_si128((const void *)(values + i + 8));
        a = _mm_cmpgt_epi16(a, high) | _mm_cmplt_epi16(a, low);
        b = _mm_cmpgt_epi16(b, high) | _mm_cmplt_epi16(b, low);
        bits |= (uint64_t)_mm_movemask_epi8(_mm_packs_epi16(a, b)) << i;
    }
#elif defined(__aarch64__)
    const uint16x8_t places = {1, 2, 4, 8, 16, 32, 64, 128};
    for (int i = 0; i < 64; i += 8) {
        uint16x8_t are = vcgeq_s16(vqabsq_s16(vld1q_s16(values + i)), vdupq_n_s16((int16_t)least));
        bits |= (uint64_t)vaddvq_u16(are & places) << i;
    }
#else
    for (int i = 0; i < 64; i++) bits |= (uint64_t)(values[i] >= least || values[i] <= -least) << i;
#endif
    return bits;
}

/* How many of 32 values are below `limit`. With `of_half`, none of the last 16 is. */
INLINE int count_below(const int16_t *values, int16_t limit, bool of_half) {
#ifdef X86
    __m256i half =
        _mm256_cmpgt_epi16(_mm256_set1_epi16(limit), _mm256_loadu_si256((const void *)values));
    if (of_half) return __builtin_popcount(_mm256_movemask_epi8(half)) >> 1;
#endif
#if VECTOR_BYTES == 64
    return __builtin_popcount(
        _mm512_cmpgt_epi16_mask(_mm512_set1_epi16(limit), _mm512_loadu_si512(values)));
#elif VECTOR_BYTES == 32
    const Shorts *halves = (const Shorts *)values;
    __m256i below =
        _mm256_packs_epi16((Register)(halves[0] < limit), (Register)(halves[1] < limit));
    return __builtin_popcount(_mm256_movemask_epi8(below));
#elif defined(__aarch64__)
    const Shorts *parts = (const Shorts *)values;
    Shorts below = (parts[0] < limit) + (parts[1] < limit);
    if (!of_half) below += (parts[2] < limit) + (parts[3] < limit);
    return -vaddvq_s16((int16x8_t)below);
#else
    int16_t count = 0;
    (void)of_half;
#pragma GCC unroll 1 /* unrolled, it is no longer vectorised */
    for (int i = 0; i < 32; i++) count += values[i] < limit;
    return count;
#endif
}

#endif
