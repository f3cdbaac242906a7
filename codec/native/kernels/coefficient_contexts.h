/* The twin of iwt/coders/coefficients/contexts.py. */
#ifndef IWT_COEFFICIENT_CONTEXTS_H
#define IWT_COEFFICIENT_CONTEXTS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "coefficient_blocks.h"
#include "jpeg.h"

enum {
    LEVELS = 4096,
    HUGE_RATIO = 1 << 20, /* far past the last level, and still safe to scale */
    DC_EDGE = 45,         /* DC's weight in both rows of EDGES */
    RECIPROCAL_BITS = 16, /* a product with a step's reciprocal stands in for a division */
};

/* What follows from a coefficient's place in the zigzag. */
typedef struct {
    Four own_edges, later_edges; /* two weights for the top or bottom, then two for a side */
    int u, v, at, step, side, down, across;
    int top_weight, left_weight, is_first_column, is_first_row;
    uint32_t reciprocal;
} Place;

/* What lasts through a plane. */
typedef struct {
    uint8_t levels[LEVELS];
    Place places[64];
    int32_t trend[64];
    Pair tops[8], lefts[8];
    int32_t values[PADDED], sizes[PADDED], near[PADDED], references[2][PADDED];
} Tables;

typedef struct {
    const Coded *above, *left, *above_left, *above_right, *far_above, *far_left;
    int kind, zeros, flip, base, count, total, recent, recent_near, agreement;
    int64_t products[2], squares[2];
} Contexts;

SHARED void start_tables(Tables *t, const BlockPlane *plane) {
    memset(t, 0, sizeof *t);
    for (int value = 0; value < LEVELS; value++) {
        int bits = 32 - __builtin_clz(value + 4);
        t->levels[value] = MIN(4 * bits + ((value + 4) >> (bits - 3) & 3) - 12, GROUP - 1);
    }
    for (int k = 0; k < 64; k++) {
        int v = ZIGZAG[k] >> 3, u = ZIGZAG[k] & 7, step = plane->steps[k];
        Four edges = {EDGES[0][v], EDGES[1][v], EDGES[0][u], EDGES[1][u]};
        t->places[k] = (Place){edges,
                               edges * (1 - 2 * ((Four){v, v, u, u} & 1)),
                               u,
                               v,
                               ORIGIN + PITCH * v + u,
                               step,
                               .side = GROUP * (!u + 2 * !v),
                               .down = GROUP * (k ? MIN(v, 3) : 4),
                               .across = GROUP * (k ? MIN(u, 3) : 4),
                               .top_weight = v ? 1 : 3,
                               .left_weight = u ? 1 : 3,
                               .is_first_column = k && !u,
                               .is_first_row = k && !v,
                               .reciprocal = (1 << RECIPROCAL_BITS) / step};
    }
}

INLINE void start_block(Tables *t, const Contexts *c, int y, int x) {
    memcpy(t->tops, c->above->bottoms, sizeof t->tops);
    memcpy(t->lefts, c->left->rights, sizeof t->lefts);
    if (!y) t->tops[0] = t->lefts[0];
    if (!x) t->lefts[0] = t->tops[0];
    for (int v = 0; v < 8; v++) {
        Eight above = EIGHT(c->above->values + 8 * v), left = EIGHT(c->left->values + 8 * v);
        EIGHT(t->near + ORIGIN + PITCH * v) = MAGNITUDES(above) + MAGNITUDES(left);
        EIGHT(t->values + ORIGIN + PITCH * v) = EIGHT(t->sizes + ORIGIN + PITCH * v) = (Eight){0};
    }
    t->near[ORIGIN] = 0;
}

/* Adds a value to the edges that later blocks meet. */
INLINE void add_to_edges(Coded *own, const Place *p, int value) {
    Four parts = value * p->later_edges;
    own->bottoms[p->u] += (Pair){parts[0], parts[1]},
        own->rights[p->v] += (Pair){parts[2], parts[3]};
}

