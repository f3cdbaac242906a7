/* The twin of iwt/coders/graphics/mixing.py and canvas.py. */
#ifndef IWT_MIXING_H
#define IWT_MIXING_H

#include <stdlib.h>

#include "kernels.h"
#include "simd.h"

enum { CHANCE_BITS = 22, MEMORY = 1023, PLAIN_CONTEXTS = 266, ROW_CONTEXT = 0, CALM_CONTEXT = 2 };
enum { MAX_CONTEXTS = 12, VOTE_LIMIT = 1 << 18, NEGLIGIBLE = 32, SURPRISING = 8192 };

typedef struct {
    Encoders *out; /* one of these two is NULL */
    Decoders *in;
    const Canvas *canvas;
    int32_t *slots; /* a vote above 8 bits that count surprises */
    int shift;
    int32_t steps[256], rates[MEMORY + 1];
    int32_t chances[PLAIN_CONTEXTS], counts[PLAIN_CONTEXTS];
} Mixer;

static inline void start_mixer(Mixer *mixer, Encoders *out, Decoders *in, const Canvas *canvas) {
    mixer->out = out, mixer->in = in, mixer->canvas = canvas;
    mixer->slots = canvas->scratch, mixer->shift = 32 - (canvas->table_bits + GRAPHICS_SLOT_BITS);
    for (int count = 0; count < 256; count++) mixer->steps[count] = 51200 / (count + 6) + 512;
    for (int count = 0; count <= MEMORY; count++) mixer->rates[count] = (1 << 17) / (2 * count + 3);
    for (int i = 0; i < PLAIN_CONTEXTS; i++)
        mixer->chances[i] = 1 << (CHANCE_BITS - 1), mixer->counts[i] = 0;
}

INLINE uint32_t joined(uint32_t first, uint32_t second) {
    return (first ^ first >> 15) * 0x2C1B3C6Du + second * 0x9E3779B1u;
}

/* The first of 16 adjacent slots. */
INLINE uint32_t line_of(const Mixer *mixer, uint32_t kind, uint32_t context) {
    return (context + kind * 0x3779B1u) * 0x85EBCA6Bu >> mixer->shift & ~15u;
}

INLINE bool code(Mixer *mixer, uint32_t yes_points, bool answer) {
    if (mixer->in) return decode_decision(mixer->in, (1 << PRECISION) - yes_points);
    encode_decision(mixer->out, (1 << PRECISION) - yes_points, answer);
    return answer;
}

INLINE bool plain(Mixer *mixer, int context, bool answer) {
    int64_t chance = mixer->chances[context], rate = mixer->rates[mixer->counts[context]];
    answer = code(mixer, 4 * (uint32_t)chance, answer);
    chance += answer ? ((1 << CHANCE_BITS) - chance) * rate >> 16 : -(chance * rate >> 16);
    mixer->chances[context] = (int32_t)chance;
    mixer->counts[context] += mixer->counts[context] < MEMORY;
    return answer;
}

INLINE bool voted(Mixer *mixer, const uint32_t *places, int count, bool answer) {
    int32_t *slots = mixer->slots, total = 0;
#pragma GCC unroll 12
    for (int i = 0; i < count; i++) total += slots[places[i]] >> 8;
    int32_t chance =
        mixer->canvas
            ->squash[MIN(MAX(total >> 4, -GRAPHICS_LOGITS), GRAPHICS_LOGITS) + GRAPHICS_LOGITS];
    answer = code(mixer, 256 * chance, answer);
    int32_t error = (answer << 16) - chance, surprised = abs(error) > SURPRISING;
    if (abs(error) < NEGLIGIBLE) return answer;
    for (int i = 0; i < count; i++) {
        int32_t surprises = slots[places[i]] & 255;
        int32_t vote =
            (slots[places[i]] >> 8) + ((error * mixer->steps[surprises] + (1 << 15)) >> 16);
        slots[places[i]] =
            MIN(MAX(vote, -VOTE_LIMIT), VOTE_LIMIT) * 256 + MIN(surprises + surprised, 255);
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
