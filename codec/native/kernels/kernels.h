/* The hot loops. Every file in this folder is compiled once for each instruction set, with VARIANT
 * set to its name. None of them knows Python. */
#ifndef IWT_KERNELS_H
#define IWT_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "bitstreams.h"
#include "jpeg.h"
#include "mixture.h"
#include "plane.h"
#include "streams.h"

enum { MAX_TAPS = 32, MAX_REACH = 64 };

/* A lifting step, as iwt/transforms/steps.py defines it. */
typedef struct {
    int32_t high, first, count, ahead, rounding, shift, weights[MAX_TAPS];
} Step;

typedef struct {
    const Step *steps;
    int count;
    bool inverse;
    bool packed; /* every sum is proven to fit the plane's own integers */
} Lifting;

enum { SP25_CONTEXTS = 25, SP25_CLASSES = 32 };

/* A subband and what its contexts are made from, as in iwt/coders/sp25.py. */
typedef struct {
    Plane values, parent, sibling, earlier;
    int classes, shift, earlier_weight;
    const int32_t *prior; /* [SP25_CONTEXTS][SP25_CLASSES] */
} Subband;

/* As in iwt/coders/spiht.py. */
typedef struct {
    int32_t *values;
    const int32_t *first_child, *bands;
    const uint32_t *thresholds; /* [passes + 1][band_count] */
    int count, roots, passes, band_count;
} Forest;

enum { GRAPHICS_MARGIN = 8, GRAPHICS_NEIGHBOURS = 30, GRAPHICS_LOGITS = 8191 };
/* For each entry of a table: 2^GRAPHICS_SLOT_BITS slots, then five memories of four words. */
enum { GRAPHICS_SLOT_BITS = 4, GRAPHICS_SCRATCH_WORDS = (1 << GRAPHICS_SLOT_BITS) + 5 * 4 };

/* As in iwt/coders/graphics/canvas.py. Rows and pitch count the margin. */
typedef struct {
    uint32_t *pixels;
    int rows, pitch, channels, table_bits;
    const int32_t *widths, *offsets, *squash;
    int32_t *scratch; /* zeros */
} Canvas;

/* Those that return bool return false when memory runs out. */
/* clang-format off */
#define KERNELS(X)                                                                           \
    X(void, lift_vertical, (const Plane *, const Lifting *))                                 \
    X(bool, lift_horizontal, (const Plane *, const Plane *, const Plane *, const Lifting *)) \
    X(bool, sp25_encode, (Encoders *, const Subband *))                                      \
    X(bool, sp25_decode, (Decoders *, const Subband *))                                      \
    X(bool, mixture_level, (Encoders *, Decoders *, const Level *))                          \
    X(bool, spiht_code, (Encoders *, Decoders *, const Forest *, bool))                      \
    X(void, recurse, (const Plane *, int64_t, int64_t, int))                                 \
    X(bool, colours_code, (Encoders *, Decoders *, const Canvas *))                          \
    X(void, bilevel_code, (Encoders *, Decoders *, const Canvas *))                          \
    X(void, interleave, (const Plane *, const Plane *, int, bool))                           \
    X(Status, deflate_read, (Reading *)) X(bool, deflate_code, (Correcting *))               \
    X(Status, lzw_read, (Reading *)) X(bool, lzw_code, (Correcting *))                       \
    X(Status, packbits_read, (Reading *)) X(bool, packbits_code, (Correcting *))             \
    X(Status, fax_read, (Reading *)) X(bool, fax_code, (Correcting *))                       \
    X(Status, lossless_read, (Reading *)) X(bool, lossless_code, (Correcting *))             \
    X(Status, ls_read, (Reading *)) X(bool, ls_code, (Correcting *))                         \
    X(void, png_filter, (const Plane *, const Plane *, int, bool))                           \
    X(int, scan_read, (Slice *, const uint8_t *, size_t *, Bytes *))                         \
    X(void, scan_write, (Slice *, const uint32_t *, size_t, Bytes *))                        \
    X(bool, coefficients_code, (Encoders *, Decoders *, const Coefficients *))               \
    X(void, add_multiples, (const Plane *, const Plane *, const uint16_t *))                 \
    X(void, move_band, (int32_t *, int, int, const Plane *, int, int, Move))                 \
    X(int64_t, largest_magnitude, (const Plane *))                                           \
    X(void, gram, (const Plane *, double *))
/* clang-format on */

#define KERNEL_FIELD(result, name, arguments) result(*name) arguments;
typedef struct {
    KERNELS(KERNEL_FIELD)
} Kernels;

/* The scalar variant is the one that needs no flags. */
#ifndef VARIANT
#define VARIANT scalar
#endif
#define JOIN_NAMES(name, variant) name##_##variant
#define EXPAND_NAMES(name, variant) JOIN_NAMES(name, variant)
#define KERNEL(name) EXPAND_NAMES(name, VARIANT)
#define KERNEL_PROTOTYPE(result, name, arguments) result KERNEL(name) arguments;
KERNELS(KERNEL_PROTOTYPE)

#endif
