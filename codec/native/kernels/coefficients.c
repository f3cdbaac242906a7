/* Codes a plane of JPEG's coefficients. The twin of iwt/coders/coefficients/coding.py and
 * network.py. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "coefficient_blocks.h"
#include "coefficient_contexts.h"
#include "jpeg.h"
#include "kernels.h"
#include "simd.h"
#include "streams.h"

enum { ENDS, IS_ZERO, IS_NEGATIVE, MAGNITUDES, TOP_BITS = 12, SECOND_BITS = 20, OF_A_SIGN = 32 };
enum { MOST_VECTORS = WIDE_HIDDEN / LANES };
enum {
    PROBABILITY_BITS = 16,
    HIDDEN_LIMIT = 2047 << 16, /* in the high half of a lane */
    LOGIT_SHIFT = 13,          /* from a sum of products to a place in `chances` */
    ERROR_SHIFT = 5,           /* so that an error fits half a lane, as a hidden value does */
    MOST_MAGNITUDE_BITS = 14,  /* after the leading one */
};

/* Known when it is compiled, so that each design has code of its own. */
typedef struct {
    int contexts, vectors;
    bool is_decoding;
} Shape;

/* The range coder's two numbers are held here, where no store to the weights can alias them. */
typedef struct {
    Encoders *out;
    Decoders *in;
    uint64_t point, range;
    int32_t *rows, *outputs;
    const uint16_t *chances;
    int row_shift, output_shift;
    bool learns;
} Coder;

/* Each hidden value is in the high half of its lane, where it meets the high half of a weight. */
typedef struct {
    Ints hidden[MOST_VECTORS], blame[MOST_VECTORS];
    int32_t *outputs;
    int rows[ALL];
} Forecast;

INLINE bool code_answer(Coder *c, Shape s, uint32_t chance, bool answer) {
    uint64_t scale = c->range >> PRECISION, boundary = scale * (((1 << PROBABILITY_BITS) - chance)
                                                                << (PRECISION - PROBABILITY_BITS));
    if (s.is_decoding) {
        answer = c->point >= boundary;
        c->point -= ONLY_IF(answer, boundary);
    } else {
        c->out->carry[0][0] +=
            __builtin_add_overflow(c->point, ONLY_IF(answer, boundary), &c->point);
    }
    c->range = boundary + ONLY_IF(answer, (scale << PRECISION) - 2 * boundary);
    if (__builtin_expect(c->range >> 32 == 0, 0)) {
        if (!s.is_decoding) write_word(c->out, 0, (uint32_t)(c->point >> 32));
        c->point <<= 32, c->range <<= 32;
        if (s.is_decoding && c->in->next[0] < c->in->end[0]) c->point |= *c->in->next[0]++;
    }
    return answer;
}

INLINE int32_t *row_of(const Coder *c, Shape s, const Forecast *f, int context) {
    return c->rows + (GROUP * CONTEXT_STARTS[context] + f->rows[context]) * LANES * s.vectors;
}

INLINE void foresee(const Coder *c, Shape s, Forecast *f, int output_set) {
    Ints sums[MOST_VECTORS] = {{0}};
#pragma GCC unroll 32
    for (int context = 0; context < s.contexts; context++)
        for (int i = 0; i < s.vectors; i++) sums[i] += AT(row_of(c, s, f, context) + LANES * i);
    for (int i = 0; i < s.vectors; i++) {
        f->hidden[i] = clamp(sums[i], 0, HIDDEN_LIMIT) & ~0xFFFF;
        f->blame[i] = splat(0);
    }
    f->outputs = c->outputs + output_set * NODES * LANES * s.vectors;
}

