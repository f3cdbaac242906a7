/* Deflate's tables, and a block as a row of numbers. The twin of iwt/bitstreams/deflate/blocks.py.
 */
#ifndef IWT_DEFLATE_H
#define IWT_DEFLATE_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "basics.h"
#include "decisions.h"

enum { STORED, FIXED, DYNAMIC };
enum { END_OF_BLOCK = 256, DISTANCES = 288, SYMBOLS = 320, LONGEST = 258, WINDOW = 32768 };
enum { LONGEST_SPELLED_OUT = 259, MAX_BLOCKS = 4096, MAX_TOKENS = 6 << 20 };
/* Lengths from SHORTEST_MATCH have a symbol each. From FIRST_WITH_EXTRA_BITS,
 * every four symbols have one more extra bit. LONGEST has the last symbol to itself. */
enum { SHORTEST_MATCH = 3, FIRST_LENGTH = 257, FIRST_WITH_EXTRA_BITS = 265, LAST_LENGTH = 285 };
enum { DISTANCE_SYMBOLS = 30, LONGEST_CODE = 15 };
/* The precode spells code lengths, and its last three symbols are runs. */
enum { REPEAT_LAST = 16, FEW_ZEROS, MANY_ZEROS, PRECODE_SYMBOLS };
enum { LONGEST_PRECODE = 7, LEAST_PRECODE_COUNT = 4 };

typedef struct {
    int32_t kind, is_final, tokens, size, padding, is_resumed, is_open;
    int32_t literal_count, distance_count, precode_count, run_count;
    int32_t precode[PRECODE_SYMBOLS], lengths[SYMBOLS],
        runs[SYMBOLS]; /* a run is symbol + 256 * extra */
} Block;

static const uint8_t PRECODE_ORDER[PRECODE_SYMBOLS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                       11, 4,  12, 3, 13, 2, 14, 1, 15};
static const uint8_t RUN_BITS[3] = {2, 3, 7}, RUN_BASE[3] = {3, 3, 11};

/* A token is 0 for a literal, or else length << 16 | distance. */
INLINE int token_size(uint32_t token) { return token ? MIN((int)(token >> 16), LONGEST) : 1; }

INLINE int length_bits(int symbol) {
    return symbol < FIRST_WITH_EXTRA_BITS || symbol == LAST_LENGTH
               ? 0
               : (symbol - (FIRST_WITH_EXTRA_BITS - 4)) / 4;
}

INLINE int length_base(int symbol) {
    if (symbol < FIRST_WITH_EXTRA_BITS || symbol == LAST_LENGTH)
        return symbol == LAST_LENGTH ? LONGEST : symbol - FIRST_LENGTH + SHORTEST_MATCH;
    return SHORTEST_MATCH +
           ((4 + (symbol - (FIRST_WITH_EXTRA_BITS - 4)) % 4) << length_bits(symbol));
}

INLINE int length_symbol(int length) {
    if (length >= LONGEST) return length == LONGEST ? LAST_LENGTH : LAST_LENGTH - 1;
    int bits = MAX(bit_length(length - SHORTEST_MATCH) - 3, 0);
    return FIRST_LENGTH + 4 * bits + ((length - SHORTEST_MATCH) >> bits);
}

INLINE int distance_bits(int symbol) { return MAX(symbol / 2 - 1, 0); }

INLINE int distance_base(int symbol) {
    return 1 + (symbol < 4 ? symbol : (2 + symbol % 2) << distance_bits(symbol));
}

INLINE int distance_symbol(int distance) {
    int bits = MAX(bit_length(distance - 1) - 2, 0);
    return 2 * bits + ((distance - 1) >> bits);
}

/* The code lengths that deflate fixes for a block without a header. */
static inline void fixed_lengths(int32_t *lengths) {
    for (int i = 0; i < SYMBOLS; i++)
        lengths[i] = i >= DISTANCES ? 5 : i < 144 || i >= 280 ? 8 : i < 256 ? 9 : 7;
}

/* The canonical codes, with their bits in the stream's order. False if there are too many. */
static inline bool make_codes(const int32_t *lengths, int count, uint32_t *codes) {
    uint32_t next[17] = {0};
    for (int i = 0; i < count; i++) next[lengths[i] + 1]++;
    next[1] = 0;
    for (int bits = 2; bits <= 16; bits++) next[bits] = (next[bits - 1] + next[bits]) << 1;
    for (int i = 0; i < count; i++) {
        uint32_t code = lengths[i] ? next[lengths[i]]++ : 0;
        /* Reverses 16 bits: it swaps neighbours, then pairs, then fours, then bytes. */
        code = (code & 0x5555) << 1 | (code >> 1 & 0x5555);
        code = (code & 0x3333) << 2 | (code >> 2 & 0x3333);
        code = (code & 0x0F0F) << 4 | (code >> 4 & 0x0F0F);
        codes[i] = (uint32_t)__builtin_bswap16((uint16_t)code) >> (16 - lengths[i]);
    }
    return next[16] <= 1 << 16;
}

INLINE uint32_t load32(const uint8_t *at) {
    uint32_t word;
    memcpy(&word, at, 4);
    return word;
}

INLINE uint64_t load64(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, 8);
    return word;
}

/* How many bytes agree, up to `most`, given that `length` do. */
INLINE int agreeing(const uint8_t *a, const uint8_t *b, int length, int most) {
    for (; length + 8 <= most; length += 8) {
        uint64_t unlike = load64(a + length) ^ load64(b + length);
        if (unlike) return length + (__builtin_ctzll(unlike) >> 3);
    }
    while (length < most && a[length] == b[length]) length++;
    return length;
}

INLINE uint32_t triple_at(const uint8_t *at) { return at[0] | at[1] << 8 | at[2] << 16; }

/* The multiplier of Snappy's hash. */
#define SNAPPY 0x1E35A7BDu
enum { TRIPLE_BITS = 15 };
INLINE uint32_t short_hash(uint32_t key) { return key * SNAPPY >> (32 - TRIPLE_BITS); }
INLINE uint32_t triple_hash(const uint8_t *at) { return short_hash(triple_at(at)); }

/* As in iwt/bitstreams/deflate/models.py, followed by what one call is told. */
typedef struct {
    int32_t rule, multiplier, hash_bits, chain, good, lazy_chain, nice, lazy, inserted, keeps_last,
        shortest, nearby, window, builder, probes, skips_first;
    int32_t mode, last_token, most_misses;
} Model;

enum { CORRECTED, EXACT, COUNTING };
enum { LONGER, CHEAPER, CHEAPER_TWICE, BACKWARD, CHEAPEST_PATH };

/* The questions, as in iwt/bitstreams/deflate/questions.py. */
/* clang-format off */
enum { RESUMED = 16, KIND, FINAL, OPEN, MORE, PADDING, FORGETS, EXTENT, AMOUNT, SHORTEST,
       SAME_LENGTHS, SAME_LENGTH, LENGTH_BIT, USUAL_COUNT, COUNT, USUAL_RUNS, USUAL_RUN, RUN,
       HIT, LITERAL, SAME_SIZE, SHORTER, SIZE, SAME_DISTANCE, RANK, DISTANCE, SPELLED_OUT,
       OFFERED, OPTION, MATCHLESS };
/* clang-format on */

#endif
