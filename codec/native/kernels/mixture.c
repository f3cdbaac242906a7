/* Codes the bands of a level, a wavefront at a time. The twin of iwt/coders/mixture/bands.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "distribution.h"
#include "kernels.h"
#include "mixture.h"
#include "mixture_features.h"
#include "network.h"
#include "plane.h"
#include "range.h"
#include "simd.h"
#include "streams.h"

enum { VECTORS = STRIPE / LANES, MAX_ARRAYS = 21, PREFETCH_STEPS = 3 };

typedef struct {
    Encoders *out; /* one of these two is NULL */
    Decoders *in;
    const Band *band;
    Network *network;
    int wavefronts, lessons;
    int ahead[MAX_ARRAYS],
        array_count; /* for each array in use, an offset past its furthest site */
} Coding;

/* With fewer streams than lanes, the lanes take turns. */
INLINE Ints code_vector(Coding *coding, const Mixture *mixture, Ints codes, int lane, int active) {
    const int streams = coding->out ? coding->out->count : coding->in->count;
    if (coding->out) {
        Interval interval = interval_of(mixture, codes);
        if (streams >= LANES) {
            range_encode(coding->out, lane & (streams - 1), active, interval.start,
                         interval.end - interval.start);
            return codes;
        }
        int32_t starts[2 * LANES] = {0}, sizes[2 * LANES] = {0};
        AT(starts) = interval.start, AT(sizes) = interval.end - interval.start;
        for (int i = 0; i < active; i += streams)
            range_encode(coding->out, 0, MIN(streams, active - i), AT(starts + i), AT(sizes + i));
        return codes;
    }
    if (streams >= LANES) {
        int first = lane & (streams - 1);
        Interval found =
            find(mixture, range_peek(coding->in, first, active), lane_numbers() < active);
        read_words(coding->in,
                   range_consume(coding->in, first, active, found.start, found.end - found.start));
        return found.code;
    }
    int32_t points[2 * LANES] = {0}, starts[2 * LANES] = {0}, sizes[2 * LANES] = {0};
    for (int i = 0; i < active; i += streams) {
        int turn = MIN(streams, active - i);
        AT(points + i) = range_peek(coding->in, 0, turn);
        Ints wanted = (lane_numbers() >= i) & (lane_numbers() < i + turn);
        Interval found = find(mixture, AT(points), wanted);
        AT(starts) = found.start, AT(sizes) = found.end - found.start;
        read_words(coding->in, range_consume(coding->in, 0, turn, AT(starts + i), AT(sizes + i)));
        codes = CHOOSE(wanted, found.code, codes);
    }
    return codes;
}

INLINE void code_wavefront(Coding *coding, int32_t *here, int count, int components) {
    const Band *band = coding->band;
    Network *network = coding->network;
    const int first = coding->lessons;
    const bool learning = coding->wavefronts++ % network->state->stride == 0;
    Surroundings seen[VECTORS];
    for (int lane = 0; lane < count; lane += LANES)
        seen[lane / LANES] = observe(band, here + lane, network->inputs[0] + first + lane);
    KERNEL(network_run)(network, first, count);

    _Alignas(64) int32_t outputs[3 * MAX_COMPONENTS][STRIPE];
    for (int lane = 0; lane < count; lane += LANES)
        transpose(outputs[0] + lane, STRIPE, network->sums + lane * OUTPUTS, OUTPUTS,
                  3 * components);
    for (int lane = 0; lane < count; lane += LANES) {
        const Surroundings *known = seen + lane / LANES;
        Mixture mixture;
        mixture.count = components, mixture.maximum = band->maximum;
        make_mixture(&mixture, outputs[0] + lane, known);
        Ints *values = &AT(here + band->values + lane), *errors = &AT(here + band->errors + lane);
        Ints codes = clamp(*values - known->lowest, 0, band->maximum),
             inside = lane_numbers() < count - lane;
        codes = code_vector(coding, &mixture, codes, lane, MIN(count - lane, LANES));
        *values = CHOOSE(inside, codes + known->lowest, *values);
        *errors = CHOOSE(inside, (*values << FINE_BITS) - known->prediction, *errors);
        if (learning) gradients(&mixture, codes, outputs[0] + lane);
    }
    if (!learning) return;
    for (int lane = 0; lane < count; lane++)
        for (int k = 0; k < 3 * components; k++)
            network->output_gradients[first + lane][k] = (int16_t)outputs[k][lane];
    coding->lessons += count;
    if (coding->lessons >= network->state->batch) {
        KERNEL(network_learn)(network, coding->lessons);
        coding->lessons = 0;
    }
}

