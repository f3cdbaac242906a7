/* Multiples of rows in the field of 2^16 elements. The twin of iwt/container/parity/field.py. */
#include "kernels.h"
#include "simd.h"

#if defined(__AVX2__)
enum { STEP = 32 };
#else
enum { STEP = 16 };
#endif
typedef uint8_t Run VECTOR(STEP);
typedef uint8_t Sixteen VECTOR(16);

INLINE Run picked(Sixteen table, Run places) {
#if defined(__AVX2__)
    return (Run)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256((__m128i)table), (__m256i)places);
#elif defined(__aarch64__)
    return (Run)vqtbl1q_u8((uint8x16_t)table, (uint8x16_t)places);
#else
    Run entries;
    for (int i = 0; i < STEP; i++) entries[i] = table[places[i]];
    return entries;
#endif
}

static void add_multiple(uint8_t *target, const uint8_t *source, int length, uint32_t factor) {
    static const Sixteen numbers = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    Sixteen lows[4] = {{0}}, highs[4] = {{0}}; /* of the product with each four bits of a word */
    for (int bit = 0; bit < 16; bit++, factor = factor << 1 ^ (factor >> 15) * 0x1002D) {
        Sixteen has = (Sixteen)((numbers & (uint8_t)(1 << bit % 4)) != 0);
        lows[bit / 4] ^= has & (uint8_t)factor, highs[bit / 4] ^= has & (uint8_t)(factor >> 8);
    }
    for (int start = 0; start < length; start += 64)
        for (int at = start; at < start + 32; at += STEP) {
            Run low = *(const Run *)(source + at), high = *(const Run *)(source + at + 32);
            Run a = low & 15, b = low >> 4, c = high & 15, d = high >> 4;
#define PRODUCT(t) (picked(t[0], a) ^ picked(t[1], b) ^ picked(t[2], c) ^ picked(t[3], d))
            *(Run *)(target + at) ^= PRODUCT(lows), *(Run *)(target + at + 32) ^= PRODUCT(highs);
        }
}

void KERNEL(add_multiples)(const Plane *target, const Plane *source, const uint16_t *factors) {
    for (int y = 0; y < target->rows; y++)
        add_multiple(plane_row(target, y), plane_row(source, y), target->columns, factors[y]);
}
