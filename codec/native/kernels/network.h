/* The network while it codes a band. The twin of iwt/coders/mixture/network.py. */
#ifndef IWT_NETWORK_H
#define IWT_NETWORK_H

#include <stdint.h>

#include "kernels.h"
#include "mixture.h"

/* A batch, the wavefront that completes it, and room for whole vectors. */
enum { CAPACITY = MAX_BATCH + 2 * STRIPE + 16 };
enum { SIGNAL_LIMIT = 2047 }; /* of activations and of gradients */

typedef struct {
    const NetworkState *state;
    /* Written by the caller. Inputs are in pairs, as [pair][sample]. */
    _Alignas(64) int32_t inputs[MAX_WIDTH / 2 + 4][CAPACITY];
    int16_t output_gradients[CAPACITY][OUTPUTS];
    /* The outputs of the last run, as [sample][output]; otherwise scratch. */
    int32_t sums[CAPACITY * MAX_WIDTH];
    int16_t activations[MAX_LAYERS - 1][CAPACITY * MAX_WIDTH]; /* [sample][unit] */
    int16_t blame[CAPACITY * MAX_WIDTH];
    int32_t paired_signal[CAPACITY / 2 * (MAX_WIDTH + 8)], paired_blame[CAPACITY / 2 * MAX_WIDTH];
    /* Weights in pairs, as [pair of inputs][output] and [pair of outputs][input]. */
    int32_t forward[MAX_LAYERS][MAX_WIDTH * MAX_WIDTH / 2],
        backward[MAX_LAYERS][MAX_WIDTH * MAX_WIDTH / 2];
} Network;

void KERNEL(network_start)(Network *network, const NetworkState *state);
/* On `count` samples from `first`. */
void KERNEL(network_run)(Network *network, int first, int count);
/* From the first `count` samples, which have all been run. */
void KERNEL(network_learn)(Network *network, int count);

#endif
