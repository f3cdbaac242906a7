/* PackBits. The twin of iwt/bitstreams/packbits.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "kernels.h"

enum { NO_OPERATION = 128, MOST_IDLE = 255, LONGEST = 128 };
enum { RUN_HEADERS = 257 }; /* a run's header is 1 - size as a signed byte, so this less its size */
enum { NEARLY_FULL = 122 }; /* each size of a packet above this has a context of its own */
/* An outlook is a run of up to 3, or a pair and the run after it, or a row's last two bytes. */
enum { PAIR = 4, LAST_BYTES = 7, NEW_ROW = 10 };
enum { IDLES = 56, IS_RUN, GOES_ON };

Status KERNEL(packbits_read)(Reading *r) {
    for (int idle = 0; r->plain.size < r->most;) {
        if (r->plain.size >= r->want && !idle) return CUT;
        size_t at = r->in.bit / 8 + idle;
        if (at >= r->in.size) return EXHAUSTED;
        uint32_t header = r->in.data[at];
        if (header == NO_OPERATION) {
            if (++idle > MOST_IDLE) return INVALID;
            continue;
        }
        size_t size = header < NO_OPERATION ? header + 1 : RUN_HEADERS - header;
        size_t next = at + 1 + (header < NO_OPERATION ? size : 1);
        if (next > r->in.size) return EXHAUSTED;
        if (!reserve_bytes(&r->plain, size)) return INVALID;
        if (header < NO_OPERATION)
            memcpy(r->plain.data + r->plain.size, r->in.data + at + 1, size);
        else
            memset(r->plain.data + r->plain.size, r->in.data[at + 1], size);
        append_word(&r->tokens, idle << 8 | header);
        r->plain.size += size, r->in.bit = 8 * next, idle = 0;
    }
    return ENDED;
}

/* Up to 3, within the `left` bytes of its row. */
INLINE int run_at(const uint8_t *at, int left) {
    return left < 1 ? 0 : left < 2 || at[0] != at[1] ? 1 : left < 3 || at[1] != at[2] ? 2 : 3;
}

INLINE uint32_t outlook(const uint8_t *at, int left) {
    int run = run_at(at, left);
    if (run == 2) return PAIR + run_at(at + 2, left - 2);
    return run == 1 && left <= 2 ? LAST_BYTES + left : run;
}

bool KERNEL(packbits_code)(Correcting *c) {
    Decisions *d = c->decisions;
    const int row = MAX(c->settings[0], 1);
    int at = c->start, left = row - (uint32_t)c->settings[1] % row;
    uint32_t before = 0;
    for (size_t i = 0; at < c->end; i++) {
        uint32_t token = i < c->token_count ? c->tokens[i] : 0, header = token & 255,
                 idle = token >> 8;
        int true_size = header < NO_OPERATION ? header + 1 : RUN_HEADERS - header, size;
        idle = ASK(d, IDLES, SURE, !idle, 0) ? 0 : ask_number(d, IDLES, 1, idle) % (MOST_IDLE + 1);
        const uint8_t *plain = c->plain + at;
        int most = MIN(LONGEST, c->end - at);
        before = left == row ? 0 : before;
        uint32_t view = outlook(plain, MIN(left, most));
        bool is_run = most > 1 && plain[0] == plain[1] &&
                      ASK(d, IS_RUN, EVEN, header > NO_OPERATION, view, 8 * view + before);
        uint32_t pairs = 0; /* that a literal packet has taken in */
        for (size = 1;; size++) {
            left = left > 1 ? left - 1 : row;
            if (size == most || (is_run && plain[size] != plain[0])) break;
            if (is_run && size == 1) continue;
            view = left == row ? NEW_ROW : outlook(plain + size, MIN(left, c->end - at - size));
            view = 2 * view + is_run;
            uint32_t count = size == 1 ? 1 : MAX(size - NEARLY_FULL, 0);
            if (!ASK(d, GOES_ON, view == 2 ? SURE : EVEN, size < true_size, view, 8 * view + count,
                     4 * view + MIN(pairs, 3u)))
                break;
            pairs += !is_run && plain[size] == plain[size - 1];
        }
        before = 1 + 2 * is_run + (size == LONGEST), at += size;
        if (!d->decoding) continue;
        while (idle--) append(&c->out.bytes, &(uint8_t){NO_OPERATION}, 1);
        append(&c->out.bytes, &(uint8_t){is_run ? RUN_HEADERS - size : size - 1}, 1);
        append(&c->out.bytes, plain, is_run ? 1 : size);
    }
    c->reached = at;
    return true;
}
