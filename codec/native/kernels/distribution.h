/* The mixture, for a vector of samples. The twin of iwt/coders/mixture/distribution.py. */
#ifndef IWT_DISTRIBUTION_H
#define IWT_DISTRIBUTION_H

#include <stddef.h>
#include <stdint.h>

#include "basics.h"
#include "mixture.h"
#include "mixture_features.h"
#include "network.h"
#include "simd.h"
#include "streams.h"

enum {
    CERTAIN = 1 << 20,
    POINTS = 1 << PRECISION,
    MEAN_LIMIT = 8191,
    WIDTH_LIMIT = 2047,
    LOGIT_LIMIT = 4095,
    OUTPUT_SHIFT = 10,                  /* from the last layer's sums to 256ths */
    CODE_BITS = 6,                      /* means and distances are in 64ths of a code */
    KNOT_BITS = 15,                     /* places are in 32768ths of the way between two knots */
    LAST_PLACE = (32 << KNOT_BITS) - 1, /* where TAIL ends */
    PORTION_BITS = 12,                  /* the components' weights are in 4096ths */
    SHARE_OCTAVES = 11, /* a component further than this below the largest gets no weight */
    BLAME_BITS = 9,     /* gradients are in 512ths */
};

/* Each knot of TAIL, and above it the fall to the next. */
#define KNOT(here, next) ((here) | ((here) - (next)) << 16)
#define KNOTS(a, b, c, d, e) KNOT(a, b), KNOT(b, c), KNOT(c, d), KNOT(d, e)
static const int32_t TAIL[32] = {KNOTS(32768, 27357, 22233, 17625, 13671),
                                 KNOTS(13671, 10412, 7812, 5793, 4258),
                                 KNOTS(4258, 3108, 2257, 1633, 1179),
                                 KNOTS(1179, 849, 611, 439, 315),
                                 KNOTS(315, 226, 162, 116, 83),
                                 KNOTS(83, 60, 43, 31, 22),
                                 KNOTS(22, 16, 11, 8, 6),
                                 KNOTS(6, 4, 3, 2, 0)};
#undef KNOT
#undef KNOTS

typedef struct {
    Ints mean; /* less the lower edge of code 0 */
    Ints width, slope, reach, weight;
} Component;

typedef struct {
    Component parts[MAX_COMPONENTS];
    int count, maximum;
} Mixture;

#define EACH_PART(mixture, k) for (int k = 0; k < (mixture)->count; k++)

/* `outputs` is [output][STRIPE], not yet shifted. */
INLINE void make_mixture(Mixture *mixture, const int32_t *outputs, const Surroundings *seen) {
    const int count = mixture->count, whole = 1 << PORTION_BITS;
    /* What the budget leaves of the whole gives every code a point of its own. */
    const int budget = whole - ((mixture->maximum + whole + 2) >> PORTION_BITS);
    Ints largest = splat(-LOGIT_LIMIT), total = {0}, given = {0};
#define OUTPUT(index, limit) clamp(AT(outputs + (index) * STRIPE) >> OUTPUT_SHIFT, -(limit), limit)
    EACH_PART(mixture, k) {
        Component *part = mixture->parts + k;
        Ints offset =
            pair_products(OUTPUT(k, MEAN_LIMIT), seen->mantissa) * 128 >> (20 - seen->shift);
        part->mean = (seen->prediction >> (FINE_BITS - CODE_BITS)) + offset -
                     seen->lowest * (1 << CODE_BITS) + (1 << (CODE_BITS - 1));
        part->width = OUTPUT(count + k, WIDTH_LIMIT);
        Ints sharpness =
            25 * OCTAVE - clamp(seen->log_scale + part->width - 7 * OCTAVE, 0, 19 * OCTAVE);
        part->slope = power_of_two(sharpness);
        /* Distances are cut to this, so that their product with the slope fits 31 bits. */
        part->reach = splat(1 << 30) >> (sharpness >> OCTAVE_BITS);
        part->weight = OUTPUT(2 * count + k, LOGIT_LIMIT);
        largest = maximum(largest, part->weight);
    }
#undef OUTPUT
    EACH_PART(mixture, k) {
        Ints logit = mixture->parts[k].weight + SHARE_OCTAVES * OCTAVE - largest;
        mixture->parts[k].weight = power_of_two(maximum(logit, splat(0))) & (logit >= 0);
        total += mixture->parts[k].weight;
    }
    for (int k = 1; k < count; k++) {
        mixture->parts[k].weight =
            divide(pair_products(mixture->parts[k].weight, splat(budget)), total);
        given += mixture->parts[k].weight;
    }
    mixture->parts[0].weight = budget - given;
}

INLINE Ints mass_below(const Component *part, Ints codes, Ints *signed_place) {
    Ints distance = (codes << CODE_BITS) - part->mean, negative = distance >> 31;
    Ints place =
        minimum(minimum(absolute(distance), part->reach) * part->slope >> 10, splat(LAST_PLACE));
    Ints knot = look_up(TAIL, place >> KNOT_BITS);
    Ints tail = (((knot & 0xFFFF) << KNOT_BITS) -
                 pair_products(knot >> 16, place & ((1 << KNOT_BITS) - 1))) >>
                11;
    if (signed_place) *signed_place = (place ^ negative) - negative;
    return CHOOSE(negative, tail, CERTAIN - tail);
}

