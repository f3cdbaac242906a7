/* Vectors as wide as the instruction set that this file is compiled for. Operators come from the
 * compiler's vector extension; only what they cannot say is written for each instruction set. */
#ifndef IWT_SIMD_H
#define IWT_SIMD_H

#include <stdint.h>
#include <string.h>

#if defined(__AVX512BW__)
#include <immintrin.h>
#define VECTOR_BYTES 64
#elif defined(__AVX2__)
#include <immintrin.h>
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

#define LANES (VECTOR_BYTES / 4)
#define INLINE static inline __attribute__((always_inline))

/* Both may sit at any address and alias anything. */
typedef int32_t Ints __attribute__((vector_size(VECTOR_BYTES), aligned(1), may_alias));
typedef int16_t Shorts __attribute__((vector_size(VECTOR_BYTES), aligned(1), may_alias));

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* How many of 32 ascending values are below `limit`. The last one is not. */
INLINE int count_below(const int16_t *values, int16_t limit) {
#if VECTOR_BYTES == 64
    return __builtin_popcount(
        _mm512_cmpgt_epi16_mask(_mm512_set1_epi16(limit), _mm512_loadu_si512(values)));
#elif VECTOR_BYTES == 32
    const Shorts *halves = (const Shorts *)values;
    __m256i below = _mm256_packs_epi16((__m256i)(halves[0] < limit), (__m256i)(halves[1] < limit));
    return __builtin_popcount(_mm256_movemask_epi8(below));
#else
    int16_t count = 0;
    for (int i = 0; i < 32; i++) count += values[i] < limit;
    return count;
#endif
}

#endif
