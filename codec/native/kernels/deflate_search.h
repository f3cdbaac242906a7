/* What a greedy or lazy encoder would write next. The twin of iwt/bitstreams/deflate/matching.py.
 */
#ifndef IWT_DEFLATE_SEARCH_H
#define IWT_DEFLATE_SEARCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "deflate.h"

enum { RING = 2 * WINDOW - 1, WIDE = 6, WIDE_BITS = 15, SHORT_CHAIN = 32 };
/* Shortcuts need the hashes of places ahead, which are entered this many at a time. */
enum { HASHED_AHEAD = 1024 };
/* The `gain` that a later match must exceed to be worth one literal before it, or two. */
enum { ONE_LITERAL_GAIN = 2, TWO_LITERALS_GAIN = 6 };

typedef struct {
    int length, distance;
} Match;

/* A link is the distance to the last place with the same hash, or 0. */
typedef struct {
    const uint8_t *plain;
    const Model *model;
    int end, floor, next, hashed, shortest;
    bool takes_shortcuts;
    Match pending;
    int pending_at, literals_owed;
    Match first, second; /* what the last prediction weighed */
    uint16_t links[RING + 1], turns[RING + 1], wide_links[RING + 1], triple_links[RING + 1];
    int32_t wide_heads[1 << WIDE_BITS], triple_heads[1 << TRIPLE_BITS],
        heads[]; /* places plus one */
} Matcher;

SHARED Matcher *new_matcher(const Correcting *c, const Model *model) {
    size_t head_bytes = sizeof(int32_t) << model->hash_bits;
    Matcher *m = malloc(sizeof *m + head_bytes);
    if (!m) return NULL;
    m->plain = c->plain, m->model = model, m->end = c->end, m->floor = model->skips_first;
    m->hashed = model->multiplier ? 4 : 3, m->shortest = model->shortest;
    m->pending_at = -1, m->next = m->literals_owed = 0;
    m->takes_shortcuts =
        model->inserted >= LONGEST && model->chain > SHORT_CHAIN && model->probes == 1;
    memset(m->heads, 0, head_bytes);
    if (m->takes_shortcuts) memset(m->wide_heads, 0, sizeof m->wide_heads);
    if (model->rule == CHEAPER || model->rule == CHEAPER_TWICE)
        memset(m->triple_heads, 0, sizeof m->triple_heads);
    return m;
}

INLINE uint16_t relink(int32_t *head, int at) {
    int distance = at + 1 - *head;
    bool is_near = *head && distance <= WINDOW;
    *head = at + 1;
    return is_near ? (uint16_t)distance : 0;
}

INLINE void insert_each(Matcher *m, int stop, bool takes_shortcuts, bool has_triples) {
    const uint8_t *plain = m->plain;
    const uint32_t multiplier = m->model->multiplier;
    const int bits = m->model->hash_bits, shift = (bits + 2) / 3, end = m->end;
    int at = m->next;
    for (int last = MIN(stop, end - m->hashed + 1); at < last; at++) {
        const uint8_t *p = plain + at;
        uint32_t hash = multiplier
                            ? load32(p) * multiplier >> (32 - bits)
                            : (p[0] << 2 * shift ^ p[1] << shift ^ p[2]) & ((1u << bits) - 1);
        uint16_t link = m->links[at & RING] = relink(m->heads + hash, at);
        if (has_triples) m->triple_links[at & RING] = relink(m->triple_heads + triple_hash(p), at);
        if (!takes_shortcuts) continue;
        m->turns[at & RING] = link ? m->turns[(at - link) & RING] + 1 : 0;
        uint64_t word = 0;
        if (at + 8 <= end)
            word = load64(p);
        else
            for (int i = 0; at + i < end; i++) word |= (uint64_t)p[i] << 8 * i;
        uint64_t wide = (word << (64 - 8 * WIDE)) * WIDE_KNUTH >> (64 - WIDE_BITS);
        m->wide_links[at & RING] = relink(m->wide_heads + wide, at);
    }
    for (; at < stop; at++) m->links[at & RING] = m->triple_links[at & RING] = 0;
    m->next = at;
}

SHARED void insert_up_to(Matcher *m, int stop) {
    bool has_triples = m->model->rule == CHEAPER || m->model->rule == CHEAPER_TWICE;
    if (has_triples)
        insert_each(m, stop, m->takes_shortcuts, true);
    else if (m->takes_shortcuts)
        insert_each(m, stop, true, false);
    else
        insert_each(m, stop, false, false);
}

/* Encoders that hurry do not hash the inside of a long match. */
INLINE void pass_over(Matcher *m, int at, int size) {
    if (size <= m->model->inserted) return;
    insert_up_to(m, at + 1);
    for (int stop = at + size - m->model->keeps_last; m->next < stop; m->next++)
        m->links[m->next & RING] = m->triple_links[m->next & RING] = 0;
}

typedef struct {
    int at, lowest, most, nice, chain;
} Bounds;

/* A longer match also repeats any WIDE of its bytes, and those have a far sparser chain. A
 * place's turn says how deep in the true chain it lies. False if that was no quicker after all. */
