/* Codes one band, a wavefront at a time. The twin of iwt/coders/mixture/bands.py. */
#include <stdlib.h>

#include "distribution.h"
#include "range.h"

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
        range_consume(coding->in, first, active, found.start, found.end - found.start);
        return found.code;
    }
    int32_t points[2 * LANES] = {0}, starts[2 * LANES] = {0}, sizes[2 * LANES] = {0};
    for (int i = 0; i < active; i += streams) {
        int turn = MIN(streams, active - i);
        AT(points + i) = range_peek(coding->in, 0, turn);
        Ints wanted = (lane_numbers() >= i) & (lane_numbers() < i + turn);
        Interval found = find(mixture, AT(points), wanted);
        AT(starts) = found.start, AT(sizes) = found.end - found.start;
        range_consume(coding->in, 0, turn, AT(starts + i), AT(sizes + i));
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
    for (ptrdiff_t k = 0; k < 3 * components; k++)
        for (ptrdiff_t lane = 0; lane < STRIPE; lane++)
            outputs[k][lane] = network->sums[lane * OUTPUTS + k];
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

bool KERNEL(mixture_code)(Encoders *out, Decoders *in, const Band *band,
                          const NetworkState *state) {
    Coding coding = {
        .out = out, .in = in, .band = band, .network = aligned_alloc(64, sizeof(Network))};
    if (!coding.network) return false;
    memset(coding.network->output_gradients, 0, sizeof coding.network->output_gradients);
    plan_prefetching(&coding);
    KERNEL(network_start)(coding.network, state);
    for (int stripe = 0; stripe * STRIPE < band->rows; stripe++) code_stripe(&coding, stripe);
    free(coding.network);
    return true;
}
