/* What the network sees, for a vector of samples. The twin of iwt/coders/mixture/features.py and
 * fixed.py. Lanes past a wavefront's end compute with whatever lies there, harmlessly. */
#ifndef IWT_MIXTURE_FEATURES_H
#define IWT_MIXTURE_FEATURES_H

#include <stdint.h>

#include "basics.h"
#include "mixture.h"
#include "network.h"
#include "simd.h"

enum { TAP_BITS = 8, FINE_BITS = 11, ONE = 128 };
enum {
    OCTAVE_BITS = 8, /* logarithms are in 256ths of an octave */
    OCTAVE = 1 << OCTAVE_BITS,
    BULGE = 87,                         /* log2(1 + f) is close to f + f * (1 - f) * BULGE / 256 */
    LEAST_SCALE = 1 << (FINE_BITS - 2), /* a quarter, so that a flat region divides by no zero */
    MANTISSA_BITS = 9,                  /* of a scale, after its leading one */
};

typedef struct {
    Ints lowest, prediction;
    /* The scale is `mantissa << shift`, with 512 <= mantissa < 1024. */
    Ints shift, mantissa, log_scale;
} Surroundings;

INLINE Ints bulge(Ints fraction) {
    return pair_products(fraction, pair_products(OCTAVE - fraction, splat(BULGE))) >> 16;
}

/* For logarithms from 0 to below 30 octaves. It starts at the top octave and shifts down. */
INLINE Ints power_of_two(Ints logarithm) {
    Ints fraction = logarithm & (OCTAVE - 1);
    enum { TOP_OCTAVE = 29 };
    Ints at_top = (OCTAVE + fraction - bulge(fraction)) << (TOP_OCTAVE - OCTAVE_BITS);
    return at_top >> (TOP_OCTAVE - (logarithm >> OCTAVE_BITS));
}

/* `ONE * difference / scale` for two differences, at a quarter of that slope beyond twice the
 * scale. */
INLINE Ints normalised_pair(Ints a, Ints b, Ints shift, Ints reciprocals) {
    a >>= shift, b >>= shift;
#ifdef X86
    static const int32_t interleave[16] = {
#define FOUR 0x09080100, 0x0B0A0302, 0x0D0C0504, 0x0F0E0706
        FOUR, FOUR, FOUR, FOUR};
#undef FOUR
    Register both =
        X86(shuffle_epi8)(X86(packs_epi32)((Register)a, (Register)b), (Register)AT(interleave));
    Shorts ratio = (Shorts)X86(mulhi_epi16)(both, (Register)reciprocals);
#elif defined(__aarch64__)
    int16x4_t first = vqmovn_s32((int32x4_t)a), second = vqmovn_s32((int32x4_t)b);
    int16x4_t factors = vmovn_s32((int32x4_t)reciprocals);
    Shorts ratio = (Shorts)vtrn2q_s16((int16x8_t)vmull_s16(first, factors),
                                      (int16x8_t)vmull_s16(second, factors));
#else
    Shorts apart = narrowed(a, b);
    Ints both = (Ints)(Shorts){apart[0], apart[4], apart[1], apart[5],
                               apart[2], apart[6], apart[3], apart[7]};
    Shorts ratio = (Shorts)pair_up(pair_products(both, reciprocals & 0xFFFF) >> 16,
                                   pair_products(both, reciprocals << 16) >> 16);
#endif
    return (Ints)((ratio + 3 * clamp_shorts(ratio, -2 * ONE, 2 * ONE)) >> 2);
}

