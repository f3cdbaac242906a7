/* The twin of iwt/coders/coefficients/blocks.py. */
#ifndef IWT_COEFFICIENT_BLOCKS_H
#define IWT_COEFFICIENT_BLOCKS_H

#include <stdint.h>
#include <string.h>

#include "basics.h"
#include "jpeg.h"
#include "simd.h"

enum { LARGEST = 16383 };

typedef int32_t Eight __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t Four __attribute__((vector_size(16)));
typedef int32_t Pair __attribute__((vector_size(8)));
#define EIGHT(pointer) (*(Eight *)(pointer))
#define MAGNITUDES(eight) (((eight) ^ (eight) >> 31) - ((eight) >> 31))

/* 8 * v + u of each coefficient. */
static const uint8_t ZIGZAG[64] = {0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,
                                   12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13, 6,  7,  14, 21, 28,
                                   35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51,
                                   58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63};
static const int32_t EDGES[2][8] = {{45, 68, 76, 86, 91, 85, 66, 37},
                                    {45, 60, 49, 34, 18, 6, -1, -2}};
static const int32_t HALVING[8][8] = {
    {128, 116, 0, -41, 0, 27, 0, -23}, {0, 52, 126, 99, 0, -44, 0, 35},
    {0, -9, 0, 61, 118, 91, 0, -44},   {0, 2, 0, -10, 0, 52, 106, 92},
    {0, 0, 0, 0, 0, 0, 0, 0},          {0, -2, 0, 7, 0, -35, -71, -62},
    {0, 4, 0, -25, -49, -38, 0, 18},   {0, -10, -25, -20, 0, 9, 0, -7}};

typedef struct {
    int32_t values[64], spread[64];
    Pair bottoms[8], rights[8]; /* the edges that its neighbours meet */
    uint64_t nonzero;
    int level_error;
} Coded;

/* A square with a margin of zeros. */
enum { PITCH = 16, ORIGIN = 2 * PITCH + 8, PADDED = 11 * PITCH + 8 };

INLINE int dequantized(int coefficient, int step) {
    return MIN(MAX(coefficient * step, -LARGEST), LARGEST);
}

/* Another component at the place of a block, and at its scale if that is half. */
SHARED void find_reference(const BlockPlane *other, const BlockPlane *own, int y, int x,
                           int32_t *square) {
    const int tall = 1 + (other->rows >= 2 * own->rows),
              wide = 1 + (other->columns >= 2 * own->columns);
    const int ys[2] = {y * (int64_t)other->rows / own->rows,
                       ((y + 1) * (int64_t)other->rows - 1) / own->rows};
    const int xs[2] = {x * other->columns / own->columns,
                       ((x + 1) * other->columns - 1) / own->columns};
    const Eight alternating = {1, -1, 1, -1, 1, -1, 1, -1};
    Eight merged[2][8];
    memset(merged, 0, tall * sizeof *merged);
    for (int j = 0; j < tall; j++) {
        for (int i = 0; i < wide; i++) {
            const int16_t *block = other->blocks[ys[j] * other->columns + xs[i]];
            Eight sums[8] = {{0}};
            for (uint64_t left = at_least(block, 1); left; left &= left - 1) {
                int k = __builtin_ctzll(left), v = ZIGZAG[k] >> 3, u = ZIGZAG[k] & 7;
                int value = dequantized(block[k], other->steps[k]);
                if (wide == 1)
                    merged[j][v][u] = value;
                else
                    sums[v] += EIGHT(HALVING[u]) * (i & u & 1 ? -value : value);
            }
            if (wide > 1 && !i) memcpy(merged[j], sums, sizeof sums);
            for (int v = 0; v < 8 && i; v++)
                merged[j][v] = (merged[j][v] + sums[v] * alternating) >> 8;
        }
    }
    for (int v = 0; v < 8; v++) {
        Eight sum = {0};
        for (int from = 0; from < 8 && tall > 1; from++)
            if (HALVING[from][v])
                sum += HALVING[from][v] * ((from + v) % 2 ? merged[0][from] - merged[1][from]
                                                          : merged[0][from] + merged[1][from]);
        EIGHT(square + PITCH * v) = merged[0][v];
        if (tall > 1) EIGHT(square + PITCH * v) = sum >> 8;
    }
    square[0] = 0;
}

#endif
