/* The rows of a band of shorts with at most 16 classes and no shift, as 8-bit pictures have them.
 * Twice as many fit a vector, and a table of classes fits a register. */
#ifndef IWT_SP25_NARROW_H
#define IWT_SP25_NARROW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "plane.h"
#include "simd.h"
#include "sp25_model.h"
#include "streams.h"

enum {
    SHORT_LANES = 2 * LANES,
    NARROW_CLASSES = 16,
    SATURATED = 2047, /* one such neighbour gives the last context, and 15 fit a short */
};

INLINE bool is_narrow(const Subband *band) {
    int sizes = band->values.itemsize | band->parent.itemsize | band->sibling.itemsize |
                band->earlier.itemsize;
    return HAS_BYTE_TABLES && sizes == 2 && band->classes <= NARROW_CLASSES && !band->shift &&
           band->earlier_weight <= 2;
}

SHARED int16_t *load_shorts(void *row, int count, const Plane *plane, int y) {
    int inside = plane->data && y < plane->rows ? MIN(count, plane->columns) : 0;
    if (inside) memcpy(row, plane_row(plane, y), 2 * (size_t)inside);
    if (inside < count) memset((int16_t *)row + inside, 0, 2 * (size_t)(count - inside));
    SHORTS_AT((int16_t *)row + count) = (Shorts){0};
    return row;
}

INLINE Shorts saturated(Shorts values) {
    return absolute_shorts(clamp_shorts(values, -SATURATED, SATURATED));
}

/* Of a table whose first entry is 0. */
INLINE Shorts entries(Sixteen table, Shorts places) {
    return (Shorts)picked(table, (Octets)places);
}

INLINE Shorts narrow_raw_bits(Shorts k) {
    return entries((Sixteen){0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 7, 8, 9, 10}, k);
}

/* Twice CLASS_BASE. */
INLINE Shorts narrow_base(Shorts k) {
    Shorts low = entries((Sixteen){0, 2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128}, k);
    return low | entries((Sixteen){0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4}, k) << 8;
}

INLINE Shorts narrow_class(Shorts magnitudes) {
    const Sixteen ones = {0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7};
    const Sixteen eights = {0, 6, 8, 9, 10, 10, 11, 11, 12, 12, 12, 12, 12, 12, 12, 12};
    const Sixteen hundreds = {0, 13, 14, 14, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15};
    Shorts small = entries(ones, clamp_shorts(magnitudes, 0, 15));
    Shorts middling = entries(eights, clamp_shorts(magnitudes >> 3, 0, 15));
    return larger_shorts(larger_shorts(small, middling), entries(hundreds, magnitudes >> 7));
}

SHARED void begin_narrow_row(Model *model, const Subband *band, int y) {
    const int count = band->values.columns;
    if (model->coded >= model->next_table) make_tables(model, band->classes);
    model->coded += count;
    int32_t *swapped = model->two_above;
    model->two_above = model->above, model->above = swapped;
    int16_t *above = (int16_t *)model->above, *two_above = (int16_t *)model->two_above;
    int16_t *cells = (int16_t *)model->cells, *values = (int16_t *)model->values;
    for (int x = 0; x < count; x += SHORT_LANES)
        SHORTS_AT(above + x) = saturated(SHORTS_AT(values + x));
    const int16_t *parent = load_shorts(model->other, (count + 1) / 2, &band->parent, y / 2);
    const int16_t *sibling = load_shorts(values, count, &band->sibling, y), *earlier = sibling;
    const int16_t weight = (int16_t)band->earlier_weight;
    if (weight) earlier = load_shorts(model->pairs, count, &band->earlier, y);
    for (int x = 0; x < count; x += SHORT_LANES) {
        Shorts here = SHORTS_AT(above + x);
        Shorts near =
            SHORTS_AT(above + x - 1) + SHORTS_AT(above + x + 1) + SHORTS_AT(two_above + x);
        Ints coarser = widened(parent + x / 2);
        Shorts sum = 2 * (near + here) + here + SHORTS_AT(above + x - 2) +
                     SHORTS_AT(above + x + 2) + saturated((Shorts)(coarser | coarser << 16)) +
                     saturated(SHORTS_AT(sibling + x));
        if (weight) sum += weight * saturated(SHORTS_AT(earlier + x));
        sum += 2;
        Ints even = (Ints)to_floats((Ints)sum & 0xFFFF) >> 15,
             odd = (Ints)to_floats((Ints)sum >> 16) >> 15;
        Shorts octaves = (Shorts)(even | odd << 16) & INT16_MAX; /* less 128 octaves */
        SHORTS_AT(cells + x) = clamp_shorts((octaves * 4 + octaves) >> 9, 0, SP25_CONTEXTS - 1)
                               << 5;
    }
}

