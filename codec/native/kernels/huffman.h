/* Huffman codes in and out of a JPEG scan's bytes. The twin of iwt/bitstreams/jpeg/huffman.py. */
#ifndef IWT_HUFFMAN_H
#define IWT_HUFFMAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"

enum { QUICK_BITS = 10, LONGEST_CODE = 16 };
/* A marker is MARKER and a byte other than 0. In data, MARKER is followed by a stuffed 0. */
enum { MARKER = 0xFF, FIRST_RESTART = 0xD0, RESTART_MARKERS = 8 };

typedef struct {
    uint16_t quick[1 << QUICK_BITS]; /* symbol << 8 | length, or 0 */
    uint32_t longer[257];            /* code << 16 | the same, from the shortest; then 0 */
} Table;

SHARED void make_table(const uint32_t *words, Table *table) {
    memset(table->quick, 0, sizeof table->quick);
    int starts[LONGEST_CODE + 3] = {0};
    for (int symbol = 0; symbol < 256; symbol++) {
        int length = words[symbol] & 255, spare = QUICK_BITS - length;
        if (spare < 0) starts[MIN(length, LONGEST_CODE + 1) + 1]++;
        for (int i = 0; length && spare >= 0 && i < 1 << spare; i++)
            table->quick[((words[symbol] >> 8 << spare) + i) % (1 << QUICK_BITS)] =
                symbol << 8 | length;
    }
    for (int length = 1; length < LONGEST_CODE + 3; length++) starts[length] += starts[length - 1];
    table->longer[starts[LONGEST_CODE + 1]] = 0;
    for (int symbol = 0; symbol < 256; symbol++) {
        int length = words[symbol] & 255;
        if (length > QUICK_BITS && length <= LONGEST_CODE)
            table->longer[starts[length]++] = words[symbol] >> 8 << 16 | symbol << 8 | length;
    }
}

/* At a marker, or the end, it goes on with zeros, and `count` falls below 0. */
typedef struct {
    const uint8_t *start, *next, *end;
    uint64_t bits; /* from the top */
    int count;
} ScanSource;

/* Whether any byte is MARKER, and so 0 in `~word`. Only such a byte gains its top bit when one is
 * taken from each. */
INLINE bool has_stuffing(uint64_t word) {
    const uint64_t ones = 0x0101010101010101, top_bits = ones << 7;
    return (~word - ones) & word & top_bits;
}

/* Enough for a code and its extra bits. */
INLINE void refill(ScanSource *in) {
    if (in->count >= 32) return;
    uint32_t word = UINT32_MAX;
    if (in->end - in->next >= 4) memcpy(&word, in->next, 4);
    if (__builtin_expect(!has_stuffing(word), 1)) {
        in->bits |= (uint64_t)__builtin_bswap32(word) << (32 - in->count);
        in->next += 4, in->count += 32;
        return;
    }
    while (in->count < 32 && in->count >= 0 && in->next < in->end) {
        uint64_t byte = *in->next;
        if (byte == MARKER && (in->next + 1 == in->end || in->next[1])) break;
        in->bits |= byte << (56 - in->count);
        in->next += 1 + (byte == MARKER), in->count += 8;
    }
}

INLINE uint32_t take(ScanSource *in, int count) {
    /* Two shifts, because one by 64 would be undefined. */
    uint32_t value = (uint32_t)(in->bits >> 1 >> (63 - count));
    in->bits <<= count, in->count -= count;
    return value;
}

/* `begun` is a one, followed by the bits of the first byte that are already taken. */
INLINE ScanSource open_scan(const uint8_t *packed, size_t size, int begun) {
    ScanSource in = {packed, packed, packed + size, 0, 0};
    refill(&in), take(&in, bit_length(begun) - 1);
    return in;
}

/* -1 if there is no such code. */
INLINE int take_symbol(ScanSource *in, const Table *table) {
    refill(in);
    uint32_t entry = table->quick[in->bits >> (64 - QUICK_BITS)];
    for (const uint32_t *next = table->longer; !entry; next++) {
        if (!*next) return -1;
        if (in->bits >> (64 - (*next & 255)) == *next >> 16) entry = *next & 0xFFFF;
    }
    take(in, entry & 255);
    return entry >> 8;
}

