/* What an optimal parser would write next. The twin of iwt/bitstreams/deflate/paths.py. */
#ifndef IWT_DEFLATE_PATHS_H
#define IWT_DEFLATE_PATHS_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "deflate.h"
#include "deflate_search.h"

enum { STRETCH = 1 << 17, MAX_STEPS = 12, UNUSED_COST = 15, PERIOD = 12, LONG_RUN = 24 };
/* A key is an option's cost above its size, so that the size settles a tie. */
enum { KEY_SIZE_BITS = 9, KEY_SIZE_MASK = (1 << KEY_SIZE_BITS) - 1, HIGHEST_COST = 1 << 20 };
enum { UNREACHED = 1 << 30 }; /* above every cost, with room to add one */

/* A place's steps are its matches, each longer and farther than the one before. */
typedef struct {
    const uint8_t *plain;
    const Model *model;
    int end, next, quiet_until;
    int start, stop, block_end;
    int32_t symbol_costs[SYMBOLS], length_costs[LONGEST + 1];
    int repeating; /* how far from `next` on each byte equals the one PERIOD later */
    int32_t latest[1 << TRIPLE_BITS], roots[1 << TRIPLE_BITS],
        children[RING + 1][2]; /* places plus one */
    int32_t first_step[STRETCH + 1], costs[STRETCH + LONGEST + 1];
    uint32_t steps[STRETCH * MAX_STEPS];
} Paths;

SHARED Paths *new_paths(const Correcting *c, const Model *model) {
    Paths *p = malloc(sizeof *p);
    if (!p) return NULL;
    p->plain = c->plain, p->model = model, p->end = c->end;
    p->next = p->quiet_until = p->start = p->stop = 0;
    p->repeating = 0;
    memset(p->roots, 0, sizeof p->roots);
    memset(p->latest, 0, sizeof p->latest);
    return p;
}

/* Makes `at` the root of its tree of earlier places, which is sorted by what follows them. */
SHARED int find_steps(Paths *p, int at, uint32_t *steps) {
    int most = MIN(LONGEST, p->end - at), nice = MIN(p->model->nice, most), count = 0, best = 2;
    if (most < SHORTEST_MATCH) return 0;
    const uint8_t *here = p->plain + at;
    int32_t *latest = p->latest + triple_hash(here), place = *latest - 1;
    *latest = at + 1;
    if (place >= 0 && at - place <= WINDOW) {
        best = MAX(agreeing(here, p->plain + place, 0, most), 2);
        if (best > 2) steps[count++] = (uint32_t)best << 16 | (at - place);
    }
    /* Places in runs would make one tree as deep as the runs are long, so each length has its own.
     */
    p->repeating = agreeing(here, here + PERIOD, MAX(p->repeating - 1, 0), MAX(nice - PERIOD, 0));
    uint32_t run = p->repeating >= LONG_RUN ? p->repeating : 0;
    int32_t *root = p->roots + short_hash(triple_at(here) + (run << 24));
    place = *root - 1;
    int32_t *open[2] = {&p->children[at & RING][0], &p->children[at & RING][1]}, agreed[2] = {0, 0};
    *root = at + 1;
    for (int left = p->model->chain; left > 0 && place >= 0 && at - place <= WINDOW; left--) {
        const uint8_t *there = p->plain + place;
        int32_t *children = p->children[place & RING];
        int length = agreeing(here, there, MIN(agreed[0], agreed[1]), most);
        if (length > best) {
            count -= count == MAX_STEPS; /* a full list gives up its last step */
            best = length;
            steps[count++] = (uint32_t)length << 16 | (at - place);
        }
        if (length >= nice) {
            *open[0] = children[0], *open[1] = children[1];
            return count;
        }
        int side = there[length] > here[length];
        *open[side] = place + 1, agreed[side] = length;
        open[side] = children + !side, place = children[!side] - 1;
    }
    *open[0] = *open[1] = 0;
    return count;
}

SHARED void price(Paths *p, const int32_t *lengths, int block_end) {
    p->block_end = block_end, p->stop = 0;
    for (int i = 0; i < SYMBOLS; i++) p->symbol_costs[i] = lengths[i] ? lengths[i] : UNUSED_COST;
    for (int length = SHORTEST_MATCH; length <= LONGEST; length++) {
        int symbol = length_symbol(length);
        p->length_costs[length] = p->symbol_costs[symbol] + length_bits(symbol);
    }
}

INLINE int distance_cost(const Paths *p, uint32_t step) {
    int symbol = distance_symbol(step & 0xFFFF);
    return p->symbol_costs[DISTANCES + symbol] + distance_bits(symbol);
}

/* The cost from each place of the next stretch to the stretch's end. */
SHARED void survey(Paths *p, int start) {
    uint32_t unused[MAX_STEPS];
    if (p->next < start - WINDOW) {
        p->next = start - WINDOW;
        p->repeating = 0;
    }
    for (; p->next < start; p->next++) find_steps(p, p->next, unused);
    p->start = start, p->stop = MIN(start + STRETCH, p->block_end);
    int size = p->stop - start, total = 0;
    for (int i = 0; i < size; i++) {
        int at = start + i, count = at < p->next ? 0 : find_steps(p, p->next++, p->steps + total);
        p->first_step[i] = total;
        if (at < p->quiet_until) continue;
        total += count;
        int longest = count ? (int)(p->steps[total - 1] >> 16) : 0;
        if (longest > p->model->inserted) p->quiet_until = MIN(at + longest, p->block_end);
    }
    p->first_step[size] = total;
    memset(p->costs + size, 0, 4 * (LONGEST + 1));
    for (int i = size - 1; i >= 0; i--) {
        const int32_t *after = p->costs + i;
        int best = p->symbol_costs[p->plain[start + i]] + after[1], length = SHORTEST_MATCH;
        for (int step = p->first_step[i]; step < p->first_step[i + 1]; step++) {
            int last = MIN((int)(p->steps[step] >> 16), p->block_end - start - i),
                least = UNREACHED;
            for (; length <= last; length++)
                least = MIN(least, p->length_costs[length] + after[length]);
            best = MIN(best, least + distance_cost(p, p->steps[step]));
        }
        p->costs[i] = best;
    }
}

/* For each size of token from `at`: its distance, and a key that puts the cheapest first. Returns
 * the greatest size. */
SHARED int list_options(Paths *p, int at, int32_t *keys, int32_t *distances) {
    if (at >= p->stop) survey(p, at);
    int i = at - p->start, length = SHORTEST_MATCH;
    const int32_t *after = p->costs + i;
    keys[1] = p->symbol_costs[p->plain[at]] + after[1] - after[0], keys[2] = HIGHEST_COST;
    distances[1] = distances[2] = 0;
    for (int step = p->first_step[i]; step < p->first_step[i + 1]; step++) {
        int last = MIN((int)(p->steps[step] >> 16), p->block_end - at);
        for (int cost = distance_cost(p, p->steps[step]) - after[0]; length <= last; length++) {
            keys[length] = cost + p->length_costs[length] + after[length];
            distances[length] = p->steps[step] & 0xFFFF;
        }
    }
    for (int size = 1; size < length; size++)
        keys[size] = MIN(keys[size], HIGHEST_COST) << KEY_SIZE_BITS |
                     (p->model->keeps_last ? KEY_SIZE_MASK - size : size);
    return length - 1;
}

#endif
