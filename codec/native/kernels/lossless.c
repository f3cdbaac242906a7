/* A scan of lossless JPEG. The twin of iwt/bitstreams/jpeg/lossless.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "huffman.h"
#include "kernels.h"

/* A difference of HALF is the only one of 16 bits, so its code has no extra bits. */
enum { HALF = 32768 };
/* Each channel has two tables of 256 codes, of which the first is used. */
enum { CHANNEL_WORDS = 2 * 256, CHANNEL_BYTES = 4 * CHANNEL_WORDS };

typedef struct {
    int width, channels, word, bits, low, predictor, interval, begun, number;
} Rows;

INLINE int sample(const Rows *r, const uint8_t *row, int at) {
    return (r->word == 1 ? row[at] : row[2 * at] | row[2 * at + 1] << 8) >> r->low;
}

INLINE int guess(const Rows *r, const uint8_t *row, const uint8_t *above, int at) {
    if (at < r->channels) return above ? sample(r, above, at) : 1 << (r->bits - 1);
    int a = sample(r, row, at - r->channels);
    if (!above || r->predictor == 1) return a;
    int b = sample(r, above, at), c = sample(r, above, at - r->channels);
    const int guesses[8] = {0,           a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1),
                            (a + b) >> 1};
    return guesses[r->predictor & 7];
}

INLINE bool is_restart(const Rows *r) {
    return r->interval && r->number && r->number % r->interval == 0;
}

Status KERNEL(lossless_read)(Reading *reading) {
    Rows r;
    memcpy(&r, reading->settings, sizeof r);
    size_t size = (size_t)r.width * r.channels * r.word, start = reading->plain.size;
    if (reading->blocks.size != r.channels * (unsigned)CHANNEL_BYTES || (start && start != size))
        return INVALID;
    Table tables[4];
    for (int i = 0; i < r.channels; i++)
        make_table((uint32_t *)reading->blocks.data + CHANNEL_WORDS * i, tables + i);
    reading->blocks.size = 0;
    append(&reading->tokens, &r.begun, 8);
    ScanSource in = open_scan(reading->in.data, reading->in.size, r.begun);
    Status status = ENDED;
    for (size_t done = 0; done < reading->most && status == ENDED; r.number++) {
        if (!reserve_bytes(&reading->plain, size)) return INVALID;
        uint8_t *row = reading->plain.data + reading->plain.size;
        const uint8_t *above = reading->plain.size && !is_restart(&r) ? row - size : NULL;
        if (is_restart(&r)) {
            int spare = in.count & 7;
            if (take(&in, spare) + 1 != 1u << spare ||
                !take_restart(&in, r.number / r.interval - 1))
                return EXHAUSTED;
        }
        for (int x = 0, at = 0; x < r.width; x++)
            for (int channel = 0; channel < r.channels; channel++, at++) {
                int bits = take_symbol(&in, tables + channel);
                if (bits < 0 || bits > 16) return EXHAUSTED;
                int value =
                    (guess(&r, row, above, at) + (bits < 16 ? take_value(&in, bits) : HALF)) &
                    0xFFFF;
                if (value >> r.bits || in.count < 0) return EXHAUSTED;
                row[r.word * at + r.word - 1] = (uint8_t)(value << r.low >> 8);
                row[r.word * at] = (uint8_t)(value << r.low);
            }
        reading->plain.size += size, done += size;
        if (done >= reading->want && done < reading->most) status = CUT;
    }
    reading->in.bit = 8 * close_scan(&in, &r.begun);
    append(&reading->tokens, &r.begun, 8);
    return status;
}

bool KERNEL(lossless_code)(Correcting *c) {
    Rows r;
    memcpy(&r, c->settings, sizeof r);
    int size = r.width * r.channels * r.word, start = c->start;
    c->reached = -1;
    if (c->block_words != r.channels * (unsigned)CHANNEL_WORDS || (start && start != size))
        return true;
    ScanSink out;
    if (!open_sink(&out, &c->out.bytes, r.begun)) return false;
    for (; start + size <= c->end; start += size, r.number++) {
        if (!make_room(&out, 8 * size + 64)) return false;
        const uint8_t *row = c->plain + start,
                      *above = start && !is_restart(&r) ? row - size : NULL;
        if (is_restart(&r)) put_restart(&out, 255, 0, r.number / r.interval - 1);
        for (int x = 0, at = 0; x < r.width; x++)
            for (int channel = 0; channel < r.channels; channel++, at++) {
                const uint32_t *words = (const uint32_t *)c->blocks + CHANNEL_WORDS * channel;
                int step = (int16_t)(sample(&r, row, at) - guess(&r, row, above, at));
                if (step == -HALF)
                    put_coded(&out, words[16], 0, 0);
                else
                    put_value(&out, words, 0, step);
            }
    }
    flush_bytes(&out);
    c->out.bytes.size = out.next - c->out.bytes.data, c->out.count = 0;
    c->reached = out.is_unsound ? -1 : start;
    return true;
}
