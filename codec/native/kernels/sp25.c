/* The Said-Pearlman coder. The twin of iwt/coders/sp25.py, whose names it keeps. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "plane.h"
#include "simd.h"
#include "sp25_model.h"
#include "sp25_narrow.h"
#include "streams.h"

enum {
    MAGNITUDE_LIMIT = 1 << 24,
    SHORT_CLASSES = 20, /* they have at most 14 raw bits */
};

/* `count` samples from row `y` of `plane`, zero outside it. */
static void load_row(int32_t *restrict out, int count, const Plane *plane, int y) {
    int inside = plane->data && y < plane->rows ? MIN(count, plane->columns) : 0, x = 0;
    if (inside && plane->itemsize == 2) {
        const int16_t *row = plane_row(plane, y);
        for (; x < inside; x++) out[x] = row[x];
    } else if (inside) {
        memcpy(out, plane_row(plane, y), inside * sizeof *out);
    }
    if (inside < count) memset(out + inside, 0, (count - inside) * sizeof *out);
}

INLINE Ints limited(Ints values) {
    return absolute(clamp(values, -MAGNITUDE_LIMIT, MAGNITUDE_LIMIT));
}

/* Two and a half contexts to the octave. A float's bits are a piecewise linear logarithm. */
INLINE Ints context_of(Ints activity) {
    Ints octaves =
        ((Ints) __builtin_convertvector(activity + 2, Floats) >> (FLOAT_MANTISSA_BITS - 8)) -
        ((FLOAT_BIAS + 1) << 8);
    return clamp((octaves * 4 + octaves) >> 9, 0, SP25_CONTEXTS - 1);
}

/* Brings the tables up to date and leaves in `cells` where each sample's context starts in them.
 * `values` holds the row before, and zeros after its end. */
static void begin_row(Model *model, const Subband *band, int y) {
    const int count = band->values.columns, weight = band->earlier_weight, shift = band->shift;
    if (model->coded >= model->next_table) make_tables(model, band->classes);
    model->coded += count;
    int32_t *above = model->two_above, *two_above = model->above, *values = model->values;
    int32_t *restrict other = model->other, *restrict cells = model->cells;
    model->above = above, model->two_above = two_above;
    for (int x = 0; x < count; x += LANES) AT(above + x) = limited(AT(values + x));
    load_row(other, (count + 1) / 2, &band->parent, y / 2);
    for (ptrdiff_t x = 0; x < (count + 1) / 2; x++) cells[2 * x] = cells[2 * x + 1] = other[x];
    load_row(values, count, &band->sibling, y);
    if (weight) load_row(other, count, &band->earlier, y);
    for (int x = 0; x < count; x += LANES) {
        Ints near = AT(above + x - 1) + AT(above + x + 1) + AT(two_above + x) + AT(above + x);
        Ints sum = 2 * near + AT(above + x) + AT(above + x - 2) + AT(above + x + 2) +
                   limited(AT(cells + x)) + limited(AT(values + x));
        if (weight) sum += weight * limited(AT(other + x));
        AT(cells + x) = context_of(sum >> shift) * SP25_CLASSES;
    }
}

/* CLASS_BASE and RAW_BITS as formulas, which are cheaper in vectors than tables are. */
INLINE Ints class_base(Ints k) {
    Ints half_octave = (Ints)((Uints)(2 + (k & 1)) << (Uints)(k >> 1)) >> 1;
    return CHOOSE(k < 2, k,
                  CHOOSE(k < 12, half_octave, (Ints)((Uints)splat(1) << (Uints)((k - 6) & 31))));
}

INLINE Ints raw_bits(Ints k) {
    return maximum(maximum(k >> 1, minimum(k, splat(1))), CHOOSE(k < 12, splat(0), k - 5)) +
           ((k == SP25_CLASSES - 1) & 6);
}

INLINE Ints class_of(Ints values) {
    Ints magnitudes = absolute(clamp(values, -(1 << 25), 1 << 25));
    /* A float's exponent and first mantissa bit are the half octave. The mask stops it rounding up.
     */
    Ints exact = magnitudes & ~((magnitudes > 1 << 20) & 0xFFF);
    Ints half_octave =
        ((Ints) __builtin_convertvector(exact, Floats) >> (FLOAT_MANTISSA_BITS - 1)) -
        2 * FLOAT_BIAS;
    return maximum(minimum(magnitudes, splat(1)), minimum(half_octave, (half_octave >> 1) + 6));
}

