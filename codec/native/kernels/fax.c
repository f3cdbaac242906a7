/* CCITT's codes for bilevel rows. The twin of iwt/bitstreams/fax.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "kernels.h"

enum { RUN_LENGTH, GROUP_3, GROUP_3_MIXED, GROUP_4 };
enum { PASS = 7, HORIZONTAL = 8, MODES = 9, RUN_CODES = 104, PEEK = 13, END_OF_BLOCK = 0x001001 };
enum { ALIGNED = 64, FILL, IS_FLAT, MANNER, USUAL_MODE, BIT_COUNT, BIT, ENDS };
enum { USUAL, UNUSUAL, SPELLED };
/* The modes below PASS are vertical: a change lies at most this far from the one above it. */
enum { VERTICAL_REACH = 3 };
/* A run is some make-up codes, which are multiples of MAKE_UP, and then one for what is left. */
enum { MAKE_UP = 64, LONGEST_MAKE_UP = 2560 };
enum { MODE_TABLE = 2, END_OF_LINE_ZEROS = 11, END_OF_BLOCK_BITS = 24, MOST_FILL = 1 << 16 };

/* The tables come from Python. A code is bits << 4 | length, and what bits decode to is
 * index << 4 | length, or 0. Each has white runs, black runs, then modes. */
typedef struct {
    int32_t codes[3][RUN_CODES], indices[3][1 << PEEK];
} Tables;

/* The first place from `x` on that does not have this colour, or `width`. */
INLINE int change(const uint8_t *row, int x, int colour, int width) {
    if (x >= width) return width;
    int at = x >> 3, flip = colour ? 255 : 0, bits = (row[at] ^ flip) & (255 >> (x & 7));
    while (!bits) {
        if (8 * ++at >= width) return width;
        bits = row[at] ^ flip;
    }
    return MIN(8 * at + 8 - bit_length(bits), width);
}

/* b1 of the standard. At a row's start, `x` is -1. */
INLINE int change_above(const uint8_t *above, int x, int colour, int width) {
    if (!above) return width;
    return change(above, x < 0 ? 0 : change(above, x, !colour, width), colour, width);
}

static void paint(uint8_t *row, int from, int to, int colour) {
    for (; colour && from < to && from & 7; from++) row[from >> 3] |= 128 >> (from & 7);
    for (; colour && from + 8 <= to; from += 8) row[from >> 3] = 255;
    for (; colour && from < to; from++) row[from >> 3] |= 128 >> (from & 7);
}

INLINE int take_index(const Tables *t, BitSource *in, int table) {
    int entry = t->indices[table][peek_high(in, PEEK)];
    in->bit += entry ? entry & 15 : PEEK;
    return entry ? entry >> 4 : -1;
}

/* Returns where it ends, or -1. */
static int read_run(const Tables *t, BitSource *in, uint8_t *row, int x, int colour, int width) {
    for (int end = x, index; (index = take_index(t, in, colour)) >= 0;) {
        end += index < MAKE_UP ? index : MAKE_UP * (index - (MAKE_UP - 1));
        if (end > width) break;
        if (index < MAKE_UP) {
            paint(row, x, end, colour);
            return end;
        }
    }
    return -1;
}

static bool read_row(const Tables *t, BitSource *in, uint8_t *row, const uint8_t *above,
                     bool is_flat, int width) {
    for (int x = -1, colour = 0; x < width;) {
        int from = MAX(x, 0), mode = is_flat ? HORIZONTAL : take_index(t, in, MODE_TABLE);
        if (mode < 0 || is_overrun(in)) return false;
        if (mode == HORIZONTAL) {
            x = read_run(t, in, row, from, colour, width);
            if (x < 0) return false;
            if (is_flat) {
                colour = !colour;
            } else {
                x = read_run(t, in, row, x, !colour, width);
                if (x < 0) return false;
            }
            continue;
        }
        int b1 = change_above(above, x, colour, width);
        x = mode != PASS ? b1 + mode - VERTICAL_REACH
            : above      ? change(above, b1, !colour, width)
                         : width;
        if (x < from || x > width) return false;
        paint(row, from, x, colour);
        colour ^= mode != PASS;
    }
    return true;
}

/* Each row's tokens are: the zeros before its end-of-line bit, whether it is coded without the row
 * above, and where its codes start and end. A last token says that an end of block follows. */