INLINE bool ask(Coder *c, Shape s, Forecast *f, int node, bool answer) {
    int32_t *weights = f->outputs + node * LANES * s.vectors;
    Ints sums = splat(0);
    for (int i = 0; i < s.vectors; i++)
        sums += pair_products(AT(weights + LANES * i), f->hidden[i]);
    int logit = total_of(sums) >> LOGIT_SHIFT,
        chance = c->chances[MIN(MAX(logit, -LOGITS), LOGITS) + LOGITS];
    answer = code_answer(c, s, chance, answer);
    if (!c->learns) return answer;
    int rounded = ((answer << PROBABILITY_BITS) - chance + (1 << (ERROR_SHIFT - 1))) >> ERROR_SHIFT;
    Ints error = splat((int32_t)((uint32_t)rounded << 16));
    for (int i = 0; i < s.vectors; i++) {
        f->blame[i] += pair_products(AT(weights + LANES * i), error);
        AT(weights + LANES * i) += pair_products(f->hidden[i], error) >> c->output_shift;
    }
    return answer;
}

INLINE void finish(const Coder *c, Shape s, Forecast *f) {
    if (!c->learns) return;
    for (int i = 0; i < s.vectors; i++)
        f->blame[i] =
            f->blame[i] >> c->row_shift & (f->hidden[i] > 0) & (f->hidden[i] < HIDDEN_LIMIT);
#pragma GCC unroll 32
    for (int context = 0; context < s.contexts; context++)
        for (int i = 0; i < s.vectors; i++) AT(row_of(c, s, f, context) + LANES * i) += f->blame[i];
}

INLINE int code_value(Coder *c, Shape s, Forecast *f, int value) {
    if (ask(c, s, f, IS_ZERO, !value)) return 0;
    int is_negative = ask(c, s, f, IS_NEGATIVE, value < 0), size = abs(value), bits = 0, found = 1;
    int nodes = MAGNITUDES + OF_A_SIGN * is_negative;
    while (bits < MOST_MAGNITUDE_BITS && ask(c, s, f, nodes + MIN(bits, 11), size >> (bits + 1)))
        bits++;
    if (bits-- > 0) {
        found = 2 + ask(c, s, f, nodes + TOP_BITS + MIN(bits, 7), size >> bits & 1);
        if (bits-- > 0) {
            int node = SECOND_BITS + 2 * MIN(bits, 5) + found - 2;
            found = 2 * found + ask(c, s, f, nodes + node, size >> bits & 1);
            while (bits-- > 0)
                found =
                    2 * found + code_answer(c, s, 1 << (PROBABILITY_BITS - 1), size >> bits & 1);
        }
    }
    return (found ^ -is_negative) + is_negative; /* negates it without a branch */
}

INLINE void code_block(Coder *coder, Shape s, Tables *t, Contexts *c, const int *steps,
                       int16_t *block, Coded *own) {
    const uint64_t nonzero = s.is_decoding ? 0 : at_least(block, 1);
    Forecast f;
    own->nonzero = 0;
    memset(own->bottoms, 0, sizeof own->bottoms), memset(own->rights, 0, sizeof own->rights);
    for (int k = 1; k < 64; k++) {
        find_rows(t, c, k, false, s.contexts, f.rows);
        foresee(coder, s, &f, 2 * (c->kind > 0));
        bool ends = !c->zeros && ask(coder, s, &f, ENDS, !(nonzero >> k));
        int value =
            ends ? 0 : c->flip * code_value(coder, s, &f, s.is_decoding ? 0 : c->flip * block[k]);
        finish(coder, s, &f);
        if (ends) break;
        if (s.is_decoding) block[k] = (int16_t)value;
        note(t, c, own, k, value, s.contexts);
    }
    find_rows(t, c, 0, true, s.contexts, f.rows);
    foresee(coder, s, &f, 2 * (c->kind > 0) + 1);
    int error = code_value(coder, s, &f, c->flip * (block[0] - c->base));
    finish(coder, s, &f);
    if (s.is_decoding) block[0] = (int16_t)(c->base + c->flip * error);
    t->values[ORIGIN] = dequantized(block[0], steps[0]);
    add_to_edges(own, t->places, t->values[ORIGIN]);
    t->sizes[ORIGIN] = own->level_error = dequantized(abs(error), steps[0]);
    for (int v = 0; v < 8; v++) {
        EIGHT(own->values + 8 * v) = EIGHT(t->values + ORIGIN + PITCH * v);
        if (s.contexts == FEW) continue;
        Eight sizes = EIGHT(t->sizes + ORIGIN + PITCH * v);
        Eight beside = EIGHT(c->left->spread + 8 * v) + EIGHT(c->above_right->spread + 8 * v);
        EIGHT(own->spread + 8 * v) =
            (8 * sizes + 3 * EIGHT(c->above->spread + 8 * v) + 2 * beside) >> 3;
        EIGHT(t->trend + 8 * v) += sizes - (EIGHT(t->trend + 8 * v) >> 6);
    }
}