SHARED bool take_shortcut(const Matcher *m, Bounds b, int place, int budget, Match *best) {
    const uint8_t *here = m->plain + b.at;
    while (best->length < b.nice) {
        int offset = best->length + 1 - WIDE, tail = m->wide_links[(b.at + offset) & RING];
        int head = m->wide_links[b.at & RING];
        if (!head || !tail) return true;
        offset = head > tail ? 0 : offset;
        for (int other = b.at;;) {
            int link = m->wide_links[(other + offset) & RING];
            if (!link) return true;
            other -= link;
            if (other < b.lowest) return true;
            if (--budget < 0) return false;
            const uint8_t *there = m->plain + other;
            if (other >= place || there[best->length] != here[best->length] || *there != *here)
                continue;
            int length = agreeing(here, there, 0, b.most);
            if (length < 4) continue;
            if ((uint16_t)(m->turns[b.at & RING] - m->turns[other & RING]) > b.chain) return true;
            if (length <= best->length) continue;
            *best = (Match){length, b.at - other}, place = other;
            break;
        }
    }
    return true;
}

/* The best match that is longer than `beaten`, which is 2 or more. If there is none, 0 and 0. */
SHARED Match search(Matcher *m, int at, int beaten, int chain) {
    int most = MIN(LONGEST, m->end - at);
    if (most <= beaten) return (Match){0, 0};
    int needed = m->takes_shortcuts ? MIN(at + LONGEST, m->end) : at + 1;
    if (m->next < needed)
        insert_up_to(m, m->takes_shortcuts ? MIN(needed + HASHED_AHEAD, m->end) : needed);
    Bounds b = {at, MAX(at - m->model->window, m->floor), most, 0, chain};
    b.nice = clamped(m->model->nice, beaten + 1, most);
    const uint8_t *here = m->plain + at;
    Match best = {beaten, 0};
    bool may_cut = m->takes_shortcuts;
    const int probes = m->model->probes;
    for (int place = at, left = chain * probes; left > 0 && best.length < b.nice; left--) {
        if (may_cut && best.length >= WIDE - 1) {
            if (take_shortcut(m, b, place, left, &best)) break;
            may_cut = false;
        }
        int link = m->links[place & RING];
        if (!link) break;
        place -= link;
        if (place < b.lowest) break;
        const uint8_t *there = m->plain + place;
        if (there[best.length] != here[best.length] ||
            there[best.length - 1] != here[best.length - 1])
            continue;
        if (probes > 1) left -= (left - 1) % probes;
        int length = agreeing(here, there, 0, most);
        if (length > best.length && length >= m->hashed) best = (Match){length, at - place};
    }
    if (best.length == 2 && (m->model->rule == CHEAPER || m->model->rule == CHEAPER_TWICE)) {
        int link = m->triple_links[at & RING];
        if (link && at - link >= b.lowest && triple_at(here) == triple_at(here - link))
            best = (Match){3, link};
    }
    return best.distance ? best : (Match){0, 0};
}

INLINE bool is_usable(const Matcher *m, Match match) {
    return match.length >= m->shortest + (match.distance > m->model->nearby && m->shortest <= 4);
}

/* Moves the next match's start back over `match`, if that leaves at most one byte of it. */
SHARED uint32_t predict_backward(Matcher *m, int at, Match match) {
    for (;;) {
        int after = at + match.length, back = 0;
        pass_over(m, at, match.length);
        Match next = m->second = search(m, after, 3, m->model->chain);
        const uint8_t *last = m->plain + after - 1;
        int most = MIN(MIN(match.length, 256 - next.length), after - next.distance - m->floor);
        while (next.length && back < most && last[-back] == last[-back - next.distance]) back++;
        m->pending = next, m->pending_at = after;
        if (back < match.length - 1) return (uint32_t)match.length << 16 | match.distance;
        m->pending.length += back, m->pending_at -= back;
        if (back < match.length) return 0;
        match = m->first = m->pending;
    }
}

/* A byte more counts four times as much as a bit less of distance. */
INLINE int gain(Match next, Match match) {
    return 4 * (next.length - match.length) + bit_length(match.distance) -
           bit_length(next.distance);
}

SHARED uint32_t predict(Matcher *m, int at) {
    const Model *model = m->model;
    if (m->literals_owed && m->pending_at == at + 1) {
        m->literals_owed = 0;
        return 0;
    }
    m->literals_owed = 0, m->second = (Match){0, 0};
    bool is_pending = m->pending_at == at;
    Match match = m->first =
        is_pending ? m->pending
                   : search(m, at, model->rule == LONGER && m->shortest > 4 ? m->shortest - 1 : 2,
                            model->chain);
    if (!is_usable(m, match)) return 0;
    uint32_t token = (uint32_t)match.length << 16 | match.distance;
    if (model->rule == BACKWARD) return predict_backward(m, at, match);
    if (match.length >= model->lazy) return token;
    int chain = match.length >= model->good ? model->lazy_chain : model->chain;
    Match next = m->second = search(m, at + 1, match.length - (model->rule != LONGER), chain);
    if (next.length &&
        (model->rule == LONGER ? is_usable(m, next) : gain(next, match) > ONE_LITERAL_GAIN)) {
        m->pending = next, m->pending_at = at + 1;
        return 0;
    }
    if (model->rule != CHEAPER_TWICE) return token;
    next = search(m, at + 2, match.length - 1, chain >> 1);
    if (!next.length || gain(next, match) <= TWO_LITERALS_GAIN) return token;
    m->pending = next, m->pending_at = at + 2, m->literals_owed = 1;
    return 0;
}

#endif