Status KERNEL(fax_read)(Reading *r) {
    const Tables *t = (const Tables *)r->blocks.data;
    int kind = r->settings[0], width = r->settings[1];
    size_t stride = ((size_t)width + 7) / 8, start = r->plain.size;
    if (r->blocks.size != sizeof *t || width < 1 || (start && start != stride)) return INVALID;
    r->blocks.size = 0;
    Status status = ENDED;
    while (r->plain.size - start + stride <= r->most) {
        if (r->plain.size - start >= r->want) return CUT;
        BitSource in = r->in;
        uint32_t zeros = 0, is_flat = kind != GROUP_4;
        if ((kind == GROUP_3 || kind == GROUP_3_MIXED) && !peek_high(&in, END_OF_LINE_ZEROS)) {
            for (; !is_overrun(&in) && !peek_high(&in, 1); in.bit++) zeros++;
            in.bit++;
        }
        if (kind == GROUP_3_MIXED) {
            is_flat = peek_high(&in, 1);
            in.bit++;
        }
        size_t first = in.bit;
        if (!reserve_bytes(&r->plain, stride)) return INVALID;
        uint8_t *row = memset(r->plain.data + r->plain.size, 0, stride);
        bool is_sound = read_row(t, &in, row, r->plain.size ? row - stride : NULL, is_flat, width);
        if (kind == RUN_LENGTH) in.bit += -in.bit & 7;
        if (!is_sound || is_overrun(&in)) {
            status = is_overrun(&in) ? EXHAUSTED : INVALID;
            break;
        }
        append(&r->tokens, (uint32_t[]){zeros, is_flat, (uint32_t)first, (uint32_t)in.bit}, 16);
        r->plain.size += stride, r->in = in;
    }
    if (r->in.bit + END_OF_BLOCK_BITS <= 8 * r->in.size &&
        peek_high(&r->in, END_OF_BLOCK_BITS) == END_OF_BLOCK) {
        append_word(&r->tokens, 1);
        r->in.bit += END_OF_BLOCK_BITS;
    }
    return status;
}

/* Writes codes, or else sees whether they are what `in` has next. */
typedef struct {
    const Tables *tables;
    BitSink *out;
    BitSource in;
    bool agrees;
} Pen;

INLINE void put_code(Pen *pen, int table, int index) {
    uint32_t code = pen->tables->codes[table][index], length = MAX(code & 15, 1u);
    if (pen->out) {
        put_high(pen->out, code >> 4, length);
        return;
    }
    pen->agrees &= peek_high(&pen->in, length) == code >> 4;
    pen->in.bit += length;
}

static void put_run(Pen *pen, int colour, int run) {
    for (; run >= LONGEST_MAKE_UP + MAKE_UP; run -= LONGEST_MAKE_UP)
        put_code(pen, colour, RUN_CODES - 1);
    if (run >= MAKE_UP) put_code(pen, colour, MAKE_UP - 1 + run / MAKE_UP);
    put_code(pen, colour, run % MAKE_UP);
}

/* With `d`, each step asks whether it has the usual mode or is horizontal. Returns whether the
 * bits that are held against it had such a step. */
static bool put_row(Pen *pen, Decisions *d, const uint8_t *row, const uint8_t *above, bool is_flat,
                    int width) {
    bool is_unusual = false;
    for (int x = -1, colour = 0; x < width && pen->agrees;) {
        int from = MAX(x, 0), a1 = change(row, from, colour, width);
        if (is_flat) {
            put_run(pen, colour, a1 - from), x = a1, colour = !colour;
            continue;
        }
        int b1 = change_above(above, x, colour, width);
        int b2 = above ? change(above, b1, !colour, width) : width;
        int mode = b2 < a1                          ? PASS
                   : abs(a1 - b1) <= VERTICAL_REACH ? a1 - b1 + VERTICAL_REACH
                                                    : HORIZONTAL;
        if (mode != HORIZONTAL) {
            bool is_usual = pen->out || peek_high(&pen->in, 3) != 1;
            if (d)
                is_usual = ASK(d, USUAL_MODE, LIKELY, is_usual, mode,
                               16 * mode + bit_length(a1 - from) % 16, 2 * mode + (a1 == width));
            is_unusual |= !is_usual, mode = is_usual ? mode : HORIZONTAL;
        }
        put_code(pen, MODE_TABLE, mode);
        if (mode == HORIZONTAL) {
            x = change(row, a1, !colour, width);
            put_run(pen, colour, a1 - from), put_run(pen, !colour, x - a1);
        } else {
            x = mode == PASS ? b2 : a1, colour ^= mode != PASS;
        }
    }
    return is_unusual;
}