static void share_rows(const Band *band, int array, int stripe) {
    int32_t *own = band->work + (ptrdiff_t)stripe * band->stripe_size + array;
    const ptrdiff_t to_next = band->stripe_size - STRIPE * ROW;
    for (ptrdiff_t x = 0; x < band->columns; x++)
        for (int y = 0; y < REACH; y++) {
            int32_t *top = own + x * COLUMN + y * ROW, *bottom = top + (STRIPE - REACH) * ROW;
            if (stripe > 0) top[-to_next] = *top;
            if (stripe + 1 < band->stripes) bottom[to_next] = *bottom;
        }
}

static void code_stripe(Coding *coding, int stripe) {
    const Band *band = coding->band;
    const int rows = MIN(STRIPE, band->rows - stripe * STRIPE),
              components = coding->network->state->components;
    for (int step = 0; step < band->columns + LAG * (rows - 1); step++) {
        int top = step < band->columns ? 0 : (step - band->columns) / LAG + 1;
        int count = MIN(step / LAG + 1, rows) - top;
        int32_t *here = band->work + (ptrdiff_t)stripe * band->stripe_size + step * COLUMN + top;
        for (int i = 0; i < coding->array_count; i++)
            for (int line = 0; line < COLUMN; line += 16)
                __builtin_prefetch(here - top + coding->ahead[i] + line);
        if (count > 0 && components == 2)
            code_wavefront(coding, here, count, 2);
        else if (count > 0)
            code_wavefront(coding, here, count, components);
    }
    share_rows(band, band->values, stripe);
    share_rows(band, band->errors, stripe);
}

/* The processor does not follow this many arrays by itself. */
static void plan_prefetching(Coding *coding) {
    const Band *band = coding->band;
    const int64_t array_size = (int64_t)band->stripes * band->stripe_size;
    for (int site = 0; site < band->site_count; site++) {
        int offset = band->sites[site] + PREFETCH_STEPS * COLUMN, i = 0;
        while (i < coding->array_count &&
               (coding->ahead[i] - PREFETCH_STEPS * COLUMN) / array_size !=
                   band->sites[site] / array_size)
            i++;
        if (i == coding->array_count && i < MAX_ARRAYS) coding->array_count++;
        if (i < MAX_ARRAYS) coding->ahead[i] = MAX(coding->ahead[i], offset);
    }
}

static void code_band(Coding coding, const NetworkState *state) {
    const Band *band = coding.band;
    if (band->stripes > 1 || band->columns > STRIPE) plan_prefetching(&coding);
    KERNEL(network_start)(coding.network, state);
    for (int stripe = 0; stripe * STRIPE < band->rows; stripe++) code_stripe(&coding, stripe);
}

static NetworkState state_of(const Level *level, int kind) {
    const Design *d = &level->design;
    NetworkState state = {level->state,
                          NULL,
                          level->updates + kind,
                          level->layers,
                          {input_count(d, kind / BANDS)},
                          d->components,
                          d->stride,
                          d->batch,
                          d->rate};
    for (int earlier = 0; earlier < kind; earlier++)
        state.master += 2 * weight_count(level, earlier);
    state.sizes = state.master + weight_count(level, kind);
    memcpy(state.widths + 1, level->widths, level->layers * sizeof *level->widths);
    return state;
}

