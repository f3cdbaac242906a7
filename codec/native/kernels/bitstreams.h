/* What the kernels of other programs' bit streams share. See iwt/bitstreams/. */
#ifndef IWT_BITSTREAMS_H
#define IWT_BITSTREAMS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Bytes that grow. Once memory has run out, nothing more is added. */
typedef struct {
    uint8_t *data;
    size_t size, capacity;
    bool failed;
} Bytes;

static inline bool reserve_bytes(Bytes *bytes, size_t more) {
    if (__builtin_expect(bytes->size + more < bytes->capacity, 1)) return true;
    enum { LEAST_SPARE = 4096 }; /* so that short outputs do not grow in many small steps */
    size_t capacity = 2 * bytes->size + more + LEAST_SPARE;
    uint8_t *data = bytes->failed ? NULL : realloc(bytes->data, capacity);
    if (data) {
        bytes->data = data;
        bytes->capacity = capacity;
    }
    bytes->failed = !data;
    return !bytes->failed;
}

static inline void append(Bytes *bytes, const void *data, size_t size) {
    if (!size || !reserve_bytes(bytes, size)) return;
    memcpy(bytes->data + bytes->size, data, size);
    bytes->size += size;
}

static inline void append_word(Bytes *bytes, uint32_t word) { append(bytes, &word, 4); }

/* Past its end it reads as zeros. */
typedef struct {
    const uint8_t *data;
    size_t size, bit;
} BitSource;

static inline uint64_t word_at(const BitSource *in) {
    size_t at = in->bit >> 3;
    uint64_t word = 0;
    if (__builtin_expect(at + 8 <= in->size, 1))
        memcpy(&word, in->data + at, 8);
    else if (at < in->size)
        memcpy(&word, in->data + at, in->size - at);
    return word;
}

/* At least the next 57 bits, of a stream that fills its bytes from the lowest bit. */
static inline uint64_t peek_low(const BitSource *in) { return word_at(in) >> (in->bit & 7); }

static inline uint32_t take_low(BitSource *in, int count) {
    uint32_t value = (uint32_t)(peek_low(in) & ((1ull << count) - 1));
    in->bit += count;
    return value;
}

/* 1 to 32 bits, of a stream that fills its bytes from the highest bit. */
static inline uint32_t peek_high(const BitSource *in, int count) {
    return (uint32_t)(__builtin_bswap64(word_at(in)) << (in->bit & 7) >> (64 - count));
}

static inline bool is_overrun(const BitSource *in) { return in->bit > 8 * in->size; }

typedef struct {
    Bytes bytes;
    uint64_t pending;
    int count; /* of the pending bits: below 8 between calls */
} BitSink;

/* Both take at most 48 bits. The byte after the last whole one is always written too. */
static inline void put_low(BitSink *out, uint64_t value, int count) {
    if (!reserve_bytes(&out->bytes, 16)) return;
    uint64_t word = out->pending | value << out->count;
    memcpy(out->bytes.data + out->bytes.size, &word, 8);
    count += out->count;
    out->bytes.size += count >> 3, out->pending = word >> (count & ~7), out->count = count & 7;
}

static inline void put_high(BitSink *out, uint64_t value, int count) {
    if (!reserve_bytes(&out->bytes, 16)) return;
    out->pending = out->pending << count | value;
    count += out->count;
    /* Two shifts, because one by 64 would be undefined. */
    uint64_t word = __builtin_bswap64(out->pending << 1 << (63 - count));
    memcpy(out->bytes.data + out->bytes.size, &word, 8);
    out->bytes.size += count >> 3, out->count = count & 7;
}

enum { DECISION_SLOT_BITS = 15 };

/* As in iwt/bitstreams/decisions.py. */
typedef struct {
    uint32_t low, high, point;
    bool decoding;
    size_t read;
    Bytes bytes;
    int32_t slots[1 << DECISION_SLOT_BITS]; /* as in votes.h */
} Decisions;

/* As `Status` in iwt/bitstreams/segments.py. */
typedef enum { CUT, ENDED, EXHAUSTED, INVALID, TOO_LONG } Status;
enum { LONGEST_SEGMENT = 1 << 24, MAX_SETTINGS = 20 };

/* One segment on its way from bits to plain bytes. `plain` starts with its history, and `blocks`
 * with what the segment before it left unfinished. */
typedef struct {
    BitSource in;
    size_t want, most;
    int32_t settings[MAX_SETTINGS];
    Bytes plain, tokens, blocks;
} Reading;

/* One segment's corrections. Encoding is given what was read; decoding fills `out`. */
typedef struct {
    Decisions *decisions;
    const uint8_t *plain;
    int start, end;
    int32_t settings[MAX_SETTINGS];
    BitSource in;
    const uint32_t *tokens;
    const int32_t *blocks;
    size_t token_count, block_words;
    BitSink out;
    int misses, reached;
} Correcting;

#endif