static void code_row(Correcting *c, const uint32_t *token, const uint8_t *row, const uint8_t *above,
                     bool is_flat, uint32_t *last_manner) {
    Decisions *d = c->decisions;
    int kind = c->settings[0], width = c->settings[1];
    Pen start = {(const Tables *)c->blocks, d->decoding ? &c->out : NULL, c->in, true};
    start.in.bit = token[2];
    Pen pen = start;
    uint32_t manner = USUAL;
    if (!d->decoding) {
        manner = put_row(&pen, NULL, row, above, is_flat, width);
        int spare = kind == RUN_LENGTH ? -pen.in.bit & 7 : 0;
        if (!pen.agrees || pen.in.bit + spare != token[3] || (spare && peek_high(&pen.in, spare)))
            manner = SPELLED;
    }
    if (!ASK(d, MANNER, SURE, manner == USUAL, *last_manner))
        manner = 1 + ASK(d, MANNER, EVEN, manner == SPELLED, 3);
    pen = start, *last_manner = manner;
    if (manner == SPELLED) {
        uint32_t count = ask_number(d, BIT_COUNT, 0, token[3] - token[2]);
        count = MIN(count, 32u * width + 256);
        c->misses += count < token[3] - token[2];
        for (; count--; pen.in.bit++) {
            bool bit = ASK(d, BIT, EVEN, !d->decoding && peek_high(&pen.in, 1), 0);
            if (d->decoding) put_high(&c->out, bit, 1);
        }
    } else if (d->decoding || manner == UNUSUAL) {
        put_row(&pen, manner == UNUSUAL ? d : NULL, row, above, is_flat, width);
        if (d->decoding && kind == RUN_LENGTH) put_high(&c->out, 0, -c->out.count & 7);
    }
}

bool KERNEL(fax_code)(Correcting *c) {
    Decisions *d = c->decisions;
    int kind = c->settings[0], width = c->settings[1], stride = (width + 7) / 8, at = c->start;
    c->reached = -1;
    if (c->block_words * 4 != sizeof(Tables) || width < 1 || (at && at != stride)) return true;
    uint32_t since_flat = 0, last_manner = USUAL, last_bit = (uint32_t)c->in.bit;
    size_t i = 0;
    for (; at + stride <= c->end; at += stride, i += 4) {
        const uint32_t *token = i + 4 <= c->token_count ? c->tokens + i : (const uint32_t[4]){0};
        bool is_flat = kind != GROUP_4;
        if (kind == GROUP_3 || kind == GROUP_3_MIXED) {
            uint32_t phase = d->decoding ? (uint32_t)c->out.count : last_bit % 8, zeros = token[0];
            /* The zeros with which the end-of-line code ends on a byte's edge. */
            uint32_t aligned = END_OF_LINE_ZEROS + ((4 - phase) & 7);
            if (ASK(d, ALIGNED, EVEN, zeros == aligned, aligned == END_OF_LINE_ZEROS))
                zeros = aligned;
            else
                zeros = ask_number(d, FILL, phase, zeros);
            zeros = MIN(zeros, (uint32_t)MOST_FILL);
            c->misses += zeros < token[0];
            for (uint32_t n = 0; d->decoding && zeros && n <= zeros; n++)
                put_high(&c->out, n == zeros, 1);
        }
        if (kind == GROUP_3_MIXED) {
            is_flat = ASK(d, IS_FLAT, EVEN, token[1], MIN(since_flat, 32u));
            since_flat = is_flat ? 1 : since_flat + 1;
            if (d->decoding) put_high(&c->out, is_flat, 1);
        }
        code_row(c, token, c->plain + at, at ? c->plain + at - stride : NULL, is_flat,
                 &last_manner);
        last_bit = token[3];
    }
    if (ASK(d, ENDS, EVEN, i < c->token_count, 0) && d->decoding)
        put_high(&c->out, END_OF_BLOCK, END_OF_BLOCK_BITS);
    c->reached = c->misses ? -1 : at;
    return true;
}
