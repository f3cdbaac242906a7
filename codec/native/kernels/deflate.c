/* Codes a segment of deflate data, given its plain bytes. The twin of
 * iwt/bitstreams/deflate/coding.py, tokens.py and writing.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "deflate.h"
#include "deflate_paths.h"
#include "deflate_search.h"
#include "deflate_trees.h"
#include "kernels.h"

enum { RANKED = 1024, USUAL_TOKENS = 16383 };
enum { TO_THE_END, SAME_TOKENS, SAME_BYTES, BY_TOKENS, BY_BYTES };

typedef struct {
    Correcting *coding;
    Decisions *d;
    Model model;
    Matcher *matcher;
    Paths *paths;
    uint32_t history; /* a bit for each of the last tokens: 1 if it was not the first guess */
    int ranked_next;
    struct {
        int32_t heads[1 << TRIPLE_BITS];
        uint16_t links[RING + 1];
    } *ranked;
    int last_tokens, last_size, last_extent;
    int32_t last_lengths[SYMBOLS];
} Segment;

/* Counts the earlier places, nearest first, from which `size` bytes repeat. It stops at the place
 * that is `*distance` back, or at number `rank`; it returns its number from 1, or else 0. */
static uint32_t rank_of(Segment *s, int at, int size, int *distance, uint32_t rank) {
    const uint8_t *plain = s->coding->plain;
    for (s->ranked_next = MAX(s->ranked_next, at - WINDOW); s->ranked_next <= at; s->ranked_next++)
        s->ranked->links[s->ranked_next & RING] =
            relink(s->ranked->heads + triple_hash(plain + s->ranked_next), s->ranked_next);
    uint32_t count = 0;
    for (int place = at, left = RANKED; left; left--) {
        int link = s->ranked->links[place & RING];
        if (!link) break;
        place -= link;
        if (at - place > WINDOW) break;
        if (plain[place + size - 1] != plain[at + size - 1] ||
            agreeing(plain + at, plain + place, 0, size) < size)
            continue;
        if (++count == rank || at - place == *distance) {
            *distance = at - place;
            return count;
        }
    }
    return 0;
}

/* `offered` is a distance that is likely, or 0. Returns 0 for what cannot be. */
static uint32_t code_match(Segment *s, int at, int size, int offered, uint32_t context,
                           uint32_t token) {
    Decisions *d = s->d;
    if (size < SHORTEST_MATCH || size > MIN(LONGEST, s->coding->end - at)) return 0;
    int distance = token & 0xFFFF;
    if (offered && ASK(d, SAME_DISTANCE, EVEN, distance == offered, context, bit_length(size),
                       bit_length(offered))) {
        distance = offered;
    } else {
        uint32_t rank = d->decoding ? 0 : rank_of(s, at, size, &distance, 0);
        rank = ask_number(d, RANK, 2 * bit_length(size) + !offered, rank);
        if (!rank)
            distance = (int)ask_number(d, DISTANCE, 0, distance - 1) % WINDOW + 1;
        else if (d->decoding && !rank_of(s, at, size, &distance, rank))
            return 0;
    }
    if (size == LONGEST) size += ASK(d, SPELLED_OUT, -LIKELY, token >> 16 > LONGEST, 0);
    return (uint32_t)size << 16 | distance;
}

static uint32_t code_guessed(Segment *s, int at, uint32_t token) {
    Decisions *d = s->d;
    Matcher *m = s->matcher;
    uint32_t guess = predict(m, at);
    if (s->model.mode == EXACT) return guess;
    if (s->model.mode == COUNTING) {
        if (token != guess) {
            s->coding->misses++;
            m->pending_at = -1;
        }
        return token;
    }
    Match first = m->first, second = m->second;
    uint32_t kind = guess ? 2 : first.length > 0,
             size = MIN(first.length, 10 + bit_length(first.length));
    uint32_t shape = 3 * size + kind,
             place = 16 * (3 * MIN(size, 6u) + kind) + bit_length(first.distance);
    uint32_t rival =
        !second.length
            ? 0
            : 1 + 16 * clamped(second.length - first.length, 0, 3) + 8 +
                  clamped(bit_length(first.distance) - bit_length(second.distance), -7, 7);
    bool is_hit = ASK(d, HIT, SURE, token == guess, 3 * (s->history & 7) + kind, shape, place,
                      3 * rival + kind, 3 * __builtin_popcount(s->history) + kind);
    s->history = s->history << 1 | !is_hit;
    if (is_hit) return guess;
    s->coding->misses++, m->pending_at = -1;
    if (guess && ASK(d, LITERAL, EVEN, !token, shape, place, rival)) return 0;
    int length = token_size(token), base = MAX(first.length, 2);
    if (first.length && ASK(d, SAME_SIZE, EVEN, length == base, kind, shape))
        length = base;
    else if (base > 3 && ASK(d, SHORTER, EVEN, length < base, kind, shape))
        length = base - 1 - (int)ask_number(d, SIZE, 2 * size, base - 1 - length);
    else
        length = base + 1 + (int)(ask_number(d, SIZE, 2 * size + 1, length - base - 1) % LONGEST);
    return code_match(s, at, length, length <= base ? first.distance : 0,
                      2 * kind + (length < base), token);
}