static void put_raw_bits(BitWriter *writer, const int32_t *raw, const int32_t *lengths, int count,
                         int classes) {
    BitWriter bits = *writer;
    int x = 0;
    if (classes < SP25_CLASSES) /* then two fit one call */
        for (; x + LANES <= count; x += LANES) {
            Ulongs pairs = (Ulongs)AT(raw + x), sizes = (Ulongs)AT(lengths + x);
            uint64_t joined[LANES / 2], total[LANES / 2];
            *(Ulongs *)joined = (pairs & UINT32_MAX) | pairs >> 32 << (sizes & 63);
            *(Ulongs *)total = sizes + (sizes >> 32);
#pragma GCC unroll 1 /* from memory: extracting lanes is slower */
            for (int i = 0; i < LANES / 2; i++) put_bits(&bits, joined[i], (uint32_t)total[i]);
        }
    for (; x < count; x++) put_bits(&bits, (uint32_t)raw[x], lengths[x]);
    *writer = bits;
}

static void encode_row(Encoders *out, Model *model, const Subband *band, int y) {
    const int count = band->values.columns;
    int32_t *values = model->values, *cells = model->cells, *raw = model->other;
    load_row(values, count, &band->values, y);
    for (int x = 0; x < count; x += LANES)
        AT(cells + x) += clamp(class_of(AT(values + x)), 0, band->classes - 1);
    int32_t *counts = (int32_t *)model->counts, *pairs = model->other;
    const char *last = (const char *)model->last;
#pragma GCC unroll 4
    for (ptrdiff_t x = 0; x < count; x++) {
        ptrdiff_t cell = cells[x];
        memcpy(pairs + x, last + 2 * cell - 2, 4);
        counts[cell] += INCREMENT;
    }
    encode_intervals(out, pairs, count);
    for (int x = 0; x < count; x += LANES) {
        Ints k = AT(cells + x) & (SP25_CLASSES - 1), value = AT(values + x);
        AT(raw + x) = 2 * (absolute(value) - class_base(k)) - (value >> 31);
        AT(cells + x) = raw_bits(k);
    }
    if (band->classes > SHORT_CLASSES) {
        put_raw_bits(&out->bits, raw, cells, count, band->classes);
        return;
    }
    AT(cells + count) = AT(cells + count + LANES) = AT(raw + count) = AT(raw + count + LANES) =
        splat(0);
    for (int x = 0; x < count; x += 2 * LANES) { /* two fit a lane, and so four fit a call */
        Ints bits = (Ints)narrowed(AT(raw + x), AT(raw + x + LANES));
        Ints lengths = (Ints)narrowed(AT(cells + x), AT(cells + x + LANES));
        AT(raw + x / 2) = (bits & 0xFFFF) | bits >> 16 << (lengths & 0xFFFF);
        AT(cells + x / 2) = (lengths & 0xFFFF) + (lengths >> 16);
    }
    put_raw_bits(&out->bits, raw, cells, (count + 1) / 2, band->classes);
}

/* Replaces each length by that many bits. */
static void get_raw_bits(BitReader *reader, int32_t *lengths, int32_t *spare, int count,
                         int classes) {
    BitReader bits = *reader;
    if (classes == SP25_CLASSES) {
        for (int x = 0; x < count; x++) {
            uint64_t word = peek_bits(&bits) & ((UINT64_C(1) << lengths[x]) - 1);
            bits.position += lengths[x];
            lengths[x] = (int32_t)word;
        }
    } else { /* two fit one word */
#pragma GCC unroll 2
        for (ptrdiff_t x = 0; x < count; x += 2) {
            uint64_t word = peek_bits(&bits);
            memcpy(spare + x, &word, 8);
            bits.position += (uint32_t)(lengths[x] + lengths[x + 1]);
        }
        for (int x = 0; x < count; x += LANES) {
            Ulongs words = (Ulongs)AT(spare + x), first_length = (Ulongs)AT(lengths + x) & 63;
            Ints pairs = (Ints)((words & UINT32_MAX) | words >> first_length << 32);
            AT(lengths + x) = pairs & ((splat(1) << AT(lengths + x)) - 1);
        }
    }
    *reader = bits;
}

