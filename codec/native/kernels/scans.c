/* A slice of a JPEG scan to coefficients, and back. The twin of iwt/bitstreams/jpeg/scans.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "huffman.h"
#include "jpeg.h"
#include "kernels.h"
#include "simd.h"

/* A quirk's key is KINDS times its block's number, plus its kind. */
enum { FILLER, RUN, ZERO_RUNS, FILL_BYTES, KINDS };
enum { MOST_FILL = 255, COEFFICIENT_BITS = 14 };
enum { LONGEST_RUN = 32767, SIXTEEN_ZEROS = 0xF0, MOST_BYTES_A_BLOCK = 1024 };

/* The number of the restart before a unit, or -1. */
INLINE int restart_before(const Slice *s, int unit) {
    int number = s->first_unit + unit;
    return s->interval && number && number % s->interval == 0 ? number / s->interval - 1 : -1;
}

#define EACH_BLOCK(s, y, x, component, block)                                           \
    for (int component = 0; component < s->components; component++)                     \
        for (int row = 0, down = s->planes[component].down; row < down; row++)          \
            for (int16_t (*block)[64] = s->blocks + s->planes[component].start +        \
                                        (y * down + row) * s->planes[component].pitch + \
                                        x * s->planes[component].across,                \
                         (*stop)[64] = block + s->planes[component].across;             \
                 block < stop; block++)

typedef struct {
    ScanSource in;
    Bytes *quirks;
    uint32_t number, last_run[2];
} Reader;

INLINE void note(Reader *r, uint32_t key, uint32_t value) {
    append(r->quirks, (uint32_t[]){key, value}, 8);
}

INLINE int pass_zeros(const Slice *s, ScanSource *in, int16_t *block, int at, int zeros,
                      bool is_refining) {
    if (!is_refining) return at + zeros;
    for (; at <= s->last && (block[at] || zeros); at++) {
        if (!block[at]) {
            zeros--;
            continue;
        }
        refill(in);
        block[at] += (block[at] > 0 ? 1 : -1) * (int)(take(in, 1) << s->low);
    }
    return at;
}

INLINE bool read_level(Slice *s, ScanSource *in, const Table *table, int16_t *block, int *level) {
    if (s->is_refining) {
        refill(in);
        *block |= take(in, 1) << s->low;
        return true;
    }
    int size = take_symbol(in, table);
    if (size < 0 || size > 15) return false;
    *level += take_value(in, size);
    int value = *level * (1 << s->low);
    *block = (int16_t)value;
    return abs(value) < 1 << COEFFICIENT_BITS;
}

INLINE bool read_band(Slice *s, Reader *r, const Table *table, int16_t *block, bool is_refining) {
    int at = MAX(s->first, 1), zero_runs = 0;
    const int last = s->last, low = s->low;
    if (s->run) {
        s->run--;
        pass_zeros(s, &r->in, block, at, 64, is_refining);
        return true;
    }
    uint32_t before[2] = {r->last_run[0], r->last_run[1]};
    r->last_run[1] = 0;
    while (at <= last) {
        int symbol = take_symbol(&r->in, table), zeros = symbol >> 4, size = symbol & 15;
        if (symbol < 0) return false;
        if (size) {
            if ((size > 1 && is_refining) || size + low > COEFFICIENT_BITS) return false;
            int value = take_value(&r->in, size) * (1 << low);
            at = pass_zeros(s, &r->in, block, at, zeros, is_refining);
            if (at > last) return false;
            block[at++] = (int16_t)value, zero_runs = before[1] = 0;
        } else if (zeros == 15) {
            at = pass_zeros(s, &r->in, block, at, 15, is_refining) + 1, zero_runs++;
        } else {
            if (zeros && !s->is_progressive) return false;
            s->run = (1 << zeros) + (int)take(&r->in, zeros) - 1;
            r->last_run[0] = KINDS * r->number + RUN,
            r->last_run[1] = (s->run + 1) * s->is_progressive;
            at = pass_zeros(s, &r->in, block, at, 64, is_refining);
        }
    }
    if (before[1]) note(r, before[0], before[1]);
    if (zero_runs) note(r, KINDS * r->number + ZERO_RUNS, zero_runs);
    return true;
}

