/* JPEG's scans and coefficients. See iwt/bitstreams/jpeg/ and iwt/coders/coefficients/. */
#ifndef IWT_JPEG_H
#define IWT_JPEG_H

#include <stdint.h>

/* `Slice` and `State` of scans.py. The kernels update the state. */
typedef struct {
    int rows, columns, first_unit, interval, first, last, low, is_refining, is_progressive;
    int components;
    struct {
        int start, pitch, across, down;
    } planes[4];
    int begun, run, levels[4];
    const uint32_t (*codes)[256];
    int16_t (*blocks)[64];
} Slice;

/* `Plane` of blocks.py. */
typedef struct {
    int16_t (*blocks)[64];
    int rows, columns, steps[64];
} BlockPlane;

enum { OUTPUT_SETS = 4, NODES = 67, GROUP = 40, LOGITS = 1023 };
/* The designs that have kernels: FEW or SOME contexts with a narrow layer, or ALL with a wide one.
 */
enum { FEW = 8, SOME = 18, ALL = 32, NARROW_HIDDEN = 16, WIDE_HIDDEN = 64 };

/* A plane, then the `kind` planes before it, nearest first; and `Network` of network.py. */
typedef struct {
    BlockPlane planes[3];
    int kind, contexts, hidden, row_shift, output_shift, period;
    int32_t *rows, *outputs;
    const uint16_t *chances;
} Coefficients;

/* The first group of each context's rows. */
static const uint8_t CONTEXT_STARTS[ALL + 1] = {0,  5,  9,  13, 17, 22, 23,  28,  33,  36,  37,
                                                40, 42, 47, 52, 56, 60, 61,  62,  66,  70,  75,
                                                77, 81, 85, 89, 93, 97, 101, 104, 112, 120, 121};

#endif
