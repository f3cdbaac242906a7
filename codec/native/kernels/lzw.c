/* TIFF's LZW. The twin of iwt/bitstreams/lzw.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "kernels.h"

enum { CLEAR = 256, END = 257, FIRST = 258, FULL = 4096, HASH_BITS = 14 };
enum { GREEDY = 48, CLEARS, CODE, ENDING };
enum { WITH_END, WITH_NOTHING, WITH_CLEAR }; /* the answers to ENDING */
enum { CODE_BITS = 12, MOST_CLEARS = 256 };

/* `entries` counts the one that the next code completes. */
INLINE int width_of(int entries, bool is_old) {
    return MIN(bit_length(entries - is_old), CODE_BITS);
}

Status KERNEL(lzw_read)(Reading *r) {
    bool is_old = r->settings[0];
    uint32_t starts[FULL], sizes[FULL];
    for (int entries = FIRST;;) {
        size_t at = r->plain.size;
        int width = width_of(entries, is_old);
        BitSource in = r->in;
        uint32_t code =
            is_old ? (uint32_t)peek_low(&in) & ((1u << width) - 1) : peek_high(&in, width);
        in.bit += width;
        if (is_overrun(&in)) return EXHAUSTED;
        if (code != CLEAR && code != END && at >= r->most) return ENDED;
        if (code >= (uint32_t)entries) return INVALID;
        if (at >= LONGEST_SEGMENT || r->tokens.size >= 4 * LONGEST_SEGMENT) return TOO_LONG;
        r->in = in;
        append_word(&r->tokens, code);
        if (code == END) return ENDED;
        if (code == CLEAR) {
            if (at >= r->want && at < r->most) return CUT;
            entries = FIRST;
            continue;
        }
        uint32_t size = code < CLEAR ? 1 : sizes[code];
        if (!reserve_bytes(&r->plain, size + 16)) return INVALID;
        uint8_t *plain = r->plain.data;
        if (code < CLEAR)
            plain[at] = (uint8_t)code;
        else if (size <= 16 && at - starts[code] >= 16)
            memcpy(plain + at, plain + starts[code], 16);
        else /* only the last byte can be one that this code writes */
            memcpy(plain + at, plain + starts[code], size - 1),
                plain[at + size - 1] = plain[starts[code] + size - 1];
        r->plain.size += size;
        if (entries < FULL) {
            starts[entries] = (uint32_t)at;
            sizes[entries++] = size + 1;
        }
    }
}

/* Of (code << 8 | byte) << CODE_BITS | entry, or 0. */
INLINE uint32_t *slot_of(uint32_t *table, uint32_t code, uint8_t byte) {
    uint32_t key = code << 8 | byte, place = key * KNUTH >> (32 - HASH_BITS);
    while (table[place] && table[place] >> CODE_BITS != key)
        place = (place + 1) & ((1 << HASH_BITS) - 1);
    return table + place;
}

bool KERNEL(lzw_code)(Correcting *c) {
    Decisions *d = c->decisions;
    bool is_old = c->settings[0];
    uint32_t *table = calloc(1 << HASH_BITS, sizeof *table), sizes[FULL];
    if (!table) return false;
    int at = c->start, entries = FIRST, clears = 0;
    for (size_t i = 0; clears < MOST_CLEARS; i++) {
        uint32_t code = i < c->token_count ? c->tokens[i] : FULL, greedy = 0;
        int size = 0;
        if (at < c->end) {
            greedy = c->plain[at];
            for (size = 1; at + size < c->end; size++) {
                uint32_t slot = *slot_of(table, greedy, c->plain[at + size]);
                if (!slot) break;
                greedy = slot % FULL;
            }
            uint32_t context = !i ? 1 : entries >= FULL - 8 ? entries : 0;
            bool is_usual = context ? ASK(d, GREEDY, i ? EVEN : -LIKELY, code == greedy, context)
                                    : ASK(d, GREEDY, LOGIT_LIMIT, code == greedy, 0);
            if (is_usual) {
                code = greedy;
            } else if (ASK(d, CLEARS, LIKELY, code == CLEAR, 0)) {
                code = CLEAR;
            } else {
                code = ask_number(d, CODE, 0, code) % entries;
                if (code == END || code == CLEAR) break;
                size = code < CLEAR ? 1 : (int)sizes[code];
            }
        } else {
            uint32_t ending = ask_number(d, ENDING, clears > 0,
                                         code == END     ? WITH_END
                                         : code == CLEAR ? WITH_CLEAR
                                                         : WITH_NOTHING);
            if (ending == WITH_NOTHING) break;
            code = ending == WITH_END ? END : CLEAR;
        }
        if (d->decoding) (is_old ? put_low : put_high)(&c->out, code, width_of(entries, is_old));
        if (code == END) break;
        if (code == CLEAR) {
            if (entries > FIRST) memset(table, 0, sizeof *table << HASH_BITS);
            entries = FIRST, clears++;
            continue;
        }
        at = MIN(at + size, c->end), clears = 0;
        if (entries == FULL) continue;
        uint32_t *slot = at < c->end ? slot_of(table, code, c->plain[at]) : NULL;
        if (slot && !*slot) *slot = (code << 8 | c->plain[at]) << CODE_BITS | entries;
        sizes[entries++] = size + 1;
    }
    c->reached = clears < MOST_CLEARS ? at : -1;
    free(table);
    return true;
}