/* Writes the network's inputs for the samples from `here`, a pair to each row of `inputs`. */
INLINE Surroundings observe(const Band *band, const int32_t *here, int32_t *inputs) {
#define SITE(offset) AT(here + (offset))
    const int32_t *taps = band->sites, *errors = taps + band->tap_count;
    const int32_t *values = errors + MAX(band->own_errors, NEAR + FAR);
    const int32_t *their_errors = values + band->own_values;
    const int32_t *their_values = their_errors + band->references * band->reference_errors;
    Surroundings seen = {.lowest = splat(0)};
    if (band->subtrahend >= 0) seen.lowest = -SITE(band->subtrahend);
    Ints total = {0}, near = {0}, far = {0}, contrast = {0};
    if (band->short_taps) { /* which multiply twice as fast */
#pragma GCC unroll 4
        for (int k = 0; k < band->tap_count; k++)
            total += pair_products(SITE(taps[k]), splat(band->short_taps[k]));
    } else {
#pragma GCC unroll 4
        for (int k = 0; k < band->tap_count; k++) total += SITE(taps[k]) * band->taps[k];
    }
    total =
        minimum(maximum(total, seen.lowest << TAP_BITS), (seen.lowest + band->maximum) << TAP_BITS);
    const Ints prediction = seen.prediction = total << (FINE_BITS - TAP_BITS);

    for (int k = 0; k < NEAR; k++) near += absolute(SITE(errors[k]));
    for (int k = NEAR; k < NEAR + FAR; k++) far += absolute(SITE(errors[k]));
    for (int k = 0; k < 4; k++) contrast += absolute((SITE(values[k]) << FINE_BITS) - prediction);
    const Ints scale =
        clamp(3 * (near >> 5) + (far >> 5) + (contrast >> 6), 0, 1 << 28) + LEAST_SCALE;
    const Ints shift = seen.shift = floor_log2(scale >> 8) - 1;
    seen.mantissa = scale >> shift;
    Ints fraction = (seen.mantissa >> 1) - OCTAVE,
         reciprocals = divide(splat(1 << 23), seen.mantissa);
    seen.log_scale = ((shift + MANTISSA_BITS) << OCTAVE_BITS) + fraction + bulge(fraction);
    reciprocals = pair_up(reciprocals, reciprocals);

#define PUT(pair) (AT(inputs) = (pair), inputs += CAPACITY)
#define PUT_RELATIVE(a, b) PUT(normalised_pair(a, b, shift, reciprocals))
    Ints above_lowest = prediction - (seen.lowest << FINE_BITS);
    PUT(splat(ONE | 32 * MIN(band->level, 3) << 16));
    PUT(pair_up((seen.log_scale - OCTAVE * FINE_BITS) >> 3,
                divide(above_lowest >> FINE_BITS << 7, splat(band->maximum)) - 64));
    PUT_RELATIVE(minimum(above_lowest - 4 * scale, splat(0)),
                 minimum((band->maximum << FINE_BITS) - above_lowest - 4 * scale, splat(0)));
    PUT_RELATIVE(near >> 3, far >> 4);
    for (int k = 0; k < band->own_errors; k += 2)
        PUT_RELATIVE(SITE(errors[k]), SITE(errors[k + 1]));
    for (int k = 0; k < band->own_values; k += 2)
        PUT_RELATIVE((SITE(values[k]) << FINE_BITS) - prediction,
                     (SITE(values[k + 1]) << FINE_BITS) - prediction);
    for (int reference = 0; reference < band->references; reference++) {
        Ints spread = {0}, centre = SITE(*their_values++);
        for (int k = 0; k < band->reference_errors; k++) spread += absolute(SITE(their_errors[k]));
        PUT_RELATIVE(absolute(SITE(*their_errors)), spread >> 3);
        for (int k = 0; k < band->reference_errors; k += 2, their_errors += 2)
            PUT_RELATIVE(SITE(their_errors[0]), SITE(their_errors[1]));
        for (int k = 0; k < band->reference_values; k += 2, their_values += 2)
            PUT_RELATIVE((SITE(their_values[0]) - centre) << FINE_BITS,
                         (SITE(their_values[1]) - centre) << FINE_BITS);
    }
    return seen;
#undef SITE
#undef PUT
#undef PUT_RELATIVE
}

#endif
