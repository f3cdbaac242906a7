/* Deflate's tables, and a block as a row of numbers. The twin of iwt/bitstreams/deflate/blocks.py.
 */
#ifndef IWT_DEFLATE_H
#define IWT_DEFLATE_H

#include "decisions.h"
#include "kernels.h"
#include "simd.h"

enum { STORED, FIXED, DYNAMIC };
enum { END_OF_BLOCK = 256, DISTANCES = 288, SYMBOLS = 320, LONGEST = 258, WINDOW = 32768 };
enum { LONGEST_SPELLED_OUT = 259, MAX_BLOCKS = 4096, MAX_TOKENS = 6 << 20 };

typedef struct {
    int32_t kind, is_final, tokens, size, padding, is_resumed, is_open;
    int32_t literal_count, distance_count, precode_count, run_count;
    int32_t precode[19], lengths[SYMBOLS], runs[SYMBOLS]; /* a run is symbol + 256 * extra */
} Block;

static const uint8_t PRECODE_ORDER[19] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                          11, 4,  12, 3, 13, 2, 14, 1, 15};
static const uint8_t RUN_BITS[3] = {2, 3, 7}, RUN_BASE[3] = {3, 3, 11};

/* A token is 0 for a literal, or else length << 16 | distance. */
INLINE int token_size(uint32_t token) { return token ? MIN((int)(token >> 16), LONGEST) : 1; }

INLINE int length_bits(int symbol) {
    return symbol < 265 || symbol == 285 ? 0 : (symbol - 261) / 4;
}

INLINE int length_base(int symbol) {
    if (symbol < 265 || symbol == 285) return symbol == 285 ? LONGEST : symbol - 254;
    return 3 + ((4 + (symbol - 261) % 4) << length_bits(symbol));
}

INLINE int length_symbol(int length) {
    if (length >= LONGEST) return length == LONGEST ? 285 : 284;
    int bits = MAX(bit_length(length - 3) - 3, 0);
    return 257 + 4 * bits + ((length - 3) >> bits);
}

INLINE int distance_bits(int symbol) { return MAX(symbol / 2 - 1, 0); }

INLINE int distance_base(int symbol) {
    return 1 + (symbol < 4 ? symbol : (2 + symbol % 2) << distance_bits(symbol));
}

INLINE int distance_symbol(int distance) {
    int bits = MAX(bit_length(distance - 1) - 2, 0);
    return 2 * bits + ((distance - 1) >> bits);
}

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
INLINE uint32_t triple_hash(const uint8_t *at) { return triple_at(at) * 0x1E35A7BDu >> 17; }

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