static uint32_t code_on_path(Segment *s, int at, uint32_t token) {
    Decisions *d = s->d;
    int32_t keys[LONGEST + 1], distances[LONGEST + 2];
    int greatest = list_options(s->paths, at, keys, distances), size = token_size(token);
    if (!ASK(d, OFFERED, SURE, size <= greatest, bit_length(greatest), s->history & 1)) {
        s->history = s->history << 1 | 1;
        size = greatest + 1 + (int)(ask_number(d, SIZE, 64, size - greatest - 1) % LONGEST);
        return code_match(s, at, size, 0, 6, token);
    }
    distances[greatest + 1] = 0;
    int option = 1, rank = 0;
    for (int32_t last = -1; rank < greatest - 2; rank++) {
        int32_t key = INT32_MAX, next = INT32_MAX;
        for (int i = 1; i <= greatest; i++) key = MIN(key, keys[i] > last ? keys[i] : INT32_MAX);
        for (int i = 1; i <= greatest; i++) next = MIN(next, keys[i] > key ? keys[i] : INT32_MAX);
        option = s->model.keeps_last ? KEY_SIZE_MASK - (key & KEY_SIZE_MASK) : key & KEY_SIZE_MASK;
        int rival =
            s->model.keeps_last ? KEY_SIZE_MASK - (next & KEY_SIZE_MASK) : next & KEY_SIZE_MASK;
        uint32_t lead = MIN((next >> KEY_SIZE_BITS) - (key >> KEY_SIZE_BITS), 7),
                 loss = MIN(key >> KEY_SIZE_BITS, 7), turn = MIN(rank, 3);
        uint32_t kind = option == 1          ? 0
                        : option == greatest ? 1
                                             : 2 + (distances[option] != distances[option + 1]);
        uint32_t other = rival == 1 ? 0 : rival == greatest ? 1 : 2 + (rival > option);
        if (ASK(d, OPTION, EVEN, size == option, 4 * (8 * lead + loss) + turn,
                4 * (4 * lead + kind) + other,
                2 * (4 * MIN(option, 24 + bit_length(option)) + kind) + !lead,
                4 * (4 * bit_length(greatest) + kind) + turn, 4 * (s->history & 7) + MIN(lead, 3u)))
            break;
        last = key, option = rival;
    }
    s->history = s->history << 1 | (rank > 0);
    if (option == 1) return 0;
    return code_match(s, at, option, distances[option], 7, token);
}

/* Returns where the block ends at the latest, and sets how many tokens it has at most. */
static int code_extent(Segment *s, Block *block, const Block *following, int at) {
    Decisions *d = s->d;
    bool counts = block->kind != STORED && !s->paths;
    int extent = at + block->size == s->coding->end                          ? TO_THE_END
                 : counts && block->tokens == s->last_tokens                 ? SAME_TOKENS
                 : block->size == s->last_size                               ? SAME_BYTES
                 : counts && following && following->tokens == block->tokens ? BY_TOKENS
                                                                             : BY_BYTES;
    uint32_t is_near = s->coding->end - at <= s->last_size;
    extent = s->last_extent = ask_number(d, EXTENT, 2 * s->last_extent + is_near, extent) % 5;
    if (extent == BY_TOKENS) s->last_tokens = ask_number(d, AMOUNT, 0, block->tokens);
    bool by_tokens = counts && (extent == SAME_TOKENS || extent == BY_TOKENS);
    int size = extent == BY_BYTES     ? (int)ask_number(d, AMOUNT, 1, block->size)
               : extent == SAME_BYTES ? s->last_size
                                      : INT32_MAX;
    block->tokens = by_tokens ? s->last_tokens : INT32_MAX;
    return at + MIN(size, s->coding->end - at);
}

