/* What the mixture coder's kernels and their binding share. The names are those of
 * iwt/coders/mixture/. */
#ifndef IWT_MIXTURE_H
#define IWT_MIXTURE_H

#include <stddef.h>
#include <stdint.h>

#include "plane.h"

enum { MAX_LAYERS = 5, MAX_WIDTH = 112, MAX_BATCH = 256, MAX_COMPONENTS = 4, OUTPUTS = 16 };
enum { STRIPE = 32, REACH = 3, LAG = 2, COLUMN = STRIPE + 2 * REACH, ROW = LAG * COLUMN + 1 };
enum { NEAR = 6, FAR = 12, ARRAYS = 7, BANDS = 3, MAX_REFERENCES = 2, MAX_DISTANCE = 6 };
enum { BAND_KINDS = BANDS * (MAX_REFERENCES + 1), MAX_SITES = 256 };

typedef struct {
    int own_taps, reference_taps, own_errors, own_values, reference_errors, reference_values;
    int components, stride, batch, rate;
} Design;

typedef struct {
    int32_t plane, array, dy, dx;
} Site;

typedef struct {
    int32_t maximum, is_subtracted, count, references[MAX_REFERENCES];
} Link;

/* All bands of one level of a part. */
typedef struct {
    Design design;
    Plane grid; /* the first; the others follow it */
    int level, planes, layers;
    const Link *links;
    const int32_t (*taps)[BANDS][MAX_WIDTH];
    const Site (*sites)[MAX_SITES];
    const int32_t *widths;    /* after the inputs */
    int32_t *state, *updates; /* for each kind in turn: its weights, then their gradients' sizes */
} Level;

/* A network between bands. */
typedef struct {
    int32_t *master, *sizes, *updates;
    int layers, widths[MAX_LAYERS + 1];
    int components, stride, batch, rate;
} NetworkState;

/* A band in its workspace. Arrays and sites are offsets. */
typedef struct {
    int32_t *work;
    int stripes, stripe_size, rows, columns, level, maximum;
    int values, errors, subtrahend; /* the last is -1 if there is none */
    const int32_t *sites, *taps;
    const int32_t *short_taps; /* their low halves, if all values in the workspace fit 16 bits */
    int site_count, tap_count, references, own_errors, own_values, reference_errors,
        reference_values;
} Band;

/* The coarse band with its edges repeated, another band over that, or that one back. */
typedef enum { PAD, STORE, FETCH } Move;

static inline size_t stripes_of(int grid_rows) {
    return ((grid_rows + 1) / 2 + STRIPE - 1) / STRIPE;
}

static inline size_t stripe_size_of(int grid_columns) {
    return (size_t)((grid_columns + 1) / 2 + 2 * REACH) * COLUMN + COLUMN * ROW;
}

static inline int input_count(const Design *d, int references) {
    return 8 + d->own_errors + d->own_values +
           references * (d->reference_errors + d->reference_values + 2);
}

static inline int site_count(const Design *d, int references) {
    return d->own_taps + (d->own_errors > NEAR + FAR ? d->own_errors : NEAR + FAR) + d->own_values +
           references * (d->reference_taps + d->reference_errors + d->reference_values + 1);
}

static inline int weight_count(const Level *level, int kind) {
    int count = input_count(&level->design, kind / BANDS) * level->widths[0];
    for (int layer = 1; layer < level->layers; layer++)
        count += level->widths[layer - 1] * level->widths[layer];
    return count;
}

#endif
