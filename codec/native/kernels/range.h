/* Interleaved range coders that write constriction's streams, and the raw bits beside them.
 * The twin of iwt/coders/streams.py. */
#ifndef IWT_RANGE_H
#define IWT_RANGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The kernels need a little-endian machine; others use the reference back end."
#endif

enum { PRECISION = 24, MAX_STREAMS = 16 };

typedef struct {
    uint64_t lower, range; /* range >= 2^32 between symbols */
    uint32_t *next;        /* the word before it always exists, to take a carry */
} RangeEncoder;

typedef struct {
    uint64_t offset, range; /* offset < range unless the stream is damaged */
    const uint32_t *next, *end; /* *end is 0 */
} RangeDecoder;

typedef struct {
    uint8_t *next; /* 8 bytes from here may be written */
    uint64_t pending;
    unsigned count; /* below 8 */
} BitWriter;

typedef struct {
    const uint8_t *data; /* 8 zero bytes follow the last bit */
    size_t position, end;
} BitReader;

typedef struct {
    int count; /* a power of two */
    RangeEncoder streams[MAX_STREAMS];
    BitWriter bits;
} Encoders;

typedef struct {
    int count;
    RangeDecoder streams[MAX_STREAMS];
    BitReader bits;
} Decoders;

static inline void add_carry(uint32_t *last, bool carry) {
    /* Adding a zero carry is faster than a branch that guesses wrong once in a few words. */
    while (__builtin_expect(__builtin_add_overflow(*last, (uint32_t)carry, last), 0)) last--;
}

static inline void range_encode(RangeEncoder *coder, uint32_t start, uint32_t size) {
    uint64_t scale = coder->range >> PRECISION, range = scale * size, lower;
    uint32_t *next = coder->next;
    add_carry(next - 1, __builtin_add_overflow(coder->lower, scale * start, &lower));
    *next = (uint32_t)(lower >> 32);
    unsigned spent = range >> 32 == 0;
    coder->next = next + spent;
    coder->lower = lower << 32 * spent;
    coder->range = range << 32 * spent;
}

static inline void range_seal(RangeEncoder *coder) {
    if (coder->range == UINT64_MAX) return;
    uint64_t point;
    add_carry(coder->next - 1, __builtin_add_overflow(coder->lower, UINT32_MAX, &point));
    *coder->next++ = (uint32_t)(point >> 32);
    if ((coder->lower + coder->range) >> 32 == point >> 32) *coder->next++ = 0;
}

/* The top `bits` bits of the point that the next symbol's interval holds. */
static inline uint32_t range_peek(const RangeDecoder *coder, int bits) {
    uint64_t unit = coder->range >> PRECISION << (PRECISION - bits);
    /* Integer division takes ten times as long on many processors, so it is the rare fallback. */
    uint64_t point = (uint64_t)(int64_t)((double)(int64_t)(coder->offset >> 1) * 2 /
                                         (double)(int64_t)(unit | 1));
    if (__builtin_expect(coder->offset - point * unit >= unit || point >> bits, 0)) {
        point = unit ? coder->offset / unit : 0;
        if (point >> bits) point = (1u << bits) - 1;
    }
    return (uint32_t)point;
}

static inline void range_consume(RangeDecoder *coder, uint32_t start, uint32_t size) {
    uint64_t scale = coder->range >> PRECISION, range = scale * size;
    uint64_t offset = coder->offset - scale * start;
    uint64_t spent = range >> 32 == 0;
    coder->offset = offset << 32 * spent | (*coder->next & -spent);
    coder->range = range << 32 * spent;
    coder->next += spent & (coder->next != coder->end);
}

static inline void put_bits(BitWriter *writer, uint32_t value, unsigned count) {
    uint64_t pending = writer->pending | (uint64_t)value << writer->count;
    count += writer->count;
    memcpy(writer->next, &pending, 8);
    writer->next += count >> 3;
    writer->pending = pending >> (count & ~7u);
    writer->count = count & 7;
}

static inline uint32_t get_bits(BitReader *reader, unsigned count) {
    size_t position = reader->position < reader->end ? reader->position : reader->end;
    uint64_t word;
    memcpy(&word, reader->data + (position >> 3), 8);
    reader->position += count;
    return (uint32_t)(word >> (position & 7) & ((UINT64_C(1) << count) - 1));
}

#endif
