/* Interleaved range coders that write constriction's streams, and the raw bits beside them.
 * The twin of iwt/coders/streams.py. This is their state; range.h advances it a vector at a time.
 */
#ifndef IWT_STREAMS_H
#define IWT_STREAMS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The kernels need a little-endian machine; others use the reference back end."
#endif

enum { PRECISION = 24, MAX_STREAMS = 32 };

/* Even and odd streams are kept apart, so that 32-bit lanes widen to 64 without a shuffle. */
typedef uint64_t PerStream[2][MAX_STREAMS / 2];
#define OF_STREAM(field, stream) (field)[(stream) & 1][(stream) >> 1]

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
    PerStream lower, range;      /* range >= 2^32 between symbols */
    PerStream carry;             /* 0 or 1, owed to the last word written */
    uint32_t *next[MAX_STREAMS]; /* the word before it always exists, to take a carry */
    int count;                   /* a power of two */
    BitWriter bits;
} Encoders;

typedef struct {
    PerStream offset, range; /* offset < range unless the stream is damaged */
    const uint32_t *next[MAX_STREAMS], *end[MAX_STREAMS];
    int count;
    BitReader bits;
} Decoders;

/* A carry passes up through every word that it turns from all ones to zero. */
static inline void write_word(Encoders *out, int stream, uint32_t word) {
    uint32_t *last = out->next[stream] - 1, carry = (uint32_t)OF_STREAM(out->carry, stream);
    while (__builtin_expect(__builtin_add_overflow(*last, carry, last), 0)) last--;
    OF_STREAM(out->carry, stream) = 0;
    *out->next[stream]++ = word;
}

static inline void read_word(Decoders *in, int stream) {
    if (in->next[stream] < in->end[stream]) OF_STREAM(in->offset, stream) |= *in->next[stream]++;
}

/* As `RangeEncoder.finish` of the twin. */
static inline void seal_stream(Encoders *out, int stream) {
    uint64_t lower = OF_STREAM(out->lower, stream), range = OF_STREAM(out->range, stream), point;
    if (range == UINT64_MAX) return; /* nothing was coded */
    OF_STREAM(out->carry, stream) += __builtin_add_overflow(lower, UINT32_MAX, &point);
    write_word(out, stream, (uint32_t)(point >> 32));
    if ((lower + range) >> 32 == point >> 32) write_word(out, stream, 0);
}

/* `value` or 0, without a branch: the processor cannot foresee a coded answer. */
#define ONLY_IF(answer, value) ((value) & -(uint64_t)(answer))

/* A yes or no in stream 0. "No" has the points below `split`. */
static inline void encode_decision(Encoders *out, uint32_t split, bool answer) {
    uint64_t scale = out->range[0][0] >> PRECISION, lower;
    uint64_t range = scale * (answer ? (1u << PRECISION) - split : split);
    out->carry[0][0] +=
        __builtin_add_overflow(out->lower[0][0], ONLY_IF(answer, scale * split), &lower);
    if (range >> 32 == 0) {
        write_word(out, 0, (uint32_t)(lower >> 32));
        lower <<= 32, range <<= 32;
    }
    out->lower[0][0] = lower, out->range[0][0] = range;
}

static inline bool decode_decision(Decoders *in, uint32_t split) {
    uint64_t scale = in->range[0][0] >> PRECISION, boundary = scale * split;
    bool answer = in->offset[0][0] >= boundary;
    in->offset[0][0] -= ONLY_IF(answer, boundary);
    in->range[0][0] = answer ? (scale << PRECISION) - boundary : boundary;
    if (in->range[0][0] >> 32 == 0) {
        in->offset[0][0] <<= 32, in->range[0][0] <<= 32;
        read_word(in, 0);
    }
    return answer;
}

/* At most 56 bits. */
static inline void put_bits(BitWriter *writer, uint64_t value, unsigned count) {
    uint64_t pending = writer->pending | value << writer->count;
    count += writer->count;
    memcpy(writer->next, &pending, 8);
    writer->next += count >> 3;
    writer->pending = pending >> (count & ~7u);
    writer->count = count & 7;
}

/* At least the next 57 bits. */
static inline uint64_t peek_bits(const BitReader *reader) {
    size_t position = reader->position < reader->end ? reader->position : reader->end;
    uint64_t word;
    memcpy(&word, reader->data + (position >> 3), 8);
    return word >> (position & 7);
}

#endif
