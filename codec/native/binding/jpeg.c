/* The arguments of the kernels of JPEG. */
#include "binding.h"

/* A slice, its codes, its state and its blocks, then some bytes. */
static Slice take_slice(Buffers *buffers, PyObject *arguments, bool reading, const char **bytes,
                        Py_ssize_t *size) {
    Slice s = {0};
    PyObject *planes, *codes, *array;
    buffers->failed =
        !PyArg_ParseTuple(arguments, "(iiiiiiippO!)O(ii(iiii))Oy#", &s.rows, &s.columns,
                          &s.first_unit, &s.interval, &s.first, &s.last, &s.low, &s.is_refining,
                          &s.is_progressive, &PyTuple_Type, &planes, &codes, &s.begun, &s.run,
                          s.levels, s.levels + 1, s.levels + 2, s.levels + 3, &array, bytes, size);
    if (buffers->failed) return s;
    s.components = (int)PyTuple_Size(planes) / 4;
    Plane blocks = take_plane(buffers, array, 2, reading);
    s.blocks = (int16_t (*)[64])blocks.data;
    s.codes = take_table(buffers, codes, 2 * s.components * sizeof *s.codes, false);
    require(buffers,
            blocks.columns == 64 && blocks.stride == sizeof *s.blocks && s.rows > 0 &&
                s.columns > 0 && s.first_unit >= 0 && s.first_unit < 1 << 28 && s.interval >= 0 &&
                s.first >= 0 && s.last >= s.first && s.last < 64 && s.low >= 0 && s.low < 14 &&
                s.begun > 0 && s.begun < 256 && s.run >= 0 && s.components > 0 &&
                s.components <= (s.is_progressive && s.last ? 1 : 4),
            "a sound slice");
    for (int i = 0; i < s.components && !buffers->failed; i++) {
        int64_t v[4];
        for (int j = 0; j < 4; j++) v[j] = (int)PyLong_AsLong(PyTuple_GetItem(planes, 4 * i + j));
        s.planes[i].start = v[0], s.planes[i].pitch = v[1];
        s.planes[i].across = v[2], s.planes[i].down = v[3];
        require(buffers,
                v[0] >= 0 && v[2] > 0 && v[2] <= 4 && v[3] > 0 && v[3] <= 4 &&
                    v[1] >= s.columns * v[2] && s.rows < 1 << 20 &&
                    v[0] + s.rows * v[3] * v[1] <= blocks.rows,
                "planes within the blocks");
    }
    return s;
}

static PyObject *finish_with(Buffers *buffers, Bytes *made, PyObject *result) {
    free(made->data);
    PyObject *none = finish_call(buffers, !made->failed);
    if (!none) Py_CLEAR(result);
    Py_XDECREF(none);
    return result;
}

FUNCTION(read_scan) {
    Buffers buffers = {0};
    const char *packed;
    Py_ssize_t given;
    Slice s = take_slice(&buffers, arguments, true, &packed, &given);
    if (buffers.failed) return finish_call(&buffers, true);
    Bytes quirks = {0};
    size_t size = given;
    int rows;
    WITHOUT_GIL(rows = kernels->scan_read(&s, (const uint8_t *)packed, &size, &quirks));
    return finish_with(&buffers, &quirks,
                       Py_BuildValue("iny#ii(iiii)", rows, (Py_ssize_t)size, text_of(&quirks),
                                     (Py_ssize_t)quirks.size, s.begun, s.run, s.levels[0],
                                     s.levels[1], s.levels[2], s.levels[3]));
}

FUNCTION(write_scan) {
    Buffers buffers = {0};
    const char *quirks;
    Py_ssize_t size;
    Slice s = take_slice(&buffers, arguments, false, &quirks, &size);
    if (buffers.failed) return finish_call(&buffers, true);
    Bytes packed = {0};
    WITHOUT_GIL(kernels->scan_write(&s, (const uint32_t *)quirks, size / 8 * 2, &packed));
    return finish_with(&buffers, &packed, PyBytes_FromStringAndSize(text_of(&packed), packed.size));
}

static BlockPlane take_component(Buffers *buffers, PyObject *described, bool writable) {
    BlockPlane c = {0};
    PyObject *array, *steps;
    buffers->failed = buffers->failed || !described ||
                      !PyArg_ParseTuple(described, "OiO!", &array, &c.rows, &PyTuple_Type, &steps);
    if (buffers->failed) return c;
    Plane blocks = take_plane(buffers, array, 2, writable);
    if (!require(buffers,
                 blocks.columns == 64 && blocks.stride == sizeof *c.blocks && c.rows > 0 &&
                     blocks.rows >= c.rows && blocks.rows / c.rows <= 1 << 15 &&
                     PyTuple_Size(steps) == 64,
                 "a plane of blocks"))
        return c;
    c.blocks = (int16_t (*)[64])blocks.data, c.columns = blocks.rows / c.rows;
    for (int k = 0; k < 64 && !buffers->failed; k++) {
        c.steps[k] = (int)PyLong_AsLong(PyTuple_GetItem(steps, k));
        require(buffers, c.steps[k] > 0 && c.steps[k] < 65536, "steps of 16 bits");
    }
    return c;
}

/* An answer takes at most half a word. */
static size_t most_words(const BlockPlane *c) {
    size_t count = (size_t)c->rows * c->columns, words = 44 * count;
    for (size_t i = 0; i < 64 * count; i++) words += ((const int16_t *)c->blocks)[i] ? 12 : 0;
    return words;
}

FUNCTION(code_coefficients) {
    PyObject *capsule, *planes, *rows, *outputs, *chances;
    Coefficients c;
    int decoding;
    if (!PyArg_ParseTuple(arguments, "OpO!(iiiii)OOO", &capsule, &decoding, &PyList_Type, &planes,
                          &c.contexts, &c.hidden, &c.row_shift, &c.output_shift, &c.period, &rows,
                          &outputs, &chances))
        return NULL;
    Buffers buffers = {0};
    c.kind = (int)PyList_Size(planes) - 1;
    if (!require(&buffers,
                 c.kind >= 0 && c.kind < 3 && (unsigned)(c.row_shift | c.output_shift) < 32 &&
                     c.period > 0 &&
                     (c.contexts == FEW || c.contexts == SOME || c.contexts == ALL) &&
                     c.hidden == (c.contexts == ALL ? WIDE_HIDDEN : NARROW_HIDDEN),
                 "a design that it knows"))
        return NULL;
    for (int n = 0; n <= c.kind; n++)
        c.planes[n] = take_component(&buffers, PyList_GetItem(planes, n), decoding && !n);
    size_t row_bytes = c.hidden * sizeof(int32_t);
    c.rows = take_table(&buffers, rows, GROUP * CONTEXT_STARTS[c.contexts] * row_bytes, true);
    c.outputs = take_table(&buffers, outputs, OUTPUT_SETS * NODES * row_bytes, true);
    c.chances = take_table(&buffers, chances, (2 * LOGITS + 1) * sizeof *c.chances, false);
    Decoders *in = decoding ? take_decoders(&buffers, capsule) : NULL;
    Encoders *out = decoding || buffers.failed
                        ? NULL
                        : take_encoders(&buffers, capsule, most_words(c.planes), 0);
    bool had_memory = true;
    if (!buffers.failed) WITHOUT_GIL(had_memory = kernels->coefficients_code(out, in, &c));
    return finish_call(&buffers, had_memory);
}
