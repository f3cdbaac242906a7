/* The Python side of the kernels: it checks every argument, then releases the GIL. */
#ifndef IWT_BINDING_H
#define IWT_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdbool.h>
#include <stddef.h>

#include "../kernels/bitstreams.h"
#include "../kernels/kernels.h"
#include "../kernels/plane.h"
#include "../kernels/streams.h"

extern const Kernels *kernels;

/* The buffers of one call. After a failure, which sets the exception, the rest are not taken. */
typedef struct {
    Py_buffer views[16];
    int count;
    bool failed;
} Buffers;

/* A two-dimensional array whose item size is among the bits of `itemsizes`. */
Plane take_plane(Buffers *buffers, PyObject *array, int itemsizes, bool writable);
Plane take_optional_plane(Buffers *buffers, PyObject *array_or_none, int itemsizes);
/* A contiguous buffer of exactly `bytes` bytes. */
void *take_table(Buffers *buffers, PyObject *array, size_t bytes, bool writable);
/* Raises ValueError unless `condition` holds. Returns whether all is well so far. */
bool require(Buffers *buffers, bool condition, const char *what);
/* Releases the buffers. Returns None, or NULL after a failure. */
PyObject *finish_call(Buffers *buffers, bool had_memory);

/* The coders in a capsule, with room for `symbols` more in each stream and `bits` more raw bits. */
Encoders *take_encoders(Buffers *buffers, PyObject *capsule, size_t symbols, size_t bits);
Decoders *take_decoders(Buffers *buffers, PyObject *capsule);

static inline const char *text_of(const Bytes *bytes) {
    return bytes->data ? (char *)bytes->data : "";
}

#define WITHOUT_GIL(statement)            \
    do {                                  \
        Py_BEGIN_ALLOW_THREADS statement; \
        Py_END_ALLOW_THREADS              \
    } while (0)

/* clang-format off */
#define FUNCTIONS(X)                                          \
    X(variants) X(select)                                     \
    X(new_encoders) X(finish_encoders) X(new_decoders)        \
    X(lift_vertical) X(lift_horizontal)                       \
    X(sp25_encode) X(sp25_decode) X(largest_magnitude)        \
    X(mixture_level) X(gram) X(move_band)                     \
    X(spiht_encode) X(spiht_decode) X(recurse)                \
    X(graphics_encode) X(graphics_decode) X(interleave)       \
    X(new_decisions) X(finish_decisions) X(ask) X(ask_number) \
    X(read_segment) X(code_segment) X(png_filter)             \
    X(read_scan) X(write_scan) X(code_coefficients) X(add_multiples)
/* clang-format on */

#define FUNCTION(name) PyObject *py_##name(PyObject *Py_UNUSED(module), PyObject *arguments)
#define FUNCTION_PROTOTYPE(name) FUNCTION(name);
FUNCTIONS(FUNCTION_PROTOTYPE)

#endif