INLINE void note(Tables *t, Contexts *c, Coded *own, int k, int coefficient, int count) {
    const Place *p = t->places + k;
    const int at = p->at, step = p->step;
    const int size = MIN(abs(coefficient), LEVELS - 1), value = dequantized(coefficient, step);
    c->zeros = size ? 0 : c->zeros + 1;
    c->recent += (64 * size - c->recent) >> 2;
    if (size) {
        t->values[at] = value, t->sizes[at] = abs(value);
        Four parts = value * p->own_edges;
        t->tops[p->u] -= (Pair){parts[0], parts[1]}, t->lefts[p->v] -= (Pair){parts[2], parts[3]};
        add_to_edges(own, p, value);
        own->nonzero |= 1ull << k;
        c->count++, c->total += size;
        if (count > SOME)
            c->agreement += ((c->flip * coefficient > 0 ? 32 : -32) - c->agreement) >> 2;
    }
    if (count == FEW) return;
    c->recent_near += ((int)(t->near[at] * p->reciprocal >> 11) - c->recent_near) >> 2;
    for (int n = 0; n < MIN(c->kind, count > SOME ? 2 : 1); n++) {
        int64_t other = t->references[n][at];
        c->products[n] += value * other - (c->products[n] >> 4);
        c->squares[n] += other * other - (c->squares[n] >> 4);
    }
}

INLINE int ratio(int64_t product, int64_t divisor) {
    int64_t quotient = product / divisor;
    return (int)MIN(MAX(quotient, -HUGE_RATIO), HUGE_RATIO);
}

INLINE int cross(const int32_t *at) {
    return 3 * abs(*at) + abs(at[-1]) + abs(at[1]) + abs(at[-PITCH]) + abs(at[PITCH]);
}

INLINE int level(const Tables *t, uint64_t value) { return t->levels[MIN(value, LEVELS - 1u)]; }

/* The DC that four edges with this sum suggest, to the nearest step. C divides toward zero, so a
 * negative remainder means one less. */
INLINE int find_base(int sum, int step) {
    const int shifted = sum + 2 * DC_EDGE * step, divisor = 4 * DC_EDGE * step;
    int base = shifted / divisor - (shifted % divisor < 0);
    return MIN(MAX(base, -LARGEST), LARGEST);
}

#define SIZE(value, first_row) \
    ((first_row) + level(t, (uint64_t)abs(value) * p->reciprocal >> RECIPROCAL_BITS))
/* A value against the sign of `flip` takes the second half of its group. */
#define SIGNED(value, first_row) \
    ((first_row) + (SIZE(value, 0) >> 1) + (GROUP / 2 & (flip * (value)) >> 31))
#define BORROWED(n) \
    ratio(4 * t->references[n][at] * c->products[n], c->squares[n] + (int64_t)step * step)