static void write_block(BitSink *out, const Block *block, const uint8_t *plain,
                        const uint32_t *tokens) {
    uint32_t codes[SYMBOLS];
    const int32_t *lengths = block->lengths;
    if (!block->is_resumed) put_low(out, block->is_final | block->kind << 1, 3);
    if (block->kind == STORED) {
        int spare = -out->count & 7;
        put_low(out, block->padding & ((1 << spare) - 1), spare);
        /* The size in both halves of a word, with the upper one complemented. */
        put_low(out, (block->size & 0xFFFF) * 0x10001u ^ 0xFFFF0000u, 32);
        append(&out->bytes, plain, block->size);
        return;
    }
    if (block->kind == DYNAMIC && !block->is_resumed) {
        put_low(out,
                (block->literal_count - FIRST_LENGTH) | (block->distance_count - 1) << 5 |
                    (block->precode_count - LEAST_PRECODE_COUNT) << 10,
                14);
        for (int i = 0; i < block->precode_count; i++)
            put_low(out, block->precode[PRECODE_ORDER[i]], 3);
        make_codes(block->precode, PRECODE_SYMBOLS, codes);
        for (int i = 0; i < block->run_count; i++) {
            int symbol = block->runs[i] % 256;
            put_low(out, codes[symbol], block->precode[symbol]);
            if (symbol >= REPEAT_LAST)
                put_low(out, block->runs[i] / 256, RUN_BITS[symbol - REPEAT_LAST]);
        }
    }
    make_codes(lengths, DISTANCES, codes);
    make_codes(lengths + DISTANCES, SYMBOLS - DISTANCES, codes + DISTANCES);
    BitSink sink = *out;
    for (int i = 0; i < block->tokens; plain += token_size(tokens[i++])) {
        if (!tokens[i]) {
            put_low(&sink, codes[*plain], lengths[*plain]);
            continue;
        }
        int distance = tokens[i] & 0xFFFF, symbol = length_symbol(tokens[i] >> 16);
        int far = distance_symbol(distance), used = lengths[symbol] + length_bits(symbol);
        uint64_t bits = codes[DISTANCES + far] | (uint64_t)(distance - distance_base(far))
                                                     << lengths[DISTANCES + far];
        bits = codes[symbol] | (token_size(tokens[i]) - length_base(symbol)) << lengths[symbol] |
               bits << used;
        put_low(&sink, bits, used + lengths[DISTANCES + far] + distance_bits(far));
    }
    if (!block->is_open) put_low(&sink, codes[END_OF_BLOCK], lengths[END_OF_BLOCK]);
    *out = sink;
}

static void code_trees(Segment *s, Block *block, const uint8_t *plain, const uint32_t *tokens) {
    int32_t counts[SYMBOLS] = {[END_OF_BLOCK] = 1}, expected[SYMBOLS];
    for (int i = 0; i < block->tokens; plain += token_size(tokens[i++])) {
        counts[tokens[i] ? length_symbol(tokens[i] >> 16) : *plain]++;
        if (tokens[i]) counts[DISTANCES + distance_symbol(tokens[i] & 0xFFFF)]++;
    }
    int builder = s->model.builder;
    build_lengths(counts, DISTANCES, builder == 2 ? LONGEST_CODE - 1 : LONGEST_CODE, builder,
                  expected);
    build_lengths(counts + DISTANCES, SYMBOLS - DISTANCES, LONGEST_CODE, builder,
                  expected + DISTANCES);
    code_lengths(s->d, OWN_COUNTS, expected, block->lengths, SYMBOLS);
}

/* Whether no match from here on reaches back before here. */
static bool forgets(const Correcting *c, const Block *blocks, size_t count, const uint32_t *token) {
    int ahead = 0;
    for (size_t b = 0; b < count && ahead < WINDOW; b++) {
        if (blocks[b].kind == STORED) ahead += blocks[b].size;
        for (int i = 0; i < blocks[b].tokens && token < c->tokens + c->token_count; i++) {
            if ((int)(*token & 0xFFFF) > ahead) return false;
            ahead += token_size(*token++);
        }
    }
    return ahead > 0;
}

static int code_shortest(Segment *s, const uint32_t *tokens, int count) {
    int shortest = 10;
    for (int i = 0; i < count; i++)
        if (tokens[i]) shortest = MIN(shortest, token_size(tokens[i]));
    return 3 + ask_number(s->d, SHORTEST, s->matcher->shortest, shortest - 3) % 8;
}

/* Returns where they end, or -1 if a trial has seen enough. */
static int code_tokens(Segment *s, Block *block, int at, int stop, size_t done, Bytes *decoded) {
    Correcting *c = s->coding;
    bool decoding = s->d->decoding;
    if (!decoding && s->model.mode == EXACT) return at + block->size;
    int count = 0;
    for (; count < block->tokens && at < stop; count++) {
        if (!decoding && (done + count >= MIN(c->token_count, (size_t)s->model.last_token) ||
                          c->misses > s->model.most_misses)) {
            c->reached = at;
            return -1;
        }
        uint32_t token = decoding ? 0 : c->tokens[done + count];
        token = s->paths ? code_on_path(s, at, token) : code_guessed(s, at, token);
        if (decoding) append_word(decoded, token);
        if (s->matcher && token) pass_over(s->matcher, at, token_size(token));
        at += token_size(token);
    }
    block->tokens = count;
    return at;
}

