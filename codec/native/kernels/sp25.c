/* The Said-Pearlman coder. The twin of iwt/coders/sp25.py, whose names it keeps. */
#include <stdlib.h>

#include "kernels.h"
#include "simd.h"

enum {
    TABLE_BITS = 15,
    INCREMENT = 64,
    COUNT_LIMIT = 1 << 17,
    FIRST_INTERVAL = 64,
    LAST_INTERVAL = 8192,
    MAGNITUDE_LIMIT = 1 << 24,
    MARGIN = 2,
};

#define OCTAVE(n) (1u << (n))
static const uint32_t CLASS_BASE[SP25_CLASSES] = {
    0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, OCTAVE(6), OCTAVE(7), OCTAVE(8), OCTAVE(9), OCTAVE(10),
    OCTAVE(11), OCTAVE(12), OCTAVE(13), OCTAVE(14), OCTAVE(15), OCTAVE(16), OCTAVE(17), OCTAVE(18),
    OCTAVE(19), OCTAVE(20), OCTAVE(21), OCTAVE(22), OCTAVE(23), OCTAVE(24), OCTAVE(25)};
static const uint8_t RAW_BITS[SP25_CLASSES] = {0,  1,  1,  1,  2,  2,  3,  3,  4,  4,  5,
                                               5,  7,  8,  9,  10, 11, 12, 13, 14, 15, 16,
                                               17, 18, 19, 20, 21, 22, 23, 24, 25, 32};

typedef struct {
    int32_t counts[SP25_CONTEXTS][SP25_CLASSES];
    /* The last point of each class's interval. It is stored in place of the next one's start,
     * which does not fit 16 signed bits. One entry before each row holds -1. */
    int16_t last[SP25_CONTEXTS][2 * SP25_CLASSES];
    int32_t totals[SP25_CONTEXTS]; /* of the counts that the table was made from */
    int64_t coded, next_table;
    int32_t *above, *two_above, *other, *activity; /* rows */
    int32_t rows[];
} Model;

INLINE int16_t *last_points(Model *model, int context) { return model->last[context] + SP25_CLASSES; }

