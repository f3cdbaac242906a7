/* A block's code lengths, and the header that spells them. The twin of
 * iwt/bitstreams/deflate/trees.py and headers.py. */
#ifndef IWT_DEFLATE_TREES_H
#define IWT_DEFLATE_TREES_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "bitstreams.h"
#include "decisions.h"
#include "deflate.h"

typedef struct {
    int32_t weight[2 * DISTANCES], height[2 * DISTANCES], parent[2 * DISTANCES];
    int heap[DISTANCES + 1], size;
} Tree;

INLINE bool is_lighter(const Tree *t, int a, int b) {
    return t->weight[a] < t->weight[b] ||
           (t->weight[a] == t->weight[b] && t->height[a] <= t->height[b]);
}

SHARED void sift(Tree *t, int place) {
    int node = t->heap[place];
    for (int child; (child = 2 * place) <= t->size; place = child) {
        child += child < t->size && is_lighter(t, t->heap[child + 1], t->heap[child]);
        if (is_lighter(t, node, t->heap[child])) break;
        t->heap[place] = t->heap[child];
    }
    t->heap[place] = node;
}

/* Both list the nodes in `taken` as they are joined: pair k makes node `count + k`. */
SHARED void join_by_heap(Tree *t, int count, int *taken) {
    for (int place = t->size / 2; place >= 1; place--) sift(t, place);
    for (int node = count; t->size > 1; node++) {
        int first = *taken++ = t->heap[1];
        t->heap[1] = t->heap[t->size--];
        sift(t, 1);
        int second = *taken++ = t->heap[1];
        t->weight[node] = t->weight[first] + t->weight[second];
        t->height[node] = MAX(t->height[first], t->height[second]) + 1;
        t->heap[1] = node;
        sift(t, 1);
    }
}