/* JPEG writes a negative value as its sum with 2^size - 1, which starts with a 0. The mask saves
 * a branch on the sign. */
INLINE int take_value(ScanSource *in, int size) {
    int is_negative = !(in->bits >> 63);
    return (int)take(in, size) + (-is_negative & (1 - (1 << size)));
}

/* Of the bytes that may come before a marker. */
INLINE uint32_t take_fill(ScanSource *in, uint32_t most) {
    uint32_t count = 0;
    while (count < most && in->end - in->next > 1 && (in->next[0] & in->next[1]) == MARKER) {
        in->next++;
        count++;
    }
    return count;
}

INLINE bool take_restart(ScanSource *in, int number) {
    if (in->count || in->end - in->next < 2 || in->next[0] != MARKER) return false;
    in->next += 2;
    return in->next[-1] == FIRST_RESTART + number % RESTART_MARKERS;
}

/* Returns the count of whole bytes read. */
INLINE size_t close_scan(const ScanSource *in, int *begun) {
    const uint8_t *at = in->next;
    for (int left = in->count; left > 0; left -= 8)
        at -= 1 + (at - in->start >= 2 && !at[-1] && at[-2] == MARKER);
    *begun = in->count % 8 ? (256 | *at) >> in->count % 8 : 1;
    return at - in->start;
}

typedef struct {
    Bytes *bytes;
    uint8_t *next;
    uint64_t bits;
    int count;
    bool is_unsound;
} ScanSink;

INLINE bool make_room(ScanSink *out, size_t size) {
    Bytes *bytes = out->bytes;
    bytes->size = out->next ? (size_t)(out->next - bytes->data) : 0;
    if (!reserve_bytes(bytes, size)) return false;
    out->next = bytes->data + bytes->size;
    return true;
}

INLINE void flush_bytes(ScanSink *out) {
    while (out->count >= 8) {
        out->count -= 8;
        uint8_t byte = (uint8_t)(out->bits >> out->count);
        *out->next++ = byte;
        if (byte == MARKER) *out->next++ = 0;
    }
}

/* At most 32 bits, with none set above them. */
INLINE void put(ScanSink *out, uint32_t value, int count) {
    out->bits = out->bits << count | value;
    out->count += count;
    if (out->count < 32) return;
    uint32_t word = __builtin_bswap32((uint32_t)(out->bits >> (out->count - 32)));
    if (__builtin_expect(has_stuffing(word), 0)) {
        flush_bytes(out);
        return;
    }
    memcpy(out->next, &word, 4);
    out->next += 4, out->count -= 32;
}

INLINE uint32_t low_bits(uint32_t value, int count) { return value & ((1u << count) - 1); }

INLINE void put_coded(ScanSink *out, uint32_t word, uint32_t extra, int size) {
    out->is_unsound |= !word;
    put(out, word >> 8 << size | low_bits(extra, size),
        MIN(word & 255, (uint32_t)LONGEST_CODE) + size);
}

INLINE void put_value(ScanSink *out, const uint32_t *words, int zeros, int value) {
    int size = bit_length(abs(value));
    out->is_unsound |= size > 15;
    put_coded(out, words[16 * zeros + size % 16], value - (value < 0), size % 16);
}

INLINE void put_restart(ScanSink *out, uint32_t filler, uint32_t fill, int number) {
    put(out, low_bits(filler, -out->count & 7), -out->count & 7);
    flush_bytes(out);
    while (fill--) *out->next++ = MARKER;
    *out->next++ = MARKER, *out->next++ = FIRST_RESTART + number % RESTART_MARKERS;
}

INLINE bool open_sink(ScanSink *out, Bytes *bytes, int begun) {
    *out = (ScanSink){bytes, NULL, begun, bit_length(begun) - 1, false};
    return make_room(out, 64);
}

#endif