/* For codes from 1 to the maximum. */
INLINE Ints inner_start(const Mixture *mixture, Ints codes) {
    Ints total = {0};
    EACH_PART(mixture, k) {
        total += mixture->parts[k].weight * mass_below(mixture->parts + k, codes, NULL);
    }
    return (Ints)((Uints)total >> 8) + codes + 1;
}

typedef struct {
    Ints code, start, end;
} Interval;

INLINE Interval interval_of(const Mixture *mixture, Ints codes) {
    Ints end = CHOOSE(codes >= mixture->maximum, splat(POINTS), inner_start(mixture, codes + 1));
    return (Interval){codes, inner_start(mixture, codes) & (codes > 0), end};
}

/* Floats only guess where to look: the weighted mean of the components' own quantiles. */
INLINE Interval find(const Mixture *mixture, Ints points, Ints wanted) {
    Floats odds = to_floats(points + 1) / to_floats(POINTS - points);
    /* A float's bits are roughly its log2. A natural unit has three knots, here in 2^-25ths. */
    const float ln_2 = 0.6931f;
    Floats knots = to_floats((Ints)odds - (FLOAT_BIAS << FLOAT_MANTISSA_BITS)) * (3 * ln_2 * 4);
    Floats centre = {0}, spread = {0};
    EACH_PART(mixture, k) {
        const Component *part = mixture->parts + k;
        centre += to_floats(part->weight) * to_floats(part->mean);
        spread += to_floats(part->weight) / to_floats(part->slope);
    }
    Ints guess = clamp(truncated((centre + spread * knots) * 0x1p-18f), 0, mixture->maximum);
    Interval found = interval_of(mixture, guess);
    Ints too_low = (found.end <= points) & wanted, too_high = (found.start > points) & wanted;
    if (!sign_bits(too_low | too_high)) return found;

    /* The code is from `low` to below `high`. Gallop away from the guess, then bisect. */
    Ints low = CHOOSE(too_low, guess + 1, guess & ~too_high);
    Ints high = CHOOSE(too_low, splat(mixture->maximum + 1), guess + 1 + too_high);
    Ints start = CHOOSE(too_low, found.end, found.start & ~too_high);
    Ints end = CHOOSE(too_low, splat(POINTS), CHOOSE(too_high, found.start, found.end));
    Ints stride = truncated(spread * 0x1p5f) + 1, open;
    while (sign_bits(open = high - low > 1)) {
        Ints step = minimum(stride, (high - low) >> 1),
             probe = CHOOSE(too_low, low + step, high - step);
        Ints at = inner_start(mixture, probe), up = (at <= points) & open,
             down = (at > points) & open;
        low = CHOOSE(up, probe, low), start = CHOOSE(up, at, start);
        high = CHOOSE(down, probe, high), end = CHOOSE(down, at, end);
        stride = minimum(2 * stride, splat(1 << 16));
    }
    return (Interval){low, start, end};
}

/* Into [output][STRIPE]. */
INLINE void gradients(const Mixture *mixture, Ints codes, int32_t *out) {
    const int count = mixture->count;
    enum { THIRD = 85 }; /* in 256ths; a knot is a third of a natural unit */
    Ints first = codes == 0, last = codes == mixture->maximum, total = {0};
    Ints masses[MAX_COMPONENTS], pulls[MAX_COMPONENTS], spreads[MAX_COMPONENTS];
    EACH_PART(mixture, k) {
        const Component *part = mixture->parts + k;
        Ints low_place, high_place, low = mass_below(part, codes, &low_place) & ~first;
        Ints high = CHOOSE(last, splat(CERTAIN), mass_below(part, codes + 1, &high_place));
        masses[k] = (Ints)((Uints)(part->weight * (high - low)) >> 9) + 1;
        total += masses[k];
        Ints below = low >> 11, above = (CERTAIN - high) >> 11;
        low_place >>= 9, high_place >>= 9;
        Ints narrow =
            maximum((1 << BLAME_BITS) - ((high_place - low_place) * THIRD >> 8), splat(0));
        narrow = narrow * narrow >> BLAME_BITS;
        narrow = (narrow * narrow >> BLAME_BITS) & ~(first | last);
        pulls[k] = above - below;
        spreads[k] = ((high_place * above - low_place * below) * THIRD >> 14) + narrow;
    }
    Ints shift = clamp(floor_log2(total) - 12, 0, 31);
    EACH_PART(mixture, k) {
        const Component *part = mixture->parts + k;
        Ints blame = divide(masses[k] >> shift << BLAME_BITS, total >> shift);
        Ints steepness = power_of_two(6 * OCTAVE + clamp(-part->width, -3 * OCTAVE, 2 * OCTAVE));
        AT(out + k * STRIPE) =
            clamp((blame * pulls[k] >> BLAME_BITS) * steepness >> 5, -SIGNAL_LIMIT, SIGNAL_LIMIT);
        AT(out + (count + k) * STRIPE) =
            clamp(blame * spreads[k] >> BLAME_BITS, -SIGNAL_LIMIT, SIGNAL_LIMIT);
        AT(out + (2 * count + k) * STRIPE) = (part->weight >> (PORTION_BITS - BLAME_BITS)) - blame;
    }
}

#endif
