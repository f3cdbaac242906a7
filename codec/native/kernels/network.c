/* Runs the network and lets it learn. The twin of iwt/coders/mixture/network.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "mixture.h"
#include "network.h"
#include "plane.h"
#include "simd.h"

enum {
    WEIGHT_BITS = 11,
    WEIGHT_LIMIT = 8191,
    MASTER_BITS = 8,
    MASTER_LIMIT = WEIGHT_LIMIT << MASTER_BITS,
    GRADIENT_LIMIT = 65535,
    MEMORY_BITS = 4,
    GRADIENT_SHIFT = 6, /* from a batch's sum to a gradient */
    SIZE_BITS = 4,      /* after the point, in a gradient's mean size */
    LEAST_SIZE = 8,     /* added to that, so that a quiet weight takes no wild step */
    RATIO_BITS = 6,     /* after the point, in a gradient over its mean size */
    BLOCK_ROWS = VECTOR_BYTES == 64 ? 8 : 4, /* as many sums as the registers hold */
};

/* A matrix of pairs of shorts, with the steps between its rows and between its pairs. */
typedef struct {
    const void *pairs;
    ptrdiff_t row_step, pair_step;
} Operand;

#ifdef __aarch64__
/* NEON adds as it multiplies, so the two halves of each pair are kept apart until the end. */
INLINE void multiply_block(int32_t *out, Operand left, const int32_t *right, int pairs,
                           ptrdiff_t width, int vectors) {
    int32x4_t sums[BLOCK_ROWS][2][2] = {0};
    const int32_t *column = left.pairs;
    for (int pair = 0; pair < pairs; pair++, column += left.pair_step, right += width)
#pragma GCC unroll 8
        for (int row = 0; row < BLOCK_ROWS; row++) {
            int32_t both;
            memcpy(&both, column + row * left.row_step, 4);
            for (int v = 0; v < vectors; v++) {
                int16x8_t a = (int16x8_t)splat(both), b = (int16x8_t)AT(right + v * LANES);
                sums[row][v][0] = vmlal_s16(sums[row][v][0], vget_low_s16(a), vget_low_s16(b));
                sums[row][v][1] = vmlal_high_s16(sums[row][v][1], a, b);
            }
        }
#pragma GCC unroll 8
    for (int row = 0; row < BLOCK_ROWS; row++)
        for (int v = 0; v < vectors; v++)
            AT(out + row * width + v * LANES) = (Ints)vpaddq_s32(sums[row][v][0], sums[row][v][1]);
}
#else
INLINE void multiply_block(int32_t *out, Operand left, const int32_t *right, int pairs,
                           ptrdiff_t width, int vectors) {
    Ints sums[BLOCK_ROWS][2] = {0};
    const char *column = left.pairs;
    for (int pair = 0; pair < pairs; pair++, column += 4 * left.pair_step, right += width)
#pragma GCC unroll 8
        for (int row = 0; row < BLOCK_ROWS; row++) {
            int32_t both;
            memcpy(&both, column + 4 * row * left.row_step, 4);
            for (int v = 0; v < vectors; v++)
                sums[row][v] += pair_products(splat(both), AT(right + v * LANES));
        }
#pragma GCC unroll 8
    for (int row = 0; row < BLOCK_ROWS; row++)
        for (int v = 0; v < vectors; v++) AT(out + row * width + v * LANES) = sums[row][v];
}

#endif

/* out[row][x] = the sum over pairs of left[row][pair] . right[pair][x]. Rows round up to a block,
 * and the `wanted` columns to a vector. */
static void multiply(int32_t *out, Operand left, const int32_t *right, int rows, int pairs,
                     int width, int wanted) {
    for (int row = 0; row < rows; row += BLOCK_ROWS) {
        Operand block = {(const int32_t *)left.pairs + row * left.row_step, left.row_step,
                         left.pair_step};
        int x = 0;
        for (; x + LANES < wanted; x += 2 * LANES)
            multiply_block(out + row * width + x, block, right + x, pairs, width, 2);
        if (x < wanted) multiply_block(out + row * width + x, block, right + x, pairs, width, 1);
    }
}

/* Two vectors of sums, as one of signals. */
INLINE Shorts rounded(const int32_t *sums, int16_t low) {
    const int32_t half = 1 << (WEIGHT_BITS - 1);
    return clamp_shorts(
        narrowed((AT(sums) + half) >> WEIGHT_BITS, (AT(sums + LANES) + half) >> WEIGHT_BITS), low,
        SIGNAL_LIMIT);
}

static void pair_weights(Network *network, int layer, const int32_t *master) {
    int inputs = network->state->widths[layer], width = network->state->widths[layer + 1];
    for (int k = 0; k < inputs; k += 2)
        for (int x = 0; x < width; x += LANES)
            AT(network->forward[layer] + k / 2 * width + x) =
                pair_up(AT(master + k * width + x) >> MASTER_BITS,
                        AT(master + (k + 1) * width + x) >> MASTER_BITS);
    if (layer == 0) return;
    int16_t *narrow = (int16_t *)network->paired_signal;
    for (int i = 0; i < inputs * width; i += 2 * LANES)
        SHORTS_AT(narrow + i) =
            narrowed(AT(master + i) >> MASTER_BITS, AT(master + i + LANES) >> MASTER_BITS);
    for (ptrdiff_t pair = 0; pair < width / 2; pair++)
#pragma GCC unroll 8
        for (ptrdiff_t k = 0; k < inputs; k++)
            memcpy(network->backward[layer] + pair * inputs + k, narrow + k * width + 2 * pair, 4);
}

