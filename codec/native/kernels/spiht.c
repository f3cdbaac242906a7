/* Set partitioning in hierarchical trees. The twin of iwt/coders/spiht.py, whose names it keeps. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "basics.h"
#include "kernels.h"
#include "streams.h"

enum { ALONE, CHILD, DESCENDANTS, GRANDCHILDREN, SIGN, REFINEMENT, KINDS };
enum { GENERATIONS = 3, DETAILS = 16, PROBABILITY_BITS = 16, MEMORY = 255, AROUND = 2 };

typedef struct {
    int32_t node;
    uint32_t low, width;
    uint8_t negative, generation;
} Entry;

typedef struct {
    const Forest *forest;
    Encoders *out; /* one of these two is NULL */
    Decoders *in;
    bool whole, exhausted;
    int pass;
    uint16_t chances[KINDS * GENERATIONS * DETAILS], counts[KINDS * GENERATIONS * DETAILS];
    uint8_t *is_significant, *ranks[2]; /* ranks of descendants and of grandchildren */
    int32_t *insignificant, *sets;      /* a set of grandchildren is ~node */
    Entry *significant;
    ptrdiff_t insignificant_count, set_count, significant_count;
} Walk;

INLINE int generation(const Forest *forest, int node) {
    const int32_t *first = forest->first_child;
    return first[node] == first[node + 1]                 ? 0
           : first[first[node]] == first[first[node] + 1] ? 1
                                                          : 2;
}

INLINE uint32_t magnitude(int32_t value) { return value < 0 ? -(uint32_t)value : (uint32_t)value; }

INLINE bool ask(Walk *walk, int kind, int generation, int detail, bool answer) {
    int context = (kind * GENERATIONS + generation) * DETAILS + detail;
    uint32_t chance = walk->chances[context], count = walk->counts[context];
    if (walk->out) {
        encode_decision(walk->out, chance << (PRECISION - PROBABILITY_BITS), answer);
    } else {
        walk->exhausted |= !walk->whole && walk->in->next[0] >= walk->in->end[0];
        if (walk->exhausted) return false;
        answer = decode_decision(walk->in, chance << (PRECISION - PROBABILITY_BITS));
    }
    uint32_t change = (answer ? chance : (1 << PROBABILITY_BITS) - chance) / count;
    walk->chances[context] = (uint16_t)(answer ? chance - change : chance + change);
    walk->counts[context] = (uint16_t)MIN(count + 1, MEMORY);
    return answer;
}

INLINE int nearby(const Walk *walk, int node) {
    const uint8_t *here = walk->is_significant + node;
    return here[-2] + here[-1] + here[1] + here[2];
}

INLINE bool test(Walk *walk, int node, int kind, int detail) {
    const Forest *forest = walk->forest;
    const uint32_t *thresholds =
        forest->thresholds + (ptrdiff_t)walk->pass * forest->band_count + forest->bands[node];
    uint32_t low = thresholds[0], high = thresholds[forest->band_count];
    if (high == 1) return false;
    int32_t value = forest->values[node];
    int age = generation(forest, node);
    if (low == high || !ask(walk, kind, age, detail, magnitude(value) >= low)) {
        walk->insignificant[walk->insignificant_count++] = node;
        return false;
    }
    bool negative = ask(walk, SIGN, age, 0, value < 0);
    if (walk->exhausted) return false;
    walk->significant[walk->significant_count++] =
        (Entry){node, low, high - low, negative, (uint8_t)age};
    walk->is_significant[node] = true;
    return true;
}

static void sort_sets(Walk *walk) {
    const int32_t *first = walk->forest->first_child;
    ptrdiff_t end = walk->set_count, kept = 0;
    for (ptrdiff_t i = 0; i < end; i++) {
        int32_t set = walk->sets[i], node = set < 0 ? ~set : set;
        int age = generation(walk->forest, node), detail = 0, found = 0;
        if (set >= 0)
            detail = 2 * nearby(walk, node) + walk->is_significant[node];
        else
            for (int child = first[node]; child < first[node + 1]; child++)
                detail += walk->is_significant[child];
        if (!ask(walk, set < 0 ? GRANDCHILDREN : DESCENDANTS, age, detail,
                 walk->ranks[set < 0][node] > walk->pass)) {
            walk->sets[kept++] = set;
            continue;
        }
        for (int child = first[node]; child < first[node + 1]; child++) {
            if (set < 0)
                walk->sets[end++] = child;
            else
                found += test(walk, child, CHILD,
                              4 * MIN(first[node + 1] - 1 - child, 3) + MIN(found, 3));
        }
        if (set >= 0 && age == 2) walk->sets[end++] = ~node;
    }
    walk->set_count = kept;
}

