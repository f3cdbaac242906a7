/* The twin of iwt/bitstreams/decisions.py. */
#ifndef IWT_DECISIONS_H
#define IWT_DECISIONS_H

#include "bitstreams.h"

enum { EVEN = 0, LIKELY = 2304, SURE = 5376, LOGIT_LIMIT = 8191, MAX_VOTERS = 6 };

static inline int bit_length(uint32_t value) { return value ? 32 - __builtin_clz(value) : 0; }

static inline int clamped(int value, int low, int high) {
    return value < low ? low : value > high ? high : value;
}

static inline int32_t squashed(int32_t logit) {
    static const int32_t tail[33] = {32768, 27357, 22233, 17625, 13671, 10412, 7812, 5793, 4258,
                                     3108,  2257,  1633,  1179,  849,   611,   439,  315,  226,
                                     162,   116,   83,    60,    43,    31,    22,   16,   11,
                                     8,     6,     4,     3,     2,     0};
    int32_t size = clamped(abs(logit), 0, LOGIT_LIMIT), i = size >> 8;
    int32_t small = tail[i] - ((tail[i] - tail[i + 1]) * (size & 255) >> 8);
    return logit < 0 ? small : 65536 - small;
}

static inline uint32_t next_byte(Decisions *d) {
    return d->read < d->bytes.size ? d->bytes.data[d->read++] : 0;
}

static inline bool code_chance(Decisions *d, uint32_t chance, bool answer) {
    uint32_t middle = d->low + (uint32_t)((uint64_t)(d->high - d->low) * chance >> 16);
    if (d->decoding) answer = d->point <= middle;
    d->low = answer ? d->low : middle + 1, d->high = answer ? middle : d->high;
    while ((d->low ^ d->high) >> 24 == 0) {
        if (d->decoding)
            d->point = d->point << 8 | next_byte(d);
        else
            append(&d->bytes, &(uint8_t){d->low >> 24}, 1);
        d->low <<= 8, d->high = d->high << 8 | 255;
    }
    return answer;
}

static inline bool ask_voters(Decisions *d, uint32_t question, int32_t prior, bool answer,
                              const uint32_t *contexts, int count) {
    int32_t *slots[MAX_VOTERS], total = 0;
    for (int i = 0; i < count; i++) {
        uint32_t key = (contexts[i] + (8 * question + i) * 0x3779B1u) * 0x85EBCA6Bu;
        slots[i] = d->slots + (key >> (32 - DECISION_SLOT_BITS));
        total += *slots[i] >> 8;
    }
    int32_t chance = squashed(prior + (total >> 4));
    answer = code_chance(d, chance, answer);
    int32_t error = (answer << 16) - chance;
    for (int i = 0; i < count && abs(error) > 2; i++) {
        int32_t surprises = *slots[i] & 255, step = 81920 / (surprises + 6) + 512;
        int32_t vote = (*slots[i] >> 8) + ((error * step + (1 << 15)) >> 16);
        surprises += abs(error) > 8192 && surprises < 255;
        *slots[i] = clamped(vote, -(1 << 18), 1 << 18) * 256 + surprises;
    }
    return answer;
}

#define ASK(d, question, prior, answer, ...)                                \
    ask_voters(d, question, prior, answer, (const uint32_t[]){__VA_ARGS__}, \
               sizeof((const uint32_t[]){__VA_ARGS__}) / 4)

/* From 0 to 2^31 - 2. */
static __attribute__((unused)) uint32_t ask_number(Decisions *d, uint32_t question,
                                                   uint32_t context, uint32_t value) {
    int bits = 0;
    while (bits < 30 && ASK(d, question, EVEN, bits < bit_length(value + 1) - 1, 2 * bits,
                            2 * (bits + 32 * context)))
        bits++;
    uint32_t node = 1;
    for (int bit = bits - 1; bit >= 0; bit--)
        node =
            2 * node + ASK(d, question, EVEN, (value + 1) >> bit & 1, 2 * (32 * node + bits) + 1);
    return node - 1;
}

#endif
