/* Multiples of rows in the field of 2^16 elements. The twin of iwt/container/parity/field.py. */
#include <stdint.h>

#include "basics.h"
#include "kernels.h"
#include "plane.h"
#include "simd.h"

enum { POLYNOMIAL = 0x1002D }; /* x^16 + x^5 + x^3 + x^2 + 1, by which products are reduced */

/* One byte of the products with words that have these bytes. */
INLINE Octets product(const Sixteen tables[4], Octets low, Octets high) {
    return picked(tables[0], low & 15) ^ picked(tables[1], low >> 4) ^
           picked(tables[2], high & 15) ^ picked(tables[3], high >> 4);
}

static void add_multiple(uint8_t *target, const uint8_t *source, int length, uint32_t factor) {
    static const Sixteen numbers = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    Sixteen lows[4] = {{0}}, highs[4] = {{0}}; /* of the product with each four bits of a word */
    for (int bit = 0; bit < 16; bit++) {
        Sixteen has = (Sixteen)((numbers & (uint8_t)(1 << bit % 4)) != 0);
        lows[bit / 4] ^= has & (uint8_t)factor, highs[bit / 4] ^= has & (uint8_t)(factor >> 8);
        factor = factor << 1 ^ (factor >> 15) * POLYNOMIAL; /* times x */
    }
    for (int start = 0; start < length; start += 64) {
#if VECTOR_BYTES == 64 /* each half of a vector does the same work, and one of them is kept */
        Register words = _mm512_loadu_si512(source + start);
        Octets low = (Octets)_mm512_shuffle_i64x2(words, words, 0x44);
        Octets high = (Octets)_mm512_shuffle_i64x2(words, words, 0xEE);
        *(Octets *)(target + start) ^= (Octets)_mm512_mask_blend_epi64(
            0xF0, (Register)product(lows, low, high), (Register)product(highs, low, high));
#else
        for (int at = start; at < start + 32; at += VECTOR_BYTES) {
            Octets low = *(const Octets *)(source + at), high = *(const Octets *)(source + at + 32);
            *(Octets *)(target + at) ^= product(lows, low, high);
            *(Octets *)(target + at + 32) ^= product(highs, low, high);
        }
#endif
    }
}

void KERNEL(add_multiples)(const Plane *target, const Plane *source, const uint16_t *factors) {
    for (int y = 0; y < target->rows; y++)
        add_multiple(plane_row(target, y), plane_row(source, y), target->columns, factors[y]);
}
