/* One symbol in each of LANES adjacent streams, from stream `first`, or in only `active` of them.
 *
 * Floating point only estimates a quotient here. Integers then make it exact. */
#ifndef IWT_RANGE_H
#define IWT_RANGE_H

#include <stdbool.h>
#include <stdint.h>

#include "basics.h"
#include "simd.h"
#include "streams.h"

/* `due` has a bit for each stream. `due &= due - 1` clears the lowest. */
INLINE void read_words(Decoders *in, unsigned due) {
    for (; due; due &= due - 1) read_word(in, __builtin_ctz(due));
}

#if defined(X86) || defined(__aarch64__)
#define STREAMS(field, parity) (*(Ulongs *)((field)[parity] + first / 2))

INLINE Ulongs widen(Ints lanes, int parity) {
    if (parity) return (Ulongs)lanes >> 32;
    return (Ulongs)lanes & UINT32_MAX;
}

/* Of a scale below 2^40 and a factor below 2^32. */
INLINE Ulongs times(Ulongs scale, Ulongs factor) {
    return widening_product(scale, factor) + (widening_product(scale >> 32, factor) << 32);
}

/* Below 2^52, an integer is the mantissa of itself plus 2^52. */
INLINE Doubles small_to_double(Ulongs a) {
    const uint64_t bits_of_2_to_the_52 = 0x4330000000000000;
    return (Doubles)(a | bits_of_2_to_the_52) - 0x1p52;
}

INLINE Ulongs is_active(int active, int parity) {
    return (Ulongs)((Longs)widen(lane_numbers(), parity) < active);
}

INLINE unsigned stream_bits(const Ulongs masks[2]) {
    return sign_bits((Ints)(masks[0] >> 32 | masks[1] << 32));
}

/* The point that each stream's next interval holds. */
INLINE Ints range_peek(const Decoders *in, int first, int active) {
    (void)active;
    Ulongs points[2];
    for (int parity = 0; parity < 2; parity++) {
        Ulongs offset = STREAMS(in->offset, parity),
               scale = STREAMS(in->range, parity) >> PRECISION;
        Doubles ratio =
            (small_to_double(offset >> 32) * 0x1p32 + small_to_double(offset & UINT32_MAX)) /
            small_to_double(scale);
#ifdef X86
        Ulongs nearest = (Ulongs)(X86(min_pd)(ratio, X86(set1_pd)(1 << PRECISION)) + 0x1p52);
#else
        Ulongs nearest = (Ulongs)(vminq_f64(ratio, vdupq_n_f64(1 << PRECISION)) + 0x1p52);
#endif
        /* Adding 2^52 has rounded into the low bits. If that was up, the remainder is negative. */
        points[parity] = nearest - ((offset - times(scale, nearest)) >> 63);
    }
    return clamp((Ints)((points[0] & UINT32_MAX) | points[1] << 32), 0, (1 << PRECISION) - 1);
}

/* Returns a bit for each stream that `read_words` must serve before it is used again. */
INLINE unsigned range_consume(Decoders *in, int first, int active, Ints start, Ints size) {
    Ulongs spent[2];
    for (int parity = 0; parity < 2; parity++) {
        Ulongs offset = STREAMS(in->offset, parity), range = STREAMS(in->range, parity);
        Ulongs scale = range >> PRECISION, used = times(scale, widen(start, parity));
        Ulongs narrowed = times(scale, widen(size, parity));
        if (active < LANES) {
            used &= is_active(active, parity);
            narrowed = CHOOSE(is_active(active, parity), narrowed, range);
        }
        spent[parity] = (Ulongs)(narrowed >> 32 == 0);
        Ulongs shift = spent[parity] & 32;
        STREAMS(in->offset, parity) = (offset - used) << shift;
        STREAMS(in->range, parity) = narrowed << shift;
    }
    return stream_bits(spent) << first;
}

INLINE void range_encode(Encoders *out, int first, int active, Ints start, Ints size) {
    Ulongs spent[2], lowers[2];
    for (int parity = 0; parity < 2; parity++) {
        Ulongs range = STREAMS(out->range, parity), scale = range >> PRECISION;
        Ulongs used = times(scale, widen(start, parity)),
               narrowed = times(scale, widen(size, parity));
        if (active < LANES) {
            used &= is_active(active, parity);
            narrowed = CHOOSE(is_active(active, parity), narrowed, range);
        }
        lowers[parity] = STREAMS(out->lower, parity) + used;
        /* A vector's true is -1, so this adds one where the sum has wrapped. */
        STREAMS(out->carry, parity) -= (Ulongs)(lowers[parity] < used);
        spent[parity] = (Ulongs)(narrowed >> 32 == 0);
        STREAMS(out->lower, parity) = lowers[parity] << (spent[parity] & 32);
        STREAMS(out->range, parity) = narrowed << (spent[parity] & 32);
    }
    uint32_t words[LANES];
    AT(words) = (Ints)(lowers[0] >> 32 | lowers[1] >> 32 << 32);
    for (unsigned due = stream_bits(spent); due; due &= due - 1)
        write_word(out, first + __builtin_ctz(due), words[__builtin_ctz(due)]);
}

#else
INLINE Ints range_peek(const Decoders *in, int first, int active) {
    Ints points = {0};
    for (int i = 0; i < MIN(active, LANES); i++) {
        uint64_t offset = OF_STREAM(in->offset, first + i);
        uint64_t scale = OF_STREAM(in->range, first + i) >> PRECISION;
        double ratio = (double)(int64_t)(offset >> 1) * 2 / (double)(int64_t)scale + 0.5;
        uint64_t nearest = (uint64_t)(int64_t)(ratio < 1 << PRECISION ? ratio : 1 << PRECISION);
        /* If it was rounded up, the remainder is negative. */
        points[i] = (int32_t)(nearest - ((offset - scale * nearest) >> 63));
    }
    return clamp(points, 0, (1 << PRECISION) - 1);
}

INLINE unsigned range_consume(Decoders *in, int first, int active, Ints start, Ints size) {
    for (int i = 0, stream = first; i < MIN(active, LANES); i++, stream++) {
        uint64_t scale = OF_STREAM(in->range, stream) >> PRECISION,
                 range = scale * (uint32_t)size[i];
        uint64_t offset = OF_STREAM(in->offset, stream) - scale * (uint32_t)start[i];
        bool spent = range >> 32 == 0;
        OF_STREAM(in->offset, stream) = spent ? offset << 32 : offset;
        OF_STREAM(in->range, stream) = spent ? range << 32 : range;
        if (spent) read_word(in, stream);
    }
    return 0;
}

INLINE void range_encode(Encoders *out, int first, int active, Ints start, Ints size) {
    for (int i = 0, stream = first; i < MIN(active, LANES); i++, stream++) {
        uint64_t scale = OF_STREAM(out->range, stream) >> PRECISION;
        uint64_t range = scale * (uint32_t)size[i], lower;
        OF_STREAM(out->carry, stream) += __builtin_add_overflow(OF_STREAM(out->lower, stream),
                                                                scale * (uint32_t)start[i], &lower);
        if (range >> 32 == 0) {
            write_word(out, stream, (uint32_t)(lower >> 32));
            lower <<= 32;
            range <<= 32;
        }
        OF_STREAM(out->lower, stream) = lower;
        OF_STREAM(out->range, stream) = range;
    }
}
#endif

#endif