static void make_tables(Model *model, int classes) {
    for (int context = 0; context < SP25_CONTEXTS; context++) {
        int32_t *counts = model->counts[context], total = 0;
        for (int k = 0; k < SP25_CLASSES; k++) total += counts[k];
        if (total == model->totals[context]) continue;
        int16_t *last = last_points(model, context);
        uint64_t ratio = ((uint64_t)((1 << TABLE_BITS) - classes) << 32) / (uint32_t)total, below = 0;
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

static Model *new_model(const Subband *band) {
    size_t pitch = band->values.columns + 2 * MARGIN;
    Model *model = calloc(1, sizeof *model + 4 * pitch * sizeof(int32_t));
    if (!model) return NULL;
    model->above = model->rows + MARGIN;
    model->two_above = model->above + pitch;
    model->other = model->two_above + pitch;
    model->activity = model->other + pitch;
    for (int context = 0; context < SP25_CONTEXTS; context++) {
        int16_t *last = last_points(model, context);
        last[-1] = -1;
        for (int k = 0; k < SP25_CLASSES; k++) last[k] = INT16_MAX;
        memcpy(model->counts[context], band->prior + context * SP25_CLASSES,
               band->classes * sizeof(int32_t));
    }
    return model;
}

INLINE uint32_t magnitude(int32_t value) { return value < 0 ? -(uint32_t)value : (uint32_t)value; }

/* `count` magnitudes from row `y` of `plane`, zero outside it. */
static void load_magnitudes(int32_t *restrict out, int count, const Plane *plane, int y) {
    int inside = plane->data && y < plane->rows ? MIN(count, plane->columns) : 0;
    if (inside && plane->itemsize == 2) {
        const int16_t *row = plane_row(plane, y);
        for (int x = 0; x < inside; x++) out[x] = abs(row[x]);
    } else if (inside) {
        const int32_t *row = plane_row(plane, y);
        for (int x = 0; x < inside; x++) out[x] = (int32_t)MIN(magnitude(row[x]), MAGNITUDE_LIMIT);
    }
    memset(out + inside, 0, (count - inside) * sizeof *out);
}

/* Leaves the activity of each sample of row `y` in the model, and its tables up to date. */
static void begin_row(Model *model, const Subband *band, int y) {
    const int count = band->values.columns, weight = band->earlier_weight, shift = band->shift;
    if (model->coded >= model->next_table) make_tables(model, band->classes);
    model->coded += count;
    int32_t *restrict above = model->two_above, *restrict two_above = model->above;
    int32_t *restrict other = model->other, *restrict activity = model->activity;
    model->above = above, model->two_above = two_above;
    if (y) load_magnitudes(above, count, &band->values, y - 1);
    load_magnitudes(activity, count, &band->sibling, y);
    load_magnitudes(other, (count + 1) / 2, &band->parent, y / 2);
    for (ptrdiff_t x = 0; x < (count + 1) / 2; x++)
        activity[2 * x] += other[x], activity[2 * x + 1] += other[x];
    load_magnitudes(other, count, &band->earlier, y);
    for (ptrdiff_t x = 0; x < count; x++) {
        int32_t sum = activity[x] + weight * other[x] + 3 * above[x] + above[x - 2] + above[x + 2] +
                      2 * (above[x - 1] + above[x + 1] + two_above[x]);
        activity[x] = MIN(sum >> shift, SP25_ACTIVITIES - 1);
    }
}

INLINE int class_of(uint32_t size) {
    /* A float's exponent and first mantissa bit are the half octave, and this form vectorises. */
    float exact = (float)(int32_t)(size >> 24 ? size >> 8 : size);
    int32_t pattern;
    memcpy(&pattern, &exact, 4);
    int half_octave = (pattern >> 22) - 2 * 127 + (size >> 24 ? 16 : 0);
    return size < 4 ? (int)size : size < 64 ? half_octave : MIN(half_octave / 2 + 6, SP25_CLASSES - 1);
}

INLINE void encode_row(Encoders *out, Model *model, const Subband *band, int y, int size) {
    const void *row = plane_row(&band->values, y);
    const uint8_t *contexts = band->contexts;
    const int32_t *activity = model->activity;
    int32_t *restrict classes = model->other;
    const int count = band->values.columns, stream_mask = out->count - 1, top = band->classes - 1;
#define VALUE(x) (size == 2 ? ((const int16_t *)row)[x] : ((const int32_t *)row)[x])
    for (int x = 0; x < count; x++) classes[x] = MIN(class_of(magnitude(VALUE(x))), top);
    BitWriter bits = out->bits;
    for (int x = 0; x < count; x++) {
        int32_t value = VALUE(x);
        int k = classes[x], context = contexts[activity[x]];
        const int16_t *last = last_points(model, context) + k;
        range_encode(out->streams + (x & stream_mask), (last[-1] + 1) << (PRECISION - TABLE_BITS),
                     (last[0] - last[-1]) << (PRECISION - TABLE_BITS));
        model->counts[context][k] += INCREMENT;
        put_bits(&bits, (magnitude(value) - CLASS_BASE[k]) << 1 | (value < 0), RAW_BITS[k]);
    }
    out->bits = bits;
}

INLINE void decode_row(Decoders *in, Model *model, const Subband *band, int y, int size) {
    void *row = plane_row(&band->values, y);
    const uint8_t *contexts = band->contexts;
    const int32_t *activity = model->activity;
    const int count = band->values.columns, stream_mask = in->count - 1;
    BitReader bits = in->bits;
    for (int x = 0; x < count; x++) {
        RangeDecoder *stream = in->streams + (x & stream_mask);
        int context = contexts[activity[x]];
        const int16_t *last = last_points(model, context);
        int k = count_below(last, (int16_t)range_peek(stream, TABLE_BITS));
        range_consume(stream, (last[k - 1] + 1) << (PRECISION - TABLE_BITS),
                      (last[k] - last[k - 1]) << (PRECISION - TABLE_BITS));
        model->counts[context][k] += INCREMENT;
        uint32_t raw = get_bits(&bits, RAW_BITS[k]), sign = -(raw & 1);
        int32_t value = (int32_t)(((CLASS_BASE[k] + (raw >> 1)) ^ sign) - sign);
        if (size == 2) ((int16_t *)row)[x] = (int16_t)value;
        else ((int32_t *)row)[x] = value;
    }
    in->bits = bits;
}

bool KERNEL(sp25_encode)(Encoders *out, const Subband *band) {
    Model *model = new_model(band);
    if (!model) return false;
    for (int y = 0; y < band->values.rows; y++) {
        begin_row(model, band, y);
        if (band->values.itemsize == 2) encode_row(out, model, band, y, 2);
        else encode_row(out, model, band, y, 4);
    }
    free(model);
    return true;
}

bool KERNEL(sp25_decode)(Decoders *in, const Subband *band) {
    Model *model = new_model(band);
    if (!model) return false;
    for (int y = 0; y < band->values.rows; y++) {
        begin_row(model, band, y);
        if (band->values.itemsize == 2) decode_row(in, model, band, y, 2);
        else decode_row(in, model, band, y, 4);
    }
    free(model);
    return true;
}
