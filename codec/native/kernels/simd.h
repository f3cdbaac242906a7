/* Vectors as wide as the instruction set that this file is compiled for. Operators come from the
 * compiler's vector extension; only what they cannot say is written for each instruction set.
 * There are no gathers: on many processors they are slower than a loop of loads. */
#ifndef IWT_SIMD_H
#define IWT_SIMD_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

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
#endif

#define LANES (VECTOR_BYTES / 4)
#define INLINE static inline __attribute__((always_inline))
#define EACH_LANE(i) for (int i = 0; i < LANES; i++)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* They may sit at any address and alias anything. */
#define VECTOR(bytes) __attribute__((vector_size(bytes), aligned(1), may_alias))
typedef int16_t Shorts VECTOR(VECTOR_BYTES);
typedef int16_t HalfShorts VECTOR(VECTOR_BYTES / 2);
typedef int32_t Ints VECTOR(VECTOR_BYTES);
typedef uint32_t Uints VECTOR(VECTOR_BYTES);
typedef float Floats VECTOR(VECTOR_BYTES);
typedef uint64_t Ulongs VECTOR(VECTOR_BYTES);
typedef int64_t Longs VECTOR(VECTOR_BYTES);
typedef double Doubles VECTOR(VECTOR_BYTES);

#define AT(pointer) (*(Ints *)(pointer))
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
#else
INLINE Ints minimum(Ints a, Ints b) { return CHOOSE(a < b, a, b); }
INLINE Ints maximum(Ints a, Ints b) { return CHOOSE(a > b, a, b); }
INLINE Ints absolute(Ints a) { return maximum(a, -a); }
#endif

INLINE Ints clamp(Ints a, int32_t low, int32_t high) { return minimum(maximum(a, splat(low)), splat(high)); }

/* A bit for each lane that is negative. */
INLINE unsigned sign_bits(Ints a) {
#if VECTOR_BYTES == 64
    return _mm512_movepi32_mask((Register)a);
#elif VECTOR_BYTES == 32
    return _mm256_movemask_ps((__m256)a);
#else
    unsigned bits = 0;
    EACH_LANE(i) bits |= (unsigned)(a[i] < 0) << i;
    return bits;
#endif
}

/* How many of 32 values are below `limit`. */
INLINE int count_below(const int16_t *values, int16_t limit) {
#if VECTOR_BYTES == 64
    return __builtin_popcount(
        _mm512_cmpgt_epi16_mask(_mm512_set1_epi16(limit), _mm512_loadu_si512(values)));
#elif VECTOR_BYTES == 32
    const Shorts *halves = (const Shorts *)values;
    __m256i below = _mm256_packs_epi16((Register)(halves[0] < limit), (Register)(halves[1] < limit));
    return __builtin_popcount(_mm256_movemask_epi8(below));
#else
    int16_t count = 0;
#pragma GCC unroll 1 /* unrolled, it is no longer vectorised */
    for (int i = 0; i < 32; i++) count += values[i] < limit;
    return count;
#endif
}

#endif
