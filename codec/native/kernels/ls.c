/* A scan of lossless JPEG-LS. The twin of iwt/bitstreams/jpeg/ls.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "kernels.h"

/* Each of three gradients has nine levels, and contexts of opposite sign are merged.
 * Two more contexts serve the sample that breaks a run. */
enum { GRADIENT_LEVELS = 9, REGULAR_CONTEXTS = 365, CONTEXTS = REGULAR_CONTEXTS + 2 };

static const int RUN_BITS[32] = {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2,  2,  3,  3,  3,  3,
                                 4, 4, 5, 5, 6, 6, 7, 7, 8, 9, 10, 11, 12, 13, 14, 15};

typedef struct {
    int height, width, channels, word, together, maximum, t1, t2, t3, reset;
} Parameters;

typedef struct {
    int64_t total;
    int bias, correction, count;
} Context;

typedef struct {
    Parameters given;
    int range, depth, limit, index;
    bool is_reading, is_unsound;
    const uint8_t *next, *end;
    Bytes *out;
    uint64_t bits;
    int count, width; /* of `bits`, and of the next byte */
    Context contexts[CONTEXTS];
} Coder;

/* At most 32 bits. A byte after 255 holds only seven, so that it cannot make a marker. */
INLINE uint32_t code_bits(Coder *c, uint32_t value, int count) {
    uint64_t mask = (1ull << count) - 1;
    if (c->is_reading) {
        while (c->count < count) {
            uint32_t byte = 255;
            if (c->next < c->end)
                byte = *c->next++;
            else
                c->is_unsound = true;
            c->bits = c->bits << c->width | (byte & ((1 << c->width) - 1)), c->count += c->width;
            c->width = c->width == 8 && byte == 255 ? 7 : 8;
        }
        c->count -= count;
        return (uint32_t)(c->bits >> c->count & mask);
    }
    c->bits = c->bits << count | (value & mask), c->count += count;
    while (c->count >= c->width) {
        c->count -= c->width;
        uint8_t byte = c->bits >> c->count & ((1 << c->width) - 1);
        c->out->data[c->out->size++] = byte, c->width = byte == 255 ? 7 : 8;
    }
    return value & mask;
}

INLINE int code_number(Coder *c, int value, int k, int limit) {
    int most = limit - c->depth - 1, high = 0;
    if (c->is_reading) {
        while (high <= most && !code_bits(c, 0, 1)) high++;
    } else {
        high = MIN(value >> k, most);
        code_bits(c, 0, high / 2), code_bits(c, 1, high - high / 2 + 1);
    }
    int64_t found = high < most ? (int64_t)high << k | code_bits(c, value, k)
                                : code_bits(c, value - 1, c->depth) + 1;
    c->is_unsound |= high > most || found > 2 * c->range;
    return (int)MIN(found, 2 * c->range);
}

INLINE int reduced(const Coder *c, int error) {
    error += error < 0 ? c->range : 0;
    return error >= (c->range + 1) / 2 ? error - c->range : error;
}

INLINE int in_range(const Coder *c, int value) {
    if ((unsigned)value < (unsigned)c->range) return value;
    return (value % c->range + c->range) % c->range;
}

INLINE int golomb_bits(int64_t count, int64_t total) {
    int k = 0;
    while (count << k < total) k++;
    return k;
}

INLINE int quantized(const Parameters *p, int step) {
    int size = abs(step), level = (size > 0) + (size >= p->t1) + (size >= p->t2) + (size >= p->t3);
    return step < 0 ? -level : level;
}

INLINE int code_regular(Coder *coder, int value, int a, int b, int c, int d) {
    const Parameters *p = &coder->given;
    int q = GRADIENT_LEVELS * GRADIENT_LEVELS * quantized(p, d - b) +
            GRADIENT_LEVELS * quantized(p, b - c) + quantized(p, c - a),
        sign = q < 0 ? -1 : 1;
    Context *x = coder->contexts + abs(q);
    int guess = clamped(a + b - c, MIN(a, b), MAX(a, b)) + sign * x->correction;
    guess = clamped(guess, 0, p->maximum);
    int k = golomb_bits(x->count, x->total), flip = -(!k && 2 * x->bias <= -x->count);
    int error = reduced(coder, sign * (value - guess)) ^ flip;
    /* Errors 0, -1, 1, -2... are folded to 0, 1, 2, 3... A `flip` of -1 swaps each such pair. */
    int folded = code_number(coder, 2 * error ^ error >> 31, k, coder->limit);
    error = folded >> 1 ^ -(folded & 1) ^ flip;
    x->total += abs(error), x->bias += error;
    if (x->count == p->reset) {
        x->total >>= 1;
        x->bias >>= 1;
        x->count >>= 1;
    }
    x->count++;
    if (x->bias <= -x->count) {
        x->bias = MAX(x->bias + x->count, 1 - x->count);
        x->correction -= x->correction > INT8_MIN;
    } else if (x->bias > 0) {
        x->bias = MIN(x->bias - x->count, 0);
        x->correction += x->correction < INT8_MAX;
    }
    return in_range(coder, guess + sign * error);
}

