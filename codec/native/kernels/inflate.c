/* Reads a segment of deflate data. The twin of iwt/bitstreams/deflate/reading.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "deflate.h"
#include "kernels.h"

enum { QUICK_BITS = 10 };

typedef struct {
    uint16_t quick[1 << QUICK_BITS]; /* symbol << 4 | length, or 0 for longer codes */
    uint16_t counts[LONGEST_CODE + 1], sorted[DISTANCES];
} Table;

static bool make_table(Table *table, const int32_t *lengths, int count) {
    uint32_t codes[DISTANCES], starts[LONGEST_CODE + 2] = {0};
    if (!make_codes(lengths, count, codes)) return false;
    memset(table, 0, sizeof *table);
    for (int i = 0; i < count; i++) table->counts[lengths[i]]++;
    for (int bits = 1; bits <= LONGEST_CODE; bits++)
        starts[bits + 1] = starts[bits] + table->counts[bits];
    for (int i = 0; i < count; i++) {
        if (!lengths[i]) continue;
        table->sorted[starts[lengths[i]]++] = (uint16_t)i;
        if (lengths[i] > QUICK_BITS) continue;
        for (uint32_t at = codes[i]; at < 1 << QUICK_BITS; at += 1 << lengths[i])
            table->quick[at] = (uint16_t)(i << 4 | lengths[i]);
    }
    return true;
}

/* symbol << 4 | length. For bits that are no code, the symbol is SYMBOLS. */
INLINE int next_symbol(const Table *table, uint64_t bits) {
    int entry = table->quick[bits & ((1 << QUICK_BITS) - 1)];
    if (__builtin_expect(entry, 1)) return entry;
    for (int length = 1, code = 0, index = 0; length <= LONGEST_CODE; length++, bits >>= 1) {
        code = 2 * code + (bits & 1);
        if (code < table->counts[length]) return table->sorted[index + code] << 4 | length;
        index += table->counts[length], code -= table->counts[length];
    }
    return SYMBOLS << 4 | LONGEST_CODE;
}

static bool read_lengths(BitSource *in, Block *block) {
    block->literal_count = FIRST_LENGTH + take_low(in, 5);
    block->distance_count = 1 + take_low(in, 5);
    block->precode_count = LEAST_PRECODE_COUNT + take_low(in, 4);
    for (int i = 0; i < block->precode_count; i++)
        block->precode[PRECODE_ORDER[i]] = take_low(in, 3);
    Table table;
    if (!make_table(&table, block->precode, PRECODE_SYMBOLS)) return false;
    int total = block->literal_count + block->distance_count, value = 0;
    for (int at = 0; at < total;) {
        int entry = next_symbol(&table, peek_low(in)), symbol = entry >> 4, extra = 0, repeats = 1;
        in->bit += entry & 15;
        if (symbol > MANY_ZEROS || (symbol == REPEAT_LAST && !at)) return false;
        if (symbol >= REPEAT_LAST) {
            extra = take_low(in, RUN_BITS[symbol - REPEAT_LAST]);
            repeats = RUN_BASE[symbol - REPEAT_LAST] + extra;
        }
        if (at + repeats > total) return false;
        value = symbol < REPEAT_LAST ? symbol : symbol == REPEAT_LAST ? value : 0;
        block->runs[block->run_count++] = symbol + 256 * extra;
        for (; repeats; repeats--, at++)
            block->lengths[at < block->literal_count ? at : at - block->literal_count + DISTANCES] =
                value;
    }
    return true;
}

static Status read_stored(Reading *r, Block *block) {
    block->padding = take_low(&r->in, -r->in.bit & 7);
    uint32_t size = take_low(&r->in, 16), complement = take_low(&r->in, 16);
    if ((size ^ complement) != 0xFFFF) return INVALID;
    r->in.bit += 8 * size;
    if (is_overrun(&r->in)) return EXHAUSTED;
    append(&r->plain, r->in.data + r->in.bit / 8 - size, size);
    return ENDED;
}