/* `band` has the fields that all bands of the level share. The twin of `walk_level`. */
static void code_plane(Coding coding, Band band, const Level *level, int plane, int ring) {
    const Link *link = level->links + plane;
    const int size = band.stripes * band.stripe_size, origin = REACH * (ROW + COLUMN);
    int slots[1 + MAX_REFERENCES] = {plane % ring * ARRAYS * size};
    for (int i = 0; i < link->count; i++) slots[1 + i] = link->references[i] % ring * ARRAYS * size;
    Plane grid = level->grid;
    grid.data += (ptrdiff_t)plane * grid.rows * grid.stride;
    int32_t *coarse = band.work + slots[0], sites[MAX_SITES], short_taps[MAX_WIDTH];
    KERNEL(move_band)(coarse, band.stripes, band.stripe_size, &grid, 0, 0, PAD);
    if (plane >= ring) memset(coarse + (1 + BANDS) * size, 0, BANDS * sizeof *coarse * size);
    band.maximum = link->maximum, band.references = link->count, band.sites = sites;
    band.site_count = site_count(&level->design, link->count);
    band.tap_count = level->design.own_taps + link->count * level->design.reference_taps;
    band.short_taps = band.short_taps ? short_taps : NULL, coding.band = &band;
    for (int number = 0; number < BANDS; number++) {
        const int row = number > 0, column = number != 1, kind = BANDS * link->count + number;
        int32_t *values = memcpy(coarse + (1 + number) * size, coarse, size * sizeof *coarse);
        band.rows = (grid.rows + 1 - row) / 2, band.columns = (grid.columns + 1 - column) / 2;
        if (!band.rows || !band.columns) continue;
        band.values = origin + slots[0] + (1 + number) * size,
        band.errors = band.values + BANDS * size;
        band.subtrahend = link->is_subtracted ? band.values - slots[0] + slots[1] : -1;
        band.taps = level->taps[plane][number];
        for (int k = 0; k < band.tap_count; k++) short_taps[k] = band.taps[k] & 0xFFFF;
        for (int i = 0; i < band.site_count; i++) {
            const Site *site = level->sites[kind] + i;
            sites[i] = origin + slots[site->plane] + site->array * size + site->dy * ROW +
                       site->dx * COLUMN;
        }
        NetworkState state = state_of(level, kind);
        if (coding.out)
            KERNEL(move_band)(values, band.stripes, band.stripe_size, &grid, row, column, STORE);
        code_band(coding, &state);
        if (coding.in)
            KERNEL(move_band)(values, band.stripes, band.stripe_size, &grid, row, column, FETCH);
    }
}

bool KERNEL(mixture_level)(Encoders *out, Decoders *in, const Level *level) {
    const Design *d = &level->design;
    int ring = 1, largest = 0;
    for (int plane = 0; plane < level->planes; plane++) {
        const Link *link = level->links + plane;
        largest = MAX(largest, link->maximum);
        for (int i = 0; i < link->count; i++) ring = MAX(ring, 1 + plane - link->references[i]);
    }
    Band band = {.stripes = (int)stripes_of(level->grid.rows),
                 .stripe_size = (int)stripe_size_of(level->grid.columns),
                 .level = level->level,
                 .short_taps = largest <= INT16_MAX ? level->taps[0][0] : NULL,
                 .own_errors = d->own_errors,
                 .own_values = d->own_values,
                 .reference_errors = d->reference_errors,
                 .reference_values = d->reference_values};
    /* Whole vectors reach a little past the last wavefront. */
    band.work = calloc((size_t)ring * ARRAYS * band.stripes * band.stripe_size + 2 * STRIPE, 4);
    Coding coding = {.out = out, .in = in, .network = aligned_alloc(64, sizeof(Network))};
    const bool had_memory = band.work && coding.network;
    if (had_memory)
        memset(coding.network->output_gradients, 0, sizeof coding.network->output_gradients);
    for (int plane = 0; had_memory && plane < level->planes; plane++)
        code_plane(coding, band, level, plane, ring);
    free(band.work), free(coding.network);
    return had_memory;
}