static int code_break(Coder *c, int value, int a, int b) {
    int kind = a == b && c->given.together == 1, sign = a > b ? -1 : 1;
    Context *x = c->contexts + REGULAR_CONTEXTS + kind;
    int k = golomb_bits(x->count, x->total + (x->count >> 1) * kind);
    int favours_negative = k || 2 * x->bias >= x->count, error = reduced(c, sign * (value - b));
    int folded = 2 * abs(error) - kind - (error && (error < 0) == favours_negative);
    folded = code_number(c, MAX(folded, 0), k, c->limit - RUN_BITS[c->index] - 1);
    error = (folded + kind + 1) / 2 * ((folded + kind) % 2 == favours_negative ? -1 : 1);
    x->total += (folded + 1 - kind) >> 1, x->bias += error < 0;
    if (x->count == c->given.reset) {
        x->total >>= 1;
        x->bias >>= 1;
        x->count >>= 1;
    }
    x->count++;
    return in_range(c, b + sign * error);
}

/* Returns where it ends. A line starts with the pixel left of its first. */
static int code_run(Coder *c, int *line, int x) {
    const int n = c->given.together, stop = c->given.width + 1;
    int end = x;
    while (!c->is_reading && end < stop &&
           !memcmp(line + n * end, line + n * (x - 1), n * sizeof *line))
        end++;
    for (bool goes_on = true; goes_on && x < stop;) {
        int size = 1 << RUN_BITS[c->index];
        goes_on = code_bits(c, end - x >= size || end == stop, 1);
        int count = goes_on ? MIN(size, stop - x) : (int)code_bits(c, end - x, RUN_BITS[c->index]);
        if (!goes_on && x + count >= stop) {
            c->is_unsound = true;
            return stop;
        }
        for (int i = n * x; i < n * (x + count); i++) line[i] = line[i - n];
        x += count, c->index += goes_on && count == size && c->index < 31;
    }
    return x;
}

static void code_line(Coder *c, int *line, const int *above) {
    const int n = c->given.together;
    for (int x = 1; x <= c->given.width; x++) {
        bool is_flat = true;
        for (int i = n * x; i < n * (x + 1); i++)
            is_flat &=
                line[i - n] == above[i] && above[i] == above[i - n] && above[i] == above[i + n];
        if (is_flat) {
            x = code_run(c, line, x);
            if (x > c->given.width) break;
        }
        for (int i = n * x; i < n * (x + 1); i++)
            line[i] = is_flat ? code_break(c, line[i], line[i - n], above[i])
                              : code_regular(c, line[i], line[i - n], above[i], above[i - n],
                                             above[i + n]);
        c->index -= is_flat && c->index;
    }
}

/* When reading, the samples are filled. */
static bool code_scan(Coder *c, const int32_t *settings, uint8_t *samples) {
    memcpy(&c->given, settings, sizeof c->given);
    const Parameters p = c->given;
    const int n = p.together, pitch = n * (p.width + 2);
    c->range = p.maximum + 1, c->depth = bit_length(p.maximum), c->width = 8;
    c->limit = 2 * (c->depth + MAX(c->depth, 8));
    for (int i = 0; i < CONTEXTS; i++)
        c->contexts[i] = (Context){MAX(2, (c->range + 32) / 64), 0, 0, 1};
    int *lines = calloc(2 * p.channels * (p.width + 2), sizeof *lines), indices[4] = {0};
    bool has_memory = lines;
    for (int y = 0; y < p.height && has_memory && !c->is_unsound; y++)
        for (int group = 0; group < p.channels / n; group++) {
            if (!c->is_reading) {
                has_memory = reserve_bytes(c->out, 12 * pitch);
                if (!has_memory) break;
            }
            int *line = lines + (2 * group + y % 2) * pitch,
                *above = lines + (2 * group + 1 - y % 2) * pitch;
            uint8_t *row = samples + ((size_t)y * p.width * p.channels + group) * p.word;
            const int step = (n == 1 ? p.channels : 1) * p.word;
            memcpy(line, above + n, n * sizeof *line);
            for (int i = 0; i < n * p.width && !c->is_reading; i++) {
                /* The second byte counts only if a word has two. */
                int value = row[step * i] | (p.word - 1) * row[step * i + p.word - 1] << 8;
                line[n + i] = MIN(value, p.maximum);
            }
            c->index = indices[group], code_line(c, line, above), indices[group] = c->index;
            memcpy(line + pitch - n, line + pitch - 2 * n, n * sizeof *line);
            for (int i = 0; i < n * p.width && c->is_reading; i++) {
                row[step * i + p.word - 1] = (uint8_t)(line[n + i] >> 8);
                row[step * i] = (uint8_t)line[n + i];
            }
        }
    free(lines);
    return has_memory;
}

Status KERNEL(ls_read)(Reading *r) {
    Coder c = {.is_reading = true, .next = r->in.data, .end = r->in.data + r->in.size};
    size_t size = (size_t)r->settings[0] * r->settings[1] * r->settings[2] * r->settings[3];
    if (!reserve_bytes(&r->plain, size)) return INVALID;
    r->plain.failed = !code_scan(&c, r->settings, r->plain.data);
    r->plain.size = c.is_unsound || r->plain.failed ? 0 : size;
    return c.is_unsound ? INVALID : ENDED;
}

bool KERNEL(ls_code)(Correcting *coding) {
    Coder c = {.out = &coding->out.bytes};
    coding->reached = coding->end, coding->out.count = 0;
    return code_scan(&c, coding->settings, (uint8_t *)coding->plain);
}