/* It stops once the plain bytes reach `limit`. */
static Status read_tokens(Reading *r, const Block *block, size_t limit) {
    Table literals, distances;
    if (!make_table(&literals, block->lengths, DISTANCES) ||
        !make_table(&distances, block->lengths + DISTANCES, SYMBOLS - DISTANCES))
        return INVALID;
    BitSource in = r->in;
    Status status = CUT;
    while (status == CUT && r->plain.size < limit && r->tokens.size < 4 * MAX_TOKENS) {
        enum { BATCH = 256 };
        if (!reserve_bytes(&r->plain, BATCH * LONGEST + 8) || !reserve_bytes(&r->tokens, 4 * BATCH))
            return INVALID;
        uint8_t *plain = r->plain.data;
        uint32_t *token = (uint32_t *)(r->tokens.data + r->tokens.size);
        uint32_t *last = token + MIN((size_t)BATCH, MAX_TOKENS - r->tokens.size / 4);
        size_t at = r->plain.size;
        while (token < last && at < limit) {
            uint64_t bits = peek_low(&in);
            int entry = next_symbol(&literals, bits), symbol = entry >> 4, used = entry & 15;
            if (symbol < END_OF_BLOCK) {
                plain[at++] = (uint8_t)symbol, *token++ = 0, in.bit += used;
                continue;
            }
            if (symbol == END_OF_BLOCK || symbol > LAST_LENGTH) {
                in.bit += used, status = symbol == END_OF_BLOCK ? ENDED : INVALID;
                break;
            }
            int length = length_base(symbol) + (bits >> used & ((1 << length_bits(symbol)) - 1));
            used += length_bits(symbol);
            entry = next_symbol(&distances, bits >> used), used += entry & 15;
            int far = MIN(entry >> 4, DISTANCE_SYMBOLS);
            size_t distance = distance_base(far) + (bits >> used & ((1 << distance_bits(far)) - 1));
            in.bit += used + distance_bits(far);
            if (far == DISTANCE_SYMBOLS || distance > at) {
                status = INVALID;
                break;
            }
            /* LONGEST under the symbol before its own is noted as LONGEST_SPELLED_OUT. */
            *token++ =
                (uint32_t)((length + (length == LONGEST && symbol == LAST_LENGTH - 1)) << 16 |
                           distance);
            if (distance >= 8)
                for (int i = 0; i < length; i += 8)
                    memcpy(plain + at + i, plain + at + i - distance, 8);
            else if (distance == 1)
                memset(plain + at, plain[at - 1], length);
            else
                for (int i = 0; i < length; i++) plain[at + i] = plain[at + i - distance];
            at += length;
        }
        r->plain.size = at, r->tokens.size = (uint8_t *)token - r->tokens.data;
        if (is_overrun(&in)) status = EXHAUSTED;
    }
    r->in = in;
    return status;
}

Status KERNEL(deflate_read)(Reading *r) {
    size_t start = r->plain.size;
    Block block = {0};
    if (r->blocks.size == sizeof block) memcpy(&block, r->blocks.data, sizeof block);
    for (int i = 0; i < SYMBOLS; i++) block.lengths[i] &= 15;
    r->blocks.size = 0;
    for (int count = 1;; count++) {
        size_t plain = r->plain.size, tokens = r->tokens.size;
        if (block.is_open) {
            block.is_resumed = true;
        } else {
            block = (Block){.is_final = take_low(&r->in, 1)};
            block.kind = take_low(&r->in, 2);
        }
        Status status = INVALID;
        if (block.kind == FIXED) fixed_lengths(block.lengths);
        if (block.kind == STORED)
            status = read_stored(r, &block);
        else if (block.kind == FIXED || block.is_resumed ||
                 (block.kind == DYNAMIC && read_lengths(&r->in, &block)))
            status = read_tokens(r, &block, start + MIN(r->most + 1, (size_t)LONGEST_SEGMENT));
        if (is_overrun(&r->in)) return EXHAUSTED;
        if (status == INVALID) return INVALID;
        if (r->plain.size - start > r->most) return TOO_LONG;
        block.is_open = status == CUT;
        block.tokens = (int32_t)((r->tokens.size - tokens) / 4);
        block.size = (int32_t)(r->plain.size - plain);
        append(&r->blocks, &block, sizeof block);
        if (block.is_final && !block.is_open) return ENDED;
        if (block.is_open || r->plain.size - start >= r->want || count == MAX_BLOCKS) return CUT;
    }
}