/* `lines` holds three rows of blocks, each with two of zeros before it and one after. */
INLINE void code_plane(Coder *shared, Shape s, const Coefficients *given, Tables *t, Coded *lines) {
    const BlockPlane *plane = given->planes;
    const int pitch = plane->columns + 3, references = s.contexts == FEW    ? 0
                                                       : s.contexts == SOME ? 1
                                                                            : 2;
    Coder coder = *shared;
    for (int y = 0; y < plane->rows; y++) {
        coder.learns = y % given->period == 0;
        Coded *own = lines + y % 3 * pitch + 2;
        const Coded *above = lines + (y + 2) % 3 * pitch + 2,
                    *far = lines + (y + 1) % 3 * pitch + 2;
        for (int x = 0; x < plane->columns; x++) {
            Contexts c = {above + x, own + x - 1, above + x - 1,      above + x + 1,
                          far + x,   own + x - 2, .kind = given->kind};
            for (int n = 0; n < MIN(c.kind, references); n++)
                find_reference(plane + 1 + n, plane, y, x, t->references[n] + ORIGIN);
            start_block(t, &c, y, x);
            code_block(&coder, s, t, &c, plane->steps, plane->blocks[y * plane->columns + x],
                       own + x);
        }
    }
    *shared = coder;
}

#define DESIGN(name, contexts, hidden, is_decoding)                                            \
    static __attribute__((noinline)) void name(Coder *c, const Coefficients *given, Tables *t, \
                                               Coded *lines) {                                 \
        code_plane(c, (Shape){contexts, hidden / LANES, is_decoding}, given, t, lines);        \
    }
DESIGN(encode_few, FEW, NARROW_HIDDEN, false)
DESIGN(decode_few, FEW, NARROW_HIDDEN, true)
DESIGN(encode_some, SOME, NARROW_HIDDEN, false)
DESIGN(decode_some, SOME, NARROW_HIDDEN, true)
DESIGN(encode_all, ALL, WIDE_HIDDEN, false)
DESIGN(decode_all, ALL, WIDE_HIDDEN, true)

bool KERNEL(coefficients_code)(Encoders *out, Decoders *in, const Coefficients *given) {
    Coded *lines = calloc(3 * (given->planes->columns + 3), sizeof *lines);
    if (!lines) return false;
    uint64_t *point = in ? *in->offset : *out->lower, *range = in ? *in->range : *out->range;
    Coder coder = {out,
                   in,
                   *point,
                   *range,
                   given->rows,
                   given->outputs,
                   given->chances,
                   given->row_shift,
                   given->output_shift,
                   true};
    Tables tables;
    start_tables(&tables, given->planes);
    void (*code)(Coder *, const Coefficients *, Tables *, Coded *);
    if (given->contexts == FEW)
        code = in ? decode_few : encode_few;
    else if (given->contexts == SOME)
        code = in ? decode_some : encode_some;
    else
        code = in ? decode_all : encode_all;
    code(&coder, given, &tables, lines);
    *point = coder.point, *range = coder.range;
    free(lines);
    return true;
}