/* Returns whether any interval was wider than one. */
static bool refine(Walk *walk, ptrdiff_t count) {
    bool any = false;
    for (Entry *entry = walk->significant; entry < walk->significant + count; entry++) {
        uint64_t low = entry->low, width = entry->width;
        if (width <= 1) continue;
        int detail = (low >= width) + (low >= 2 * width) + (low >= 3 * width) + 4 * (width == 3);
        uint32_t half = entry->width >> 1,
                 size = walk->out ? magnitude(walk->forest->values[entry->node]) : 0;
        bool upper = ask(walk, REFINEMENT, entry->generation, detail, size >= low + half);
        if (walk->exhausted) return false;
        entry->low += upper ? half : 0;
        entry->width = upper ? entry->width - half : half;
        any = true;
    }
    return any;
}

static void find_ranks(Walk *walk) {
    const Forest *forest = walk->forest;
    for (int node = forest->count - 1; node >= 0; node--) {
        int below = 0, own = 0;
        for (int child = forest->first_child[node]; child < forest->first_child[node + 1];
             child++) {
            const uint32_t *thresholds = forest->thresholds + forest->bands[child];
            below = MAX(below, walk->ranks[0][child]);
            while (own < forest->passes && thresholds[(ptrdiff_t)own * forest->band_count] <=
                                               magnitude(forest->values[child]))
                own++;
        }
        walk->ranks[0][node] = (uint8_t)MAX(own, below);
        walk->ranks[1][node] = (uint8_t)below;
    }
}

static void run(Walk *walk) {
    const Forest *forest = walk->forest;
    for (int i = 0; i < KINDS * GENERATIONS * DETAILS; i++) {
        walk->chances[i] = 1 << (PROBABILITY_BITS - 1);
        walk->counts[i] = 2;
    }
    for (int node = 0; node < forest->roots; node++) {
        walk->insignificant[walk->insignificant_count++] = node;
        if (generation(forest, node)) walk->sets[walk->set_count++] = node;
    }
    if (walk->out) find_ranks(walk);
    for (walk->pass = forest->passes - 1; walk->pass >= 0 && !walk->exhausted; walk->pass--) {
        ptrdiff_t older = walk->significant_count, waiting = walk->insignificant_count;
        walk->insignificant_count = 0;
        for (ptrdiff_t i = 0; i < waiting; i++)
            test(walk, walk->insignificant[i], ALONE, nearby(walk, walk->insignificant[i]));
        sort_sets(walk);
        refine(walk, older);
    }
    while (refine(walk, walk->significant_count)) continue;
    for (const Entry *entry = walk->significant;
         walk->in && entry < walk->significant + walk->significant_count; entry++) {
        /* A little below the middle, because smaller magnitudes are the likelier ones. */
        uint32_t guess = entry->low + (uint32_t)((uint64_t)entry->width * 7 >> 4);
        forest->values[entry->node] = (int32_t)(entry->negative ? -guess : guess);
    }
}

bool KERNEL(spiht_code)(Encoders *out, Decoders *in, const Forest *forest, bool whole) {
    size_t count = forest->count + 2 * AROUND;
    uint8_t *flags = calloc(3, count);
    Walk walk = {forest,
                 out,
                 in,
                 whole,
                 .insignificant = malloc(count * sizeof(int32_t)),
                 .sets = malloc(2 * count * sizeof(int32_t)),
                 .significant = malloc(count * sizeof(Entry))};
    bool had_memory = flags && walk.insignificant && walk.sets && walk.significant;
    if (had_memory) {
        walk.is_significant = flags + AROUND, walk.ranks[0] = flags + count,
        walk.ranks[1] = flags + 2 * count;
        run(&walk);
    }
    free(flags), free(walk.insignificant), free(walk.sets), free(walk.significant);
    return had_memory;
}
