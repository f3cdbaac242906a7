/* The arguments of the Said-Pearlman coder: a subband and its contexts. */
#include "binding.h"

static PyObject *code_subband(PyObject *arguments, bool decoding) {
    PyObject *capsule, *values, *parent, *sibling, *earlier, *prior;
    Subband band;
    if (!PyArg_ParseTuple(arguments, "OO(OOOi)iiO", &capsule, &values, &parent, &sibling, &earlier,
                          &band.earlier_weight, &band.classes, &band.shift, &prior))
        return NULL;
    Buffers buffers = {0};
    band.values = take_plane(&buffers, values, 2 | 4, decoding);
    band.parent = take_optional_plane(&buffers, parent, 2 | 4);
    band.sibling = take_optional_plane(&buffers, sibling, 2 | 4);
    band.earlier = take_optional_plane(&buffers, earlier, 2 | 4);
    band.prior = take_table(&buffers, prior, SP25_CONTEXTS * SP25_CLASSES * sizeof(int32_t), false);
    require(&buffers,
            band.classes >= 1 && band.classes <= SP25_CLASSES && band.shift >= 0 &&
                band.shift < 32 && band.earlier_weight >= 0 && band.earlier_weight < 16,
            "subband parameters within its limits");
    bool had_memory = true;
    if (decoding) {
        Decoders *in = take_decoders(&buffers, capsule);
        if (in) WITHOUT_GIL(had_memory = kernels->sp25_decode(in, &band));
    } else {
        Encoders *out = take_encoders(&buffers, capsule, 0, 0);
        size_t rows = band.values.rows, columns = band.values.columns;
        if (out)
            out = take_encoders(&buffers, capsule, rows * (columns / out->count + 1),
                                32 * rows * columns);
        if (out) WITHOUT_GIL(had_memory = kernels->sp25_encode(out, &band));
    }
    return finish_call(&buffers, had_memory);
}

FUNCTION(sp25_encode) { return code_subband(arguments, false); }
FUNCTION(sp25_decode) { return code_subband(arguments, true); }

FUNCTION(largest_magnitude) {
    PyObject *array;
    if (!PyArg_ParseTuple(arguments, "O", &array)) return NULL;
    Buffers buffers = {0};
    Plane band = take_plane(&buffers, array, 2 | 4, false);
    int64_t largest = buffers.failed ? 0 : kernels->largest_magnitude(&band);
    PyObject *none = finish_call(&buffers, true);
    Py_XDECREF(none);
    return none ? PyLong_FromLongLong(largest) : NULL;
}
