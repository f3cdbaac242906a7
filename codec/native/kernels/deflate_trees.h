/* A block's code lengths, and the header that spells them. The twin of
 * iwt/bitstreams/deflate/trees.py and headers.py. */
#ifndef IWT_DEFLATE_TREES_H
#define IWT_DEFLATE_TREES_H

#include "deflate.h"

typedef struct {
    int32_t weight[2 * DISTANCES], height[2 * DISTANCES], parent[2 * DISTANCES];
    int heap[DISTANCES + 1], size;
} Tree;

INLINE bool is_lighter(const Tree *t, int a, int b) {
    return t->weight[a] < t->weight[b] ||
           (t->weight[a] == t->weight[b] && t->height[a] <= t->height[b]);
}

static void sift(Tree *t, int place) {
    int node = t->heap[place];
    for (int child; (child = 2 * place) <= t->size; place = child) {
        child += child < t->size && is_lighter(t, t->heap[child + 1], t->heap[child]);
        if (is_lighter(t, node, t->heap[child])) break;
        t->heap[place] = t->heap[child];
    }
    t->heap[place] = node;
}

/* Both list the nodes in `taken` as they are joined: pair k makes node `count + k`. */
static void join_by_heap(Tree *t, int count, int *taken) {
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

static int by_value(const void *a, const void *b) {
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static void join_by_queues(Tree *t, int count, int *taken) {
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

static void build_lengths(const int32_t *counts, int count, int limit, int builder,
                          int32_t *lengths) {
    Tree t[1];
    t->size = 0;
    int highest = -1;
    for (int i = 0; i < count; i++) {
        t->weight[i] = counts[i], t->height[i] = lengths[i] = 0;
        if (counts[i]) t->heap[++t->size] = highest = i;
    }
    while (t->size < 2) t->weight[t->heap[++t->size] = highest < 2 ? ++highest : 0] = 1;
    int taken[2 * DISTANCES], nodes = 2 * t->size - 2, depths[2 * DISTANCES], per_length[16] = {0};
    depths[count + t->size - 2] = 0;
    (builder ? join_by_queues : join_by_heap)(t, count, taken);
    int excess = -(1 << limit);
    for (int i = nodes - 1; i >= 0; i--) {
        depths[taken[i]] = depths[count + i / 2] + 1;
        if (taken[i] >= count) continue;
        per_length[lengths[taken[i]] = MIN(depths[taken[i]], limit)]++;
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

/* `source` is 0 if `expected` was built from the block's own counts, 1 if it is that of the block
 * before, and 2 for a precode. */
static void code_lengths(Decisions *d, int source, const int32_t *expected, int32_t *lengths,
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

static int code_count(Decisions *d, int which, int usual, int most, int count) {
    if (ASK(d, USUAL_COUNT, LIKELY, count == usual, which)) return usual;
    uint32_t more = ask_number(d, COUNT, which, count - usual);
    return (int)MIN(usual + more, (uint32_t)most);
}

static int used(const int32_t *lengths, int count, int least) {
    while (count > least && !lengths[count - 1]) count--;
    return count;
}

INLINE int run_size(int run) { return run % 256 < 16 ? 1 : RUN_BASE[run % 256 - 16] + run / 256; }

/* The longest run from `at` that stays within `start` and `end`. */
static int usual_run(const int32_t *all, int at, int start, int end) {
    int size = 1;
    while (at + size < end && size < 138 && all[at + size] == all[at]) size++;
    if (size < 3 || (all[at] && (at == start || all[at - 1] != all[at]))) return all[at];
    if (all[at]) return 16 + 256 * (MIN(size, 6) - 3);
    return size < 11 ? 17 + 256 * (size - 3) : 18 + 256 * (size - 11);
}

static int expected_run(const Block *block, const int32_t *all, int at, int builder) {
    int split = block->literal_count, total = split + block->distance_count;
    if (builder) return usual_run(all, at, 0, total);
    return at < split ? usual_run(all, at, 0, split) : usual_run(all, at, split, total);
}

static void code_header(Decisions *d, Block *block, int builder) {
    const int32_t *distances = block->lengths + DISTANCES;
    int split = block->literal_count =
        code_count(d, 0, used(block->lengths, DISTANCES, 257), DISTANCES, block->literal_count);
    block->distance_count = code_count(d, 1, used(distances, 32, 1), 32, block->distance_count);
    int32_t all[SYMBOLS], counts[19] = {0}, expected[19], total = split + block->distance_count;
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
        uint32_t kind = MAX(usual % 256 - 15, 0) + 4 * !all[at];
        if (are_usual || ASK(d, USUAL_RUN, LIKELY, *run == usual, kind)) {
            *run = usual;
        } else {
            int symbol = 15 + ask_number(d, RUN, kind, MAX(*run % 256 - 15, 0)) % 4;
            uint32_t extra = symbol < 16 ? 0 : ask_number(d, RUN, symbol, *run / 256);
            *run =
                symbol < 16 ? all[at] : symbol + 256 * (int)(extra % (1 << RUN_BITS[symbol - 16]));
        }
        counts[*run % 256]++;
    }
    build_lengths(counts, 19, 7, builder, expected);
    code_lengths(d, 2, expected, block->precode, 19);
    int32_t ordered[19];
    for (int i = 0; i < 19; i++) ordered[i] = block->precode[PRECODE_ORDER[i]] &= 7;
    block->precode_count = code_count(d, 2, used(ordered, 19, 4), 19, block->precode_count);
}

#endif
