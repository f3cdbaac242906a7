/* The twin of iwt/bitstreams/decisions.py. */
#ifndef IWT_DECISIONS_H
#define IWT_DECISIONS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#include "basics.h"
#include "bitstreams.h"
#include "votes.h"

/* Logits of a yes before anything is learnt, in 768ths: chances of 50%, 95% and 99.9%. */
enum { EVEN = 0, LIKELY = 2304, SURE = 5376 };

enum {
    LOGIT_LIMIT = 8191,
    MAX_VOTERS = 6,
    /* Each question has this many numbers for its voters, so that no two voters hash alike. */
    VOTERS_A_QUESTION = 8,
    /* With the constants of votes.h, a first error of a half moves a vote by 443 in the logit. */
    STEP_SCALE = 81920,
    /* No vote moves for an error below this, so that the votes of a sure answer stop growing. */
    NEGLIGIBLE = 3,
    /* The range coder writes the top byte of its 32 bits once no answer can change that. */
    TOP_BYTE_SHIFT = 24,
    /* A number plus one has at most this many bits after its leading one. */
    MAX_NUMBER_BITS = 30,
    /* More than any such count of bits, so that it can share a context with something else. */
    BIT_COUNTS = 32,
};

static inline int bit_length(uint32_t value) { return value ? 32 - __builtin_clz(value) : 0; }

static inline int clamped(int value, int low, int high) {
    return value < low ? low : value > high ? high : value;
}

/* A logit's chance, as `SQUASH` of iwt/basics/logistic.py has it. */
static inline int32_t squashed(int32_t logit) {
    enum { KNOT_BITS = 8 }; /* the tail is linear between knots this far apart */
    static const int32_t tail[33] = {32768, 27357, 22233, 17625, 13671, 10412, 7812, 5793, 4258,
                                     3108,  2257,  1633,  1179,  849,   611,   439,  315,  226,
                                     162,   116,   83,    60,    43,    31,    22,   16,   11,
                                     8,     6,     4,     3,     2,     0};
    int32_t size = clamped(abs(logit), 0, LOGIT_LIMIT), i = size >> KNOT_BITS;
    int32_t small =
        tail[i] - ((tail[i] - tail[i + 1]) * (size & ((1 << KNOT_BITS) - 1)) >> KNOT_BITS);
    return logit < 0 ? small : (1 << PROBABILITY_BITS) - small;
}

static inline uint32_t next_byte(Decisions *d) {
    return d->read < d->bytes.size ? d->bytes.data[d->read++] : 0;
}

static inline bool code_chance(Decisions *d, uint32_t chance, bool answer) {
    uint32_t middle =
        d->low + (uint32_t)((uint64_t)(d->high - d->low) * chance >> PROBABILITY_BITS);
    if (d->decoding) answer = d->point <= middle;
    d->low = answer ? d->low : middle + 1, d->high = answer ? middle : d->high;
    while ((d->low ^ d->high) >> TOP_BYTE_SHIFT == 0) {
        if (d->decoding)
            d->point = d->point << 8 | next_byte(d);
        else
            append(&d->bytes, &(uint8_t){d->low >> TOP_BYTE_SHIFT}, 1);
        d->low <<= 8, d->high = d->high << 8 | 255;
    }
    return answer;
}

static inline bool ask_voters(Decisions *d, uint32_t question, int32_t prior, bool answer,
                              const uint32_t *contexts, int count) {
    int32_t *slots[MAX_VOTERS], total = 0;
    for (int i = 0; i < count; i++) {
        uint32_t voter = VOTERS_A_QUESTION * question + i;
        uint32_t hashed = (contexts[i] + voter * VOTER_SPACING) * HASH_MULTIPLIER;
        slots[i] = d->slots + (hashed >> (32 - DECISION_SLOT_BITS));
        total += VOTE_OF(*slots[i]);
    }
    int32_t chance = squashed(prior + (total >> VOTE_FRACTION_BITS));
    answer = code_chance(d, chance, answer);
    int32_t error = (answer << PROBABILITY_BITS) - chance;
    for (int i = 0; i < count && abs(error) >= NEGLIGIBLE; i++) {
        int32_t surprises = SURPRISES_OF(*slots[i]);
        int32_t step = STEP_SCALE / (surprises + STEP_DELAY) + LEAST_STEP;
        int32_t vote = VOTE_OF(*slots[i]) + VOTE_CHANGE(error, step);
        surprises += abs(error) > SURPRISING && surprises < MOST_SURPRISES;
        *slots[i] = SLOT_WITH(clamped(vote, -VOTE_LIMIT, VOTE_LIMIT), surprises);
    }
    return answer;
}

/* The arguments after the answer are the contexts. */
#define ASK(d, question, prior, answer, ...)                                \
    ask_voters(d, question, prior, answer, (const uint32_t[]){__VA_ARGS__}, \
               sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t))

/* From 0 to 2^31 - 2, as an Elias gamma code of `value + 1`: how many bits follow its leading one,
 * in unary, and then those bits. The first part has even contexts, and the second odd ones. */
SHARED uint32_t ask_number(Decisions *d, uint32_t question, uint32_t context, uint32_t value) {
    int bits = 0;
    while (bits < MAX_NUMBER_BITS && ASK(d, question, EVEN, bits < bit_length(value + 1) - 1,
                                         2 * bits, 2 * (bits + BIT_COUNTS * context)))
        bits++;
    uint32_t node = 1; /* the bits so far */
    for (int bit = bits - 1; bit >= 0; bit--) {
        uint32_t place = 2 * (BIT_COUNTS * node + bits) + 1;
        node = 2 * node + ASK(d, question, EVEN, (value + 1) >> bit & 1, place);
    }
    return node - 1;
}

#endif