INLINE void find_rows(const Tables *t, Contexts *c, int k, bool is_dc, int count, int *rows) {
    const Place *p = t->places + k;
    const int u = p->u, v = p->v, z = 8 * v + u, at = p->at, step = p->step, kind = c->kind;
    const int side = p->side, down = p->down, across = p->across;
    if (is_dc)
        c->base = find_base(t->tops[0][0] + t->tops[0][1] + t->lefts[0][0] + t->lefts[0][1], step);
    const int base = is_dc ? step * c->base : 0;
    int tops[2], lefts[2];
    for (int i = 0; i < 2; i++) {
        tops[i] = (t->tops[u][i] - DC_EDGE * base - (t->lefts[0][i] & -p->is_first_column)) >>
                  p->is_first_column;
        lefts[i] = (t->lefts[v][i] - DC_EDGE * base - (t->tops[0][i] & -p->is_first_row)) >>
                   p->is_first_row;
    }
    const int lead = tops[0] * p->top_weight + lefts[0] * p->left_weight;
    const int flip = c->flip = lead >> 31 | 1; /* -1 if it is negative, and else 1 */
    const int32_t *sizes = t->sizes + at, *values = t->values + at, *near = t->near + at;
    const int first = sizes[is_dc ? 1 : -1], second = sizes[is_dc ? PITCH : -PITCH];
    const int far = is_dc ? sizes[2] + sizes[2 * PITCH] + sizes[PITCH + 1]
                          : sizes[-2] + sizes[-2 * PITCH] + sizes[-PITCH - 1] + sizes[1 - PITCH] +
                                sizes[PITCH - 1];
    const int remaining =
        __builtin_popcountll(c->above->nonzero >> k) + __builtin_popcountll(c->left->nonzero >> k);
    rows[0] = k + 64 * kind;
    rows[1] = SIZE(4 * (first + second) + 2 * far, side);
    rows[2] = SIZE(is_dc ? 4 * (c->above->level_error + c->left->level_error)
                         : 3 * *near + near[-1] + near[1] + near[-PITCH] + near[PITCH],
                   side);
    rows[3] = SIZE(lead >> 3, side);
    rows[4] =
        is_dc ? 4 * GROUP + t->levels[c->count] : GROUP * MIN(c->zeros, 3) + t->levels[remaining];
    rows[5] = level(t, c->recent >> 2);
    rows[6] = SIGNED(tops[0] >> 3, down);
    rows[7] = SIGNED(lefts[0] >> 3, across);
    if (count == FEW) return;

    if (kind) {
        int borrowed = BORROWED(0);
        rows[8] = SIGNED(borrowed, GROUP * kind);
        rows[11] = SIZE(cross(t->references[0] + at), GROUP);
    } else {
        rows[8] = level(t, c->total);
        rows[11] =
            SIZE(4 * (abs(c->above_left->values[z]) + abs(c->above_right->values[z])) * !is_dc, 0);
    }
    rows[9] = level(t, c->recent_near >> 2);
    rows[10] = GROUP * kind + level(t, 4 * step);
    rows[12] = SIGNED(tops[1] >> 3, down);
    rows[13] = SIGNED(lefts[1] >> 3, across);
    rows[14] = SIGNED(4 * (c->above->values[z] - base), side);
    rows[15] = SIGNED(4 * (c->left->values[z] - base), side);
    rows[16] = SIZE((c->above->spread[z] + c->left->spread[z]) >> 1, 0);
    rows[17] = SIZE(t->trend[z] >> 1, 0);
    if (count == SOME) return;

    int along[2] = {0, 0}, ends[2], borrowed = kind == 2 ? BORROWED(1) : 0;
    for (int i = 0; i < 8; i++) {
        along[0] += sizes[i - u];
        along[1] += sizes[PITCH * (i - v)];
    }
    for (int i = 0; i < 2; i++) {
        uint64_t nonzero = (i ? c->left : c->above)->nonzero;
        int reach = ((nonzero ? 64 - __builtin_clzll(nonzero) : 0) - k) >> 1;
        ends[i] = MIN(MAX(reach, -4), 7) + 4;
    }
    const int beyond = abs(c->far_above->values[z]) + abs(c->far_left->values[z]);
    const int brightness = (c->above->values[0] + c->left->values[0]) >> 7;
    const int64_t corner = values[-PITCH - 1];
    const int64_t norm =
        corner * corner + (int64_t)step * step + ((first * first + second * second) >> 2);
    const int outer = corner ? ratio(4 * corner * values[-1] * values[-PITCH], norm) : 0;
    rows[18] = SIZE(4 * first, side);
    rows[19] = SIZE(4 * second, side);
    rows[20] = GROUP * MIN(c->zeros, 4) + t->levels[c->count];
    rows[21] = kind == 2 ? SIGNED(borrowed, GROUP) : SIZE(4 * beyond * !is_dc, 0);
    rows[22] = SIGNED(4 * values[-2], GROUP * MIN(v, 3));
    rows[23] = SIGNED(4 * values[-2 * PITCH], GROUP * MIN(u, 3));
    rows[24] = SIGNED(4 * values[-1], GROUP * MIN(v, 3));
    rows[25] = SIGNED(4 * values[-PITCH], GROUP * MIN(u, 3));
    rows[26] = GROUP * MIN(c->zeros, 3) + ((c->agreement + 32) >> 1);
    rows[27] = 12 * ends[0] + ends[1];
    rows[28] = kind ? SIGNED(4 * t->references[0][at], GROUP * kind)
                    : MIN(MAX(brightness + GROUP / 2, 0), GROUP - 1);
    rows[29] = SIZE(4 * along[0], GROUP * u);
    rows[30] = SIZE(4 * along[1], GROUP * v);
    rows[31] = SIGNED(outer, 0);
}

#undef SIZE
#undef SIGNED
#undef BORROWED

#endif