SHARED void encode_narrow_row(Encoders *out, Model *model, const Subband *band, int y) {
    const int count = band->values.columns;
    const int16_t *values = load_shorts(model->values, count, &band->values, y);
    int16_t *cells = (int16_t *)model->cells;
    BitWriter bits = out->bits;
    for (int x = 0; x < count; x += SHORT_LANES) {
        Shorts value = SHORTS_AT(values + x), size = saturated(value);
        Shorts k = clamp_shorts(narrow_class(size), 0, (int16_t)(band->classes - 1));
        SHORTS_AT(cells + x) += k;
        Uints raw = (Uints)(2 * size - narrow_base(k) - (value >> 15));
        Uints lengths = (Uints)narrow_raw_bits(k);
        Ulongs pairs = (Ulongs)((raw & 0xFFFF) | raw >> 16 << (lengths & 0xFFFF));
        Ulongs sizes = (Ulongs)((lengths & 0xFFFF) + (lengths >> 16));
        uint64_t fours[LANES / 2], totals[LANES / 2];
        *(Ulongs *)fours = (pairs & UINT32_MAX) | pairs >> 32 << (sizes & 63);
        *(Ulongs *)totals = sizes + (sizes >> 32);
#pragma GCC unroll 1 /* from memory: extracting lanes is slower */
        for (int i = 0; i < LANES / 2; i++) put_bits(&bits, fours[i], (uint32_t)totals[i]);
    }
    out->bits = bits;
    int32_t *counts = (int32_t *)model->counts, *pairs = model->other;
#pragma GCC unroll 4
    for (ptrdiff_t x = 0; x < count; x++) {
        size_t cell = (uint16_t)cells[x];
        memcpy(pairs + x, (const char *)model->last + 2 * cell - 2, 4);
        counts[cell] += INCREMENT;
    }
    encode_intervals(out, pairs, count);
}

SHARED void decode_narrow_row(Decoders *in, Model *model, const Subband *band, int y) {
    const int count = band->values.columns;
    int16_t *values = (int16_t *)model->values, *classes = (int16_t *)model->other;
    decode_classes(in, model, classes, count, true);
    SHORTS_AT(classes + count) = (Shorts){0};
    uint64_t *words = (uint64_t *)model->pairs;
    for (int x = 0; x < count; x += SHORT_LANES) {
        Ulongs lengths = (Ulongs)narrow_raw_bits(SHORTS_AT(classes + x) &= SP25_CLASSES - 1);
        lengths += lengths >> 32;
        *(Ulongs *)(words + x / 4) = (lengths + (lengths >> 16)) & 63;
    }
    BitReader bits = in->bits;
#pragma GCC unroll 2
    for (int i = 0; i < (count + 3) / 4; i++) {
        uint64_t length = words[i];
        words[i] = peek_bits(&bits), bits.position += length;
    }
    in->bits = bits;
    for (int x = 0; x < count; x += SHORT_LANES) {
        Shorts k = SHORTS_AT(classes + x);
        Uints lengths = (Uints)narrow_raw_bits(k), first = lengths & 0xFFFF;
        Ulongs four = *(Ulongs *)(words + x / 4), before = (Ulongs)(first + (lengths >> 16)) & 63;
        Uints pairs = (Uints)((four & UINT32_MAX) | four >> before << 32);
        Shorts masks =
            entries((Sixteen){0, 1, 1, 1, 3, 3, 7, 7, 15, 15, 31, 31, 127, 255, 255, 255}, k) |
            entries((Sixteen){0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 3}, k) << 8;
        Shorts raw = (Shorts)((pairs & 0xFFFF) | pairs >> first << 16) & masks, sign = -(raw & 1);
        SHORTS_AT(values + x) = (((narrow_base(k) + raw) >> 1) ^ sign) - sign;
    }
    memcpy(plane_row(&band->values, y), values, 2 * (size_t)count);
}

#endif