/* The same for the lengths in `values`, two to a lane and so four to a word. */
static void get_short_raw_bits(BitReader *reader, Model *model, int count) {
    int32_t *values = model->values, *pairs = model->pairs;
    for (int x = 0; x < count; x += 2 * LANES) {
        Ints lengths = (Ints)narrowed(AT(values + x), AT(values + x + LANES));
        AT(pairs + x / 2) = (lengths & 0xFFFF) + (lengths >> 16);
    }
    get_raw_bits(reader, pairs, model->cells, (count + 1) / 2, SHORT_CLASSES);
    for (int x = 0; x < count; x += 2 * LANES) {
        Ints first = (Ints)narrowed(AT(values + x), AT(values + x + LANES)) & 0xFFFF,
             both = AT(pairs + x / 2);
        int16_t bits[2 * LANES];
        AT(bits) = pair_up(both & ((splat(1) << first) - 1), both >> first);
        AT(values + x) = widened(bits), AT(values + x + LANES) = widened(bits + LANES);
    }
}

static void decode_row(Decoders *in, Model *model, const Subband *band, int y) {
    const int count = band->values.columns;
    int32_t *values = model->values, *cells = model->cells, *classes = model->other;
    decode_classes(in, model, classes, count, false);
    AT(classes + count) = splat(0);
    for (int x = 0; x < count; x += LANES)
        AT(values + x) = raw_bits(AT(classes + x) &= SP25_CLASSES - 1);
    if (band->classes > SHORT_CLASSES)
        get_raw_bits(&in->bits, values, cells, count, band->classes);
    else
        get_short_raw_bits(&in->bits, model, count);
    for (int x = 0; x < count; x += LANES) {
        Ints sign = -(AT(values + x) & 1);
        AT(values + x) =
            ((class_base(AT(classes + x)) + (Ints)((Uints)AT(values + x) >> 1)) ^ sign) - sign;
    }
    if (band->values.itemsize == 2) {
        int16_t *row = plane_row(&band->values, y);
        for (int x = 0; x < count; x++) row[x] = (int16_t)values[x];
    } else {
        memcpy(plane_row(&band->values, y), values, count * sizeof *values);
    }
}

int64_t KERNEL(largest_magnitude)(const Plane *band) {
    int32_t low = 0, high = 0;
    for (int y = 0; y < band->rows; y++) {
        const int16_t *shorts = plane_row(band, y);
        const int32_t *ints = plane_row(band, y);
        int16_t least = 0, most = 0;
        if (band->itemsize == 2)
            for (ptrdiff_t x = 0; x < band->columns; x++) {
                least = MIN(least, shorts[x]);
                most = MAX(most, shorts[x]);
            }
        else
            for (ptrdiff_t x = 0; x < band->columns; x++) {
                low = MIN(low, ints[x]);
                high = MAX(high, ints[x]);
            }
        low = MIN(low, least), high = MAX(high, most);
    }
    return MAX(-(int64_t)low, high);
}

bool KERNEL(sp25_encode)(Encoders *out, const Subband *band) {
    Model *model = new_model(band);
    for (int y = 0; model && y < band->values.rows; y++) {
        (is_narrow(band) ? begin_narrow_row : begin_row)(model, band, y);
        (is_narrow(band) ? encode_narrow_row : encode_row)(out, model, band, y);
    }
    bool had_memory = model;
    free(model);
    return had_memory;
}

bool KERNEL(sp25_decode)(Decoders *in, const Subband *band) {
    Model *model = new_model(band);
    for (int y = 0; model && y < band->values.rows; y++) {
        (is_narrow(band) ? begin_narrow_row : begin_row)(model, band, y);
        (is_narrow(band) ? decode_narrow_row : decode_row)(in, model, band, y);
    }
    bool had_memory = model;
    free(model);
    return had_memory;
}
