/* The twin of iwt/coders/graphics/mixing.py and canvas.py. */
#ifndef IWT_MIXING_H
#define IWT_MIXING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "streams.h"
#include "votes.h"

enum { CHANCE_BITS = 22, MEMORY = 1023, PLAIN_CONTEXTS = 266, ROW_CONTEXT = 0, CALM_CONTEXT = 2 };
enum {
    MAX_CONTEXTS = 12,
    STEP_SCALE = 51200, /* see votes.h */
    NEGLIGIBLE = 32,    /* no vote moves for a smaller error, which saves their stores */
    RATE_BITS = 16,     /* of the share of its error by which a plain chance moves */
    LINE_SLOTS = 16,    /* as many as one cache line holds */
};

typedef struct {
    Encoders *out; /* one of these two is NULL */
    Decoders *in;
    const Canvas *canvas;
    int32_t *slots; /* as in votes.h */
    int shift;
    int32_t steps[MOST_SURPRISES + 1], rates[MEMORY + 1];
    int32_t chances[PLAIN_CONTEXTS], counts[PLAIN_CONTEXTS];
} Mixer;

static inline void start_mixer(Mixer *mixer, Encoders *out, Decoders *in, const Canvas *canvas) {
    mixer->out = out, mixer->in = in, mixer->canvas = canvas;
    mixer->slots = canvas->scratch, mixer->shift = 32 - (canvas->table_bits + GRAPHICS_SLOT_BITS);
    for (int count = 0; count <= MOST_SURPRISES; count++)
        mixer->steps[count] = STEP_SCALE / (count + STEP_DELAY) + LEAST_STEP;
    /* A rate of 1 / (count + 1.5) keeps a chance near the mean of the answers so far. */
    for (int count = 0; count <= MEMORY; count++)
        mixer->rates[count] = (2 << RATE_BITS) / (2 * count + 3);
    for (int i = 0; i < PLAIN_CONTEXTS; i++) {
        mixer->chances[i] = 1 << (CHANCE_BITS - 1);
        mixer->counts[i] = 0;
    }
}

/* One context from two. The multipliers differ, so that the order of the two matters. */
#define JOIN_MULTIPLIER 0x2C1B3C6Du
INLINE uint32_t joined(uint32_t first, uint32_t second) {
    return (first ^ first >> 15) * JOIN_MULTIPLIER + second * KNUTH;
}

/* The first of LINE_SLOTS adjacent slots. */
INLINE uint32_t line_of(const Mixer *mixer, uint32_t kind, uint32_t context) {
    uint32_t hashed = (context + kind * VOTER_SPACING) * HASH_MULTIPLIER;
    return (hashed >> mixer->shift) & ~(LINE_SLOTS - 1u);
}

INLINE bool code(Mixer *mixer, uint32_t yes_points, bool answer) {
    if (mixer->in) return decode_decision(mixer->in, (1 << PRECISION) - yes_points);
    encode_decision(mixer->out, (1 << PRECISION) - yes_points, answer);
    return answer;
}

INLINE bool plain(Mixer *mixer, int context, bool answer) {
    int64_t chance = mixer->chances[context], rate = mixer->rates[mixer->counts[context]];
    answer = code(mixer, (1 << (PRECISION - CHANCE_BITS)) * (uint32_t)chance, answer);
    chance +=
        answer ? ((1 << CHANCE_BITS) - chance) * rate >> RATE_BITS : -(chance * rate >> RATE_BITS);
    mixer->chances[context] = (int32_t)chance;
    mixer->counts[context] += mixer->counts[context] < MEMORY;
    return answer;
}

INLINE bool voted(Mixer *mixer, const uint32_t *places, int count, bool answer) {
    int32_t *slots = mixer->slots, total = 0;
#pragma GCC unroll 12
    for (int i = 0; i < count; i++) total += VOTE_OF(slots[places[i]]);
    int32_t chance =
        mixer->canvas
            ->squash[MIN(MAX(total >> VOTE_FRACTION_BITS, -GRAPHICS_LOGITS), GRAPHICS_LOGITS) +
                     GRAPHICS_LOGITS];
    answer = code(mixer, (1 << (PRECISION - PROBABILITY_BITS)) * chance, answer);
    int32_t error = (answer << PROBABILITY_BITS) - chance, surprised = abs(error) > SURPRISING;
    if (abs(error) < NEGLIGIBLE) return answer;
    for (int i = 0; i < count; i++) {
        int32_t surprises = SURPRISES_OF(slots[places[i]]);
        int32_t vote = VOTE_OF(slots[places[i]]) + VOTE_CHANGE(error, mixer->steps[surprises]);
        slots[places[i]] = SLOT_WITH(MIN(MAX(vote, -VOTE_LIMIT), VOTE_LIMIT),
                                     MIN(surprises + surprised, MOST_SURPRISES));
    }
    return answer;
}

/* Codes whether the row repeats the one above, and if so copies it. */
INLINE bool is_repeated(Mixer *mixer, uint32_t *row, bool last_was) {
    size_t bytes = (mixer->canvas->pitch - GRAPHICS_MARGIN) * sizeof *row;
    const uint32_t *above = row - mixer->canvas->pitch;
    bool repeated = plain(mixer, ROW_CONTEXT + last_was, mixer->out && !memcmp(row, above, bytes));
    if (repeated && mixer->in) memcpy(row, above, bytes);
    return repeated;
}

#endif
