/* What decisions.h and mixing.h share. In both, each context of a question hashes to a slot, the
 * slots' votes add up to the logit of a yes, and every vote then moves against the error.
 * iwt/bitstreams/decisions.py has the same names. The format fixes the values. */
#ifndef IWT_VOTES_H
#define IWT_VOTES_H

enum {
    /* Chances and errors are in 65536ths. */
    PROBABILITY_BITS = 16,
    /* A vote is finer than a logit, so that small steps add up. */
    VOTE_FRACTION_BITS = 4,
    /* One vote can reach twice the largest logit, and so outweigh another that is sure. */
    VOTE_LIMIT = 1 << 18,
    /* An error above an eighth counts as a surprise. */
    SURPRISING = 8192,
    /* A slot holds its vote above this many bits, which count its surprises. */
    SURPRISE_BITS = 8,
    MOST_SURPRISES = (1 << SURPRISE_BITS) - 1,
    /* A slot's step is STEP_SCALE / (surprises + STEP_DELAY) + LEAST_STEP. It shrinks as a running
     * mean's would. The delay tempers the first steps, and the floor lets an old slot adapt. */
    STEP_DELAY = 6,
    LEAST_STEP = 512,
};

/* The spacing sets each voter's contexts apart from the others'. The odd multiplier then stirs
 * every bit into the high ones, which choose the slot. */
#define VOTER_SPACING 0x3779B1u
#define HASH_MULTIPLIER 0x85EBCA6Bu

#define VOTE_OF(slot) ((slot) >> SURPRISE_BITS)
#define SURPRISES_OF(slot) ((slot) & MOST_SURPRISES)
#define SLOT_WITH(vote, surprises) ((vote) * (1 << SURPRISE_BITS) + (surprises))

/* How far a vote moves, rounded to the nearest. */
#define VOTE_CHANGE(error, step) \
    (((error) * (step) + (1 << (PROBABILITY_BITS - 1))) >> PROBABILITY_BITS)

#endif
