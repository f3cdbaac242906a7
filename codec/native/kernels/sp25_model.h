/* The Said-Pearlman coder's adaptive tables, and classes to and from the range coders by them.
 * The rows of sp25.c and of sp25_narrow.h share it. */
#ifndef IWT_SP25_MODEL_H
#define IWT_SP25_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "range.h"
#include "simd.h"
#include "streams.h"

enum {
    TABLE_BITS = 15,
    INCREMENT = 64,
    COUNT_LIMIT = 1 << 17,
    FIRST_INTERVAL = 64,
    LAST_INTERVAL = 8192,
    MARGIN = 32, /* spare samples on both sides of a row, for neighbours and whole vectors */
};

typedef struct {
    int32_t counts[SP25_CONTEXTS][SP25_CLASSES];
    /* The last point of each class's interval. It is stored in place of the next one's start,
     * which does not fit 16 signed bits. So the entry before a row's first, plus one, is 0 in 15
     * bits. */
    int16_t before[SP25_CLASSES], last[SP25_CONTEXTS][SP25_CLASSES];
    int32_t totals[SP25_CONTEXTS]; /* of the counts that the table was made from */
    int64_t coded, next_table;
    int32_t *above, *two_above, *values, *other, *cells, *pairs; /* rows */
    _Alignas(64) int32_t rows[];
} Model;

SHARED void make_tables(Model *model, int classes) {
    for (int context = 0; context < SP25_CONTEXTS; context++) {
        int32_t *counts = model->counts[context], total = 0;
        for (int k = 0; k < SP25_CLASSES; k++) total += counts[k];
        if (total == model->totals[context]) continue;
        int16_t *last = model->last[context];
        uint64_t ratio = ((uint64_t)((1 << TABLE_BITS) - classes) << 32) / (uint32_t)total,
                 below = 0;
        for (int k = 0; k < classes - 1; k++) {
            below += (uint32_t)counts[k];
            last[k] = (int16_t)(k + (int)(below * ratio >> 32));
        }
        model->totals[context] = total;
        if (total > COUNT_LIMIT) {
            for (int k = 0; k < SP25_CLASSES; k++) counts[k] = (counts[k] + 1) >> 1;
            model->totals[context] = -1;
        }
    }
    model->next_table = model->coded + MIN(MAX(model->coded / 2, FIRST_INTERVAL), LAST_INTERVAL);
}

SHARED Model *new_model(const Subband *band) {
    size_t pitch = (band->values.columns + 15) / 16 * 16 + 2 * MARGIN;
    size_t bytes = (sizeof(Model) + 6 * pitch * sizeof(int32_t) + 63) / 64 * 64;
    Model *model = aligned_alloc(64, bytes);
    if (!model) return NULL;
    memset(model, 0, bytes);
    int32_t **rows[] = {&model->above, &model->two_above, &model->values,
                        &model->other, &model->cells,     &model->pairs};
    for (int i = 0; i < 6; i++) *rows[i] = model->rows + MARGIN + i * pitch;
    model->before[SP25_CLASSES - 1] = INT16_MAX;
    for (int context = 0; context < SP25_CONTEXTS; context++) {
        for (int k = 0; k < SP25_CLASSES; k++) model->last[context][k] = INT16_MAX;
        memcpy(model->counts[context], band->prior + context * SP25_CLASSES,
               band->classes * sizeof(int32_t));
    }
    return model;
}

/* From two adjacent entries of `last`. */
INLINE Ints interval_start(Ints pairs) {
    return ((pairs + 1) & INT16_MAX) << (PRECISION - TABLE_BITS);
}
INLINE Ints interval_size(Ints pairs) {
    return (((pairs >> 16) + 1) << (PRECISION - TABLE_BITS)) - interval_start(pairs);
}

SHARED void encode_intervals(Encoders *out, const int32_t *pairs, int count) {
    const int streams = out->count, step = MIN(LANES, streams);
    int x = 0;
    for (; step == LANES && x + LANES <= count; x += LANES)
        range_encode(out, x & (streams - 1), LANES, interval_start(AT(pairs + x)),
                     interval_size(AT(pairs + x)));
    for (; x < count; x += step)
        range_encode(out, x & (streams - 1), MIN(step, count - x), interval_start(AT(pairs + x)),
                     interval_size(AT(pairs + x)));
}

/* One symbol from each of the first `active` streams. Taking each stage through all of them before
 * the next hides the latency of the division, and of moving between lanes and scalars. */
INLINE void decode_round(Decoders *in, Model *model, void *found, int first, int active,
                         bool is_narrow) {
    int32_t points[MAX_STREAMS], pairs[MAX_STREAMS], *counts = (int32_t *)model->counts;
    const int16_t *last = (const int16_t *)model->last;
    const uint16_t *narrow_cells = (const uint16_t *)model->cells + first;
    const int32_t *cells = model->cells + first;
    if (active < MAX_STREAMS) memset(pairs, 0, sizeof pairs);
    for (int i = 0; i < active; i += LANES)
        AT(points + i) = range_peek(in, i, active - i) >> (PRECISION - TABLE_BITS);
    __asm__("" : "+m"(points)); /* from memory: extracting lanes is slower */
#pragma GCC unroll 8
    for (ptrdiff_t i = 0; i < active; i++) {
        size_t cell = is_narrow ? narrow_cells[i] : (uint32_t)cells[i];
        cell += (unsigned)count_below(last + cell, (int16_t)points[i], is_narrow);
        memcpy(pairs + i, (const char *)last + 2 * cell - 2, 4);
        counts[cell] += INCREMENT;
        if (is_narrow)
            ((int16_t *)found)[first + i] = (int16_t)cell;
        else
            ((int32_t *)found)[first + i] = (int32_t)cell;
    }
    unsigned due = 0;
    for (int i = 0; i < active; i += LANES)
        due |= range_consume(in, i, active - i, interval_start(AT(pairs + i)),
                             interval_size(AT(pairs + i)));
    read_words(in, due);
}

INLINE void decode_classes(Decoders *in, Model *model, void *found, int count, bool is_narrow) {
    for (int x = 0; x < count; x += in->count) {
        int active = MIN(in->count, count - x);
        if (active == MAX_STREAMS)
            decode_round(in, model, found, x, MAX_STREAMS, is_narrow);
        else
            decode_round(in, model, found, x, active, is_narrow);
    }
}

#endif