void KERNEL(network_start)(Network *network, const NetworkState *state) {
    network->state = state;
    const int32_t *master = state->master;
    for (int layer = 0; layer < state->layers; layer++) {
        pair_weights(network, layer, master);
        master += state->widths[layer] * state->widths[layer + 1];
    }
}

void KERNEL(network_run)(Network *network, int first, int count) {
    const NetworkState *state = network->state;
    Operand signal = {network->inputs[0] + first, 1, CAPACITY};
    for (int layer = 0;; layer++) {
        const int width = state->widths[layer + 1];
        const bool is_last = layer == state->layers - 1;
        multiply(network->sums, signal, network->forward[layer], count, state->widths[layer] / 2,
                 width, is_last ? 3 * state->components : width);
        if (is_last) return;
        int16_t *restrict active = network->activations[layer] + first * width;
        for (int i = 0; i < count * width; i += 2 * LANES)
            SHORTS_AT(active + i) = rounded(network->sums + i, 0);
        signal = (Operand){active, width / 2, 1};
    }
}

/* [sample][unit] to [pair of samples][unit]. */
static void pair_samples(int32_t *restrict out, const int16_t *restrict rows, int count,
                         int width) {
    for (int sample = 0; sample < count; sample += 2, out += width, rows += 2 * width)
        for (int x = 0; x < width; x += LANES)
            AT(out + x) = widened(rows + x) | widened(rows + width + x) << 16;
}

static Operand paired_signal(Network *network, int layer, int count) {
    int width = network->state->widths[layer];
    if (layer > 0) {
        pair_samples(network->paired_signal, network->activations[layer - 1], count, width);
        return (Operand){network->paired_signal, 1, width};
    }
    for (int pair = 0; pair < width / 2; pair++) {
        int16_t *restrict even = (int16_t *)network->paired_signal + 2 * pair * CAPACITY;
        const int32_t *restrict both = network->inputs[pair];
        for (int i = 0; i < count; i += 2 * LANES) {
            Ints a = AT(both + i), b = AT(both + i + LANES);
            SHORTS_AT(even + i) = narrowed(a << 16 >> 16, b << 16 >> 16);
            SHORTS_AT(even + CAPACITY + i) = narrowed(a >> 16, b >> 16);
        }
    }
    return (Operand){network->paired_signal, CAPACITY / 2, 1};
}

static void descend(const NetworkState *state, const int32_t *sums, int first, int count) {
    int32_t *master = state->master + first, *sizes = state->sizes + first;
    int memory = MIN(31 - __builtin_clz((uint32_t)*state->updates | 1), MEMORY_BITS),
        rate = state->rate;
    for (int i = 0; i < count; i += LANES) {
        Ints gradient = clamp((AT(sums + i) + (1 << (GRADIENT_SHIFT - 1))) >> GRADIENT_SHIFT,
                              -GRADIENT_LIMIT, GRADIENT_LIMIT);
        Ints size = AT(sizes + i) += ((absolute(gradient) << SIZE_BITS) - AT(sizes + i)) >> memory;
        Ints ratio = divide(gradient * (1 << RATIO_BITS), (size >> SIZE_BITS) + LEAST_SIZE);
        Ints step = (ratio * rate + (1 << (RATIO_BITS - 1))) >> RATIO_BITS;
        AT(master + i) = clamp(AT(master + i) - step, -MASTER_LIMIT, MASTER_LIMIT);
    }
}

void KERNEL(network_learn)(Network *network, int count) {
    const NetworkState *state = network->state;
    int end = 0;
    for (int layer = 0; layer < state->layers; layer++)
        end += state->widths[layer] * state->widths[layer + 1];
    if (count & 1) { /* samples go in pairs, so one that teaches nothing is added */
        memset(network->output_gradients[count], 0, sizeof *network->output_gradients);
        count++;
    }
    ++*state->updates;
    const int16_t *blame = network->output_gradients[0];
    for (int layer = state->layers - 1; layer >= 0; layer--) {
        int inputs = state->widths[layer], width = state->widths[layer + 1];
        pair_samples(network->paired_blame, blame, count, width);
        if (layer > 0) {
            multiply(network->sums, (Operand){blame, width / 2, 1}, network->backward[layer], count,
                     width / 2, inputs, inputs);
            const int16_t *restrict active = network->activations[layer - 1];
            for (int i = 0; i < count * inputs; i += 2 * LANES)
                SHORTS_AT(network->blame + i) =
                    rounded(network->sums + i, -SIGNAL_LIMIT) & (SHORTS_AT(active + i) > 0);
            blame = network->blame;
        }
        multiply(network->sums, paired_signal(network, layer, count), network->paired_blame, inputs,
                 count / 2, width, width);
        end -= inputs * width;
        descend(state, network->sums, end, inputs * width);
        pair_weights(network, layer, state->master + end);
    }
}

/* The products of each row with each other. Magnitudes are at most 2047, so a run of products fits
 * 32 bits. */
void KERNEL(gram)(const Plane *rows, double *products) {
    enum { RUN = 512 };
    for (int i = 0; i < rows->rows; i++)
        for (int j = 0; j <= i; j++) {
            const int16_t *a = plane_row(rows, i), *b = plane_row(rows, j);
            int64_t total = 0;
            for (int start = 0; start < rows->columns; start += RUN) {
                int32_t sum = 0;
                for (ptrdiff_t x = start; x < MIN(start + RUN, rows->columns); x++)
                    sum += a[x] * b[x];
                total += sum;
            }
            products[i * rows->rows + j] = products[j * rows->rows + i] = (double)total;
        }
}