static void code_blocks(Segment *s, Bytes *decoded) {
    Correcting *c = s->coding;
    Decisions *d = s->d;
    const Block *given = (const Block *)c->blocks;
    size_t count = c->block_words * 4 / sizeof *given, done = 0;
    int at = c->start, last_kind = DYNAMIC;
    for (size_t number = 0; number < MAX_BLOCKS && (d->decoding || number < count); number++) {
        Block block = d->decoding ? (Block){0} : given[number];
        const Block *following = number + 1 < count ? given + number + 1 : NULL;
        const uint32_t *tokens = d->decoding ? NULL : c->tokens + done;
        int start = at, true_count = block.tokens;
        block.is_resumed = !number && ASK(d, RESUMED, -SURE, block.is_resumed, 0);
        if (ASK(d, KIND, LIKELY, block.kind == DYNAMIC, last_kind))
            block.kind = DYNAMIC;
        else
            block.kind = ASK(d, KIND, EVEN, block.kind == FIXED, 3 + last_kind);
        last_kind = block.kind;
        int stop = code_extent(s, &block, following, at);
        bool is_matchless =
            block.kind != STORED && ASK(d, MATCHLESS, -SURE, block.size == true_count, 0);
        bool has_lengths = block.kind != DYNAMIC || (s->paths && !is_matchless) || block.is_resumed;
        if (block.kind == STORED) {
            block.padding = ASK(d, PADDING, SURE, !block.padding, 0)
                                ? 0
                                : ask_number(d, PADDING, 1, block.padding);
            block.tokens = 0, at = stop;
            if (at == start && s->matcher &&
                ASK(d, FORGETS, EVEN,
                    following && forgets(c, following, count - number - 1, tokens), 0)) {
                s->matcher->floor = at + s->matcher->model->skips_first;
                s->matcher->pending_at = -1;
            }
        } else {
            if (block.kind == FIXED)
                fixed_lengths(block.lengths);
            else if (has_lengths)
                code_lengths(d, BLOCK_BEFORE, s->last_lengths, block.lengths, SYMBOLS);
            if (s->paths) price(s->paths, block.lengths, stop);
            if (!is_matchless && (s->model.rule == CHEAPER || s->model.rule == CHEAPER_TWICE))
                s->matcher->shortest = code_shortest(s, tokens, true_count);
            decoded->size = 0;
            if (is_matchless) {
                block.tokens = MIN(block.tokens, stop - at), at += block.tokens;
                for (int i = 0; d->decoding && i < block.tokens; i++) append_word(decoded, 0);
            } else {
                at = code_tokens(s, &block, at, stop, done, decoded);
            }
            if (at < 0 || decoded->failed) return;
            if (d->decoding)
                tokens = (const uint32_t *)decoded->data;
            else
                block.tokens = true_count;
            if (!has_lengths) code_trees(s, &block, c->plain + start, tokens);
            if (block.kind == DYNAMIC && !block.is_resumed)
                code_header(d, &block, s->model.builder);
            memcpy(s->last_lengths, block.lengths, sizeof block.lengths);
            block.is_open = at == c->end && ASK(d, OPEN, -SURE, block.is_open, 0);
        }
        block.size = at - start, done += block.tokens;
        if (block.size) s->last_size = block.size;
        block.is_final =
            !block.is_resumed && at == c->end && ASK(d, FINAL, LIKELY, block.is_final, !block.size);
        if (d->decoding) write_block(&c->out, &block, c->plain + start, tokens);
        if (block.is_final || block.is_open) break;
        if (at == c->end && !ASK(d, MORE, EVEN, following != NULL, !block.size)) break;
    }
    c->reached = at;
}

bool KERNEL(deflate_code)(Correcting *c) {
    Segment s = {.coding = c, .d = c->decisions, .last_tokens = USUAL_TOKENS};
    memcpy(&s.model, c->settings, sizeof s.model);
    if (s.model.rule == CHEAPEST_PATH)
        s.paths = new_paths(c, &s.model);
    else
        s.matcher = new_matcher(c, &s.model);
    bool ranks = s.paths || s.model.mode == CORRECTED;
    if (ranks) s.ranked = calloc(1, sizeof *s.ranked);
    Bytes decoded = {0};
    bool has_memory = (s.paths || s.matcher) && (s.ranked || !ranks);
    if (has_memory) code_blocks(&s, &decoded);
    if (c->decisions->decoding) put_low(&c->out, 0, 0);
    free(s.paths), free(s.matcher), free(s.ranked), free(decoded.data);
    return has_memory && !decoded.failed;
}