/* Returns how many rows are sound. */
int KERNEL(scan_read)(Slice *s, const uint8_t *packed, size_t *size, Bytes *quirks) {
    Table tables[8];
    for (int i = 0; i < 2 * s->components; i++)
        if (i % 2 ? s->last : !s->first) make_table(s->codes[i], tables + i);
    Reader r = {open_scan(packed, *size, s->begun), quirks, 0, {0, 0}};
    uint32_t filler = 255, fill = 0;
    for (int y = 0; y < s->rows; y++)
        for (int x = 0; x < s->columns; x++) {
            int restart = restart_before(s, y * s->columns + x);
            if (restart >= 0) {
                uint32_t mask = (1u << (r.in.count & 7)) - 1, padding = take(&r.in, r.in.count & 7);
                if (padding != (filler & mask)) {
                    filler = padding ? padding | (255 - mask) : 0;
                    note(&r, KINDS * r.number + FILLER, filler);
                }
                uint32_t found = take_fill(&r.in, MOST_FILL);
                if (found != fill) {
                    fill = found;
                    note(&r, KINDS * r.number + FILL_BYTES, fill);
                }
                if (!take_restart(&r.in, restart) || s->run) return y;
                memset(s->levels, 0, sizeof s->levels), r.last_run[1] = 0;
            }
            EACH_BLOCK(s, y, x, component, block) {
                const Table *own = tables + 2 * component;
                if (!s->first && !read_level(s, &r.in, own, *block, s->levels + component))
                    return y;
                if (s->last && !(s->is_refining ? read_band(s, &r, own + 1, *block, true)
                                                : read_band(s, &r, own + 1, *block, false)))
                    return y;
                if (r.in.count < 0) return y;
                r.number++;
            }
        }
    if (s->run && r.last_run[1]) note(&r, r.last_run[0], r.last_run[1]);
    *size = close_scan(&r.in, &s->begun);
    return s->rows;
}

typedef struct {
    ScanSink out;
    const uint32_t *quirk, *end;
    uint32_t number;
    uint64_t band; /* a bit for each of the scan's AC coefficients */
} Writer;

/* Keys rise by block, but the kinds of one block may come in any order. */
INLINE uint32_t quirk(Writer *w, int kind, uint32_t usual) {
    while (w->quirk < w->end && *w->quirk < KINDS * w->number) w->quirk += 2;
    for (const uint32_t *at = w->quirk; at < w->end && *at < KINDS * w->number + KINDS; at += 2)
        if (*at % KINDS == (uint32_t)kind) return at[1];
    return usual;
}

/* The coefficients that this scan makes nonzero, and those that were so before it. */
INLINE uint64_t news_of(const Slice *s, const Writer *w, const int16_t *block, uint64_t *olds) {
    *olds = s->is_refining ? at_least(block, 2 << s->low) & w->band : 0;
    return at_least(block, 1 << s->low) & w->band & ~*olds;
}

INLINE uint64_t from(int at) { return at < 64 ? ~0ull << at : 0; }

INLINE void refine(const Slice *s, Writer *w, const int16_t *block, uint64_t olds) {
    for (; olds; olds &= olds - 1) put(&w->out, abs(block[__builtin_ctzll(olds)]) >> s->low & 1, 1);
}