SHARED int by_value(const void *a, const void *b) {
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

SHARED void join_by_queues(Tree *t, int count, int *taken) {
    int64_t leaves[DISTANCES];
    for (int i = 0; i < t->size; i++)
        leaves[i] = (int64_t)t->weight[t->heap[i + 1]] << 16 | t->heap[i + 1];
    qsort(leaves, t->size, sizeof *leaves, by_value);
    for (int node = count, leaf = 0, inner = count; node < count + t->size - 1; node++) {
        t->weight[node] = 0;
        for (int i = 0; i < 2; i++) {
            bool is_leaf =
                leaf < t->size && (inner == node || leaves[leaf] >> 16 <= t->weight[inner]);
            *taken = is_leaf ? (int)(leaves[leaf++] & 0xFFFF) : inner++;
            t->weight[node] += t->weight[*taken++];
        }
    }
}

SHARED void build_lengths(const int32_t *counts, int count, int limit, int builder,
                          int32_t *lengths) {
    Tree t[1];
    t->size = 0;
    int highest = -1;
    for (int i = 0; i < count; i++) {
        t->weight[i] = counts[i], t->height[i] = lengths[i] = 0;
        if (counts[i]) t->heap[++t->size] = highest = i;
    }
    while (t->size < 2) { /* a tree needs two leaves, so unused symbols stand in */
        int symbol = highest < 2 ? ++highest : 0;
        t->heap[++t->size] = symbol;
        t->weight[symbol] = 1;
    }
    int taken[2 * DISTANCES], nodes = 2 * t->size - 2, depths[2 * DISTANCES],
                              per_length[LONGEST_CODE + 1] = {0};
    depths[count + t->size - 2] = 0;
    (builder ? join_by_queues : join_by_heap)(t, count, taken);
    int excess = -(1 << limit);
    for (int i = nodes - 1; i >= 0; i--) {
        depths[taken[i]] = depths[count + i / 2] + 1;
        if (taken[i] >= count) continue;
        lengths[taken[i]] = MIN(depths[taken[i]], limit);
        per_length[lengths[taken[i]]]++;
        excess += 1 << (limit - lengths[taken[i]]);
    }
    if (!excess) return;
    for (; excess; excess--) {
        int bits = limit - 1;
        while (!per_length[bits]) bits--;
        per_length[bits]--, per_length[bits + 1] += 2, per_length[limit]--;
    }
    for (int i = 0, bits = limit; i < nodes; i++) {
        if (taken[i] >= count) continue;
        while (!per_length[bits]) bits--;
        lengths[taken[i]] = bits, per_length[bits]--;
    }
}

/* Where the lengths that are expected come from. */
enum { OWN_COUNTS, BLOCK_BEFORE, PRECODE };

SHARED void code_lengths(Decisions *d, int source, const int32_t *expected, int32_t *lengths,
                         int count) {
    if (ASK(d, SAME_LENGTHS, LIKELY, !memcmp(expected, lengths, 4 * count), source)) {
        memcpy(lengths, expected, 4 * count);
        return;
    }
    for (int i = 0, before = 0, was_same = 1; i < count; before = lengths[i++]) {
        uint32_t usual = 3 * expected[i] + source, place = 3 * (i >> 4) + source;
        was_same = ASK(d, SAME_LENGTH, EVEN, lengths[i] == expected[i], 2 * source + was_same,
                       usual, 16 * usual + before);
        uint32_t node = 1;
        for (int bit = 3; bit >= 0 && !was_same; bit--)
            node = 2 * node + ASK(d, LENGTH_BIT, EVEN, lengths[i] >> bit & 1, 16 * usual + node,
                                  16 * (3 * before + source) + node, 16 * place + node);
        lengths[i] = was_same ? expected[i] : (int)node - 16;
    }
}

SHARED int code_count(Decisions *d, int which, int usual, int most, int count) {
    if (ASK(d, USUAL_COUNT, LIKELY, count == usual, which)) return usual;
    uint32_t more = ask_number(d, COUNT, which, count - usual);
    return (int)MIN(usual + more, (uint32_t)most);
}

SHARED int used(const int32_t *lengths, int count, int least) {
    while (count > least && !lengths[count - 1]) count--;
    return count;
}

INLINE int run_size(int run) {
    return run % 256 < REPEAT_LAST ? 1 : RUN_BASE[run % 256 - REPEAT_LAST] + run / 256;
}

/* The longest run from `at` that stays within `start` and `end`. */
SHARED int usual_run(const int32_t *all, int at, int start, int end) {
    enum { SHORTEST_RUN = 3, MOST_REPEATS = 6, LEAST_OF_MANY = 11, MOST_ZEROS = 138 };
    int size = 1;
    while (at + size < end && size < MOST_ZEROS && all[at + size] == all[at]) size++;
    if (size < SHORTEST_RUN || (all[at] && (at == start || all[at - 1] != all[at]))) return all[at];
    if (all[at]) return REPEAT_LAST + 256 * (MIN(size, MOST_REPEATS) - SHORTEST_RUN);
    return size < LEAST_OF_MANY ? FEW_ZEROS + 256 * (size - SHORTEST_RUN)
                                : MANY_ZEROS + 256 * (size - LEAST_OF_MANY);
}

SHARED int expected_run(const Block *block, const int32_t *all, int at, int builder) {
    int split = block->literal_count, total = split + block->distance_count;
    if (builder) return usual_run(all, at, 0, total);
    return at < split ? usual_run(all, at, 0, split) : usual_run(all, at, split, total);
}

SHARED void code_header(Decisions *d, Block *block, int builder) {
    const int32_t *distances = block->lengths + DISTANCES;
    int split = block->literal_count = code_count(
        d, 0, used(block->lengths, DISTANCES, FIRST_LENGTH), DISTANCES, block->literal_count);
    block->distance_count = code_count(d, 1, used(distances, 32, 1), 32, block->distance_count);
    int32_t all[SYMBOLS], counts[PRECODE_SYMBOLS] = {0}, expected[PRECODE_SYMBOLS],
                          total = split + block->distance_count;
    memcpy(all, block->lengths, 4 * split);
    memcpy(all + split, distances, 4 * block->distance_count);
    bool are_usual = !d->decoding;
    for (int at = 0, i = 0; are_usual && at < total; at += run_size(block->runs[i++]))
        are_usual = block->runs[i] == expected_run(block, all, at, builder);
    are_usual = ASK(d, USUAL_RUNS, LIKELY, are_usual, 0);
    block->run_count = 0;
    for (int at = 0; at < total; at += run_size(block->runs[block->run_count++])) {
        int32_t usual = expected_run(block, all, at, builder),
                *run = block->runs + block->run_count;
        uint32_t kind = MAX(usual % 256 - LONGEST_CODE, 0) + 4 * !all[at];
        if (are_usual || ASK(d, USUAL_RUN, LIKELY, *run == usual, kind)) {
            *run = usual;
        } else {
            int symbol =
                LONGEST_CODE + ask_number(d, RUN, kind, MAX(*run % 256 - LONGEST_CODE, 0)) % 4;
            uint32_t extra = symbol < REPEAT_LAST ? 0 : ask_number(d, RUN, symbol, *run / 256);
            *run = symbol < REPEAT_LAST
                       ? all[at]
                       : symbol + 256 * (int)(extra % (1 << RUN_BITS[symbol - REPEAT_LAST]));
        }
        counts[*run % 256]++;
    }
    build_lengths(counts, PRECODE_SYMBOLS, LONGEST_PRECODE, builder, expected);
    code_lengths(d, PRECODE, expected, block->precode, PRECODE_SYMBOLS);
    int32_t ordered[PRECODE_SYMBOLS];
    for (int i = 0; i < PRECODE_SYMBOLS; i++)
        ordered[i] = block->precode[PRECODE_ORDER[i]] &= LONGEST_PRECODE;
    block->precode_count = code_count(d, 2, used(ordered, PRECODE_SYMBOLS, LEAST_PRECODE_COUNT),
                                      PRECODE_SYMBOLS, block->precode_count);
}

#endif