/* Returns the place after the sixteenth zero. */
INLINE int put_zero_run(const Slice *s, Writer *w, const uint32_t *words, const int16_t *block,
                        uint64_t olds, int at) {
    uint64_t zeros = w->band & from(at) & ~olds;
    for (int i = 0; i < 15; i++) zeros &= zeros - 1;
    int end = zeros ? __builtin_ctzll(zeros) + 1 : 64;
    put_coded(&w->out, words[SIXTEEN_ZEROS], 0, 0);
    refine(s, w, block, olds & from(at) & ~from(end));
    return end;
}

static int run_from(const Slice *s, Writer *w) {
    uint32_t given = quirk(w, RUN, UINT32_MAX);
    if (given != UINT32_MAX) return (int)MIN(MAX(given, 1u), LONGEST_RUN);
    int first = (int)w->number, end = first + 1;
    for (uint64_t olds; end < MIN(first + LONGEST_RUN, s->rows * s->columns); end++) {
        int place = s->planes[0].start + end / s->columns * s->planes[0].pitch + end % s->columns;
        if (restart_before(s, end) >= 0 || news_of(s, w, s->blocks[place], &olds)) break;
    }
    return end - first;
}

INLINE void write_band(Slice *s, Writer *w, const uint32_t *words, const int16_t *block) {
    uint64_t olds, news = news_of(s, w, block, &olds);
    if (s->run) {
        s->run--;
        refine(s, w, block, olds);
        return;
    }
    int at = MAX(s->first, 1);
    for (const int low = s->low; news; news &= news - 1) {
        int new = __builtin_ctzll(news), zeros = new - at;
        if (olds) zeros -= __builtin_popcountll(olds & from(at) & ~from(new));
        for (; zeros > 15; zeros -= 16) at = put_zero_run(s, w, words, block, olds, at);
        int size = abs(block[new]) >> low;
        put_value(&w->out, words, zeros, block[new] < 0 ? -size : size);
        if (olds) refine(s, w, block, olds & from(at) & ~from(new));
        at = new + 1;
    }
    uint32_t zero_runs = w->quirk < w->end ? quirk(w, ZERO_RUNS, 0) : 0;
    for (uint32_t i = 0; i < MIN(zero_runs, 4u); i++)
        at = put_zero_run(s, w, words, block, olds, at);
    if (at > s->last) return;
    int run = s->is_progressive ? run_from(s, w) : 1, size = bit_length(run) - 1;
    put_coded(&w->out, words[16 * size], run, size);
    s->run = run - 1;
    refine(s, w, block, olds & from(at));
}

/* Writes nothing if it has no code for what it must write. */
void KERNEL(scan_write)(Slice *s, const uint32_t *quirks, size_t words, Bytes *packed) {
    Writer w = {.quirk = quirks, .end = quirks + words};
    w.band = from(MAX(s->first, 1)) & ~from(s->last + 1);
    uint32_t filler = 255, fill = 0;
    if (!open_sink(&w.out, packed, s->begun)) return;
    for (int y = 0; y < s->rows; y++)
        for (int x = 0; x < s->columns; x++) {
            int restart = restart_before(s, y * s->columns + x);
            if (!make_room(&w.out, 65 * MOST_BYTES_A_BLOCK)) return;
            if (restart >= 0) {
                filler = quirk(&w, FILLER, filler), fill = quirk(&w, FILL_BYTES, fill);
                put_restart(&w.out, filler, fill < MOST_FILL ? fill : MOST_FILL, restart);
                memset(s->levels, 0, sizeof s->levels);
            }
            EACH_BLOCK(s, y, x, component, block) {
                int level = **block >> s->low;
                if (!s->first && s->is_refining) {
                    put(&w.out, level & 1, 1);
                } else if (!s->first) {
                    put_value(&w.out, s->codes[2 * component], 0, level - s->levels[component]);
                    s->levels[component] = level;
                }
                if (s->last) write_band(s, &w, s->codes[2 * component + 1], *block);
                w.number++;
            }
        }
    flush_bytes(&w.out);
    packed->size = w.out.is_unsound ? 0 : (size_t)(w.out.next - packed->data);
}
