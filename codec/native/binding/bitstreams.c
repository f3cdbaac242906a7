/* The arguments of the kernels of other programs' bit streams. */
#include "binding.h"

#include "../kernels/decisions.h"
#include "../kernels/deflate.h"

#define DECISIONS "iwt.decisions"

static void free_decisions(PyObject *capsule) {
    Decisions *d = PyCapsule_GetPointer(capsule, DECISIONS);
    free(d->bytes.data);
    free(d);
}

FUNCTION(new_decisions) {
    const char *data;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(arguments, "z#", &data, &size)) return NULL;
    Decisions *d = calloc(1, sizeof *d);
    if (!d) return PyErr_NoMemory();
    d->high = UINT32_MAX, d->decoding = data != NULL;
    append(&d->bytes, data, size);
    for (int i = 0; i < 4; i++) d->point = d->point << 8 | next_byte(d);
    PyObject *capsule =
        d->bytes.failed ? PyErr_NoMemory() : PyCapsule_New(d, DECISIONS, free_decisions);
    if (!capsule) {
        free(d->bytes.data);
        free(d);
    }
    return capsule;
}

static Decisions *decisions_of(PyObject *capsule) {
    return PyCapsule_GetPointer(capsule, DECISIONS);
}

FUNCTION(finish_decisions) {
    PyObject *capsule;
    Decisions *d = PyArg_ParseTuple(arguments, "O", &capsule) ? decisions_of(capsule) : NULL;
    if (!d) return NULL;
    if (d->bytes.failed) return PyErr_NoMemory();
    return Py_BuildValue("y#I", text_of(&d->bytes), (Py_ssize_t)d->bytes.size, d->low);
}

FUNCTION(ask) {
    PyObject *capsule;
    unsigned question, context;
    int prior, answer;
    if (!PyArg_ParseTuple(arguments, "OIipI", &capsule, &question, &prior, &answer, &context))
        return NULL;
    Decisions *d = decisions_of(capsule);
    prior = clamped(prior, -LOGIT_LIMIT, LOGIT_LIMIT);
    return d ? PyBool_FromLong(ASK(d, question, prior, answer, context)) : NULL;
}

FUNCTION(ask_number) {
    PyObject *capsule;
    unsigned question, context, value;
    if (!PyArg_ParseTuple(arguments, "OIII", &capsule, &question, &context, &value)) return NULL;
    Decisions *d = decisions_of(capsule);
    return d ? PyLong_FromUnsignedLong(ask_number(d, question, context, value)) : NULL;
}

typedef struct {
    Status (*read)(Reading *);
    bool (*code)(Correcting *);
} Scheme;

static Scheme take_scheme(Buffers *buffers, const char *name, PyObject *tuple, int32_t *settings) {
    Py_ssize_t count = PyTuple_Size(tuple);
    require(buffers, count <= MAX_SETTINGS, "fewer settings");
    for (Py_ssize_t i = 0; i < count && !buffers->failed; i++) {
        settings[i] = (int32_t)PyLong_AsUnsignedLongMask(PyTuple_GetItem(tuple, i));
        buffers->failed = PyErr_Occurred() != NULL;
    }
#define SCHEME(each) \
    if (!strcmp(name, #each)) return (Scheme){kernels->each##_read, kernels->each##_code}
    SCHEME(deflate);
    SCHEME(lzw);
    SCHEME(packbits);
    SCHEME(fax);
    SCHEME(lossless);
    SCHEME(ls);
    require(buffers, false, "a scheme that it knows");
    return (Scheme){0};
}

FUNCTION(read_segment) {
    const char *name, *history, *carried;
    PyObject *settings;
    Py_ssize_t size, bit, history_size, carried_size, want, most;
    Reading r = {0};
    if (!PyArg_ParseTuple(arguments, "sO!y#ny#y#nn", &name, &PyTuple_Type, &settings, &r.in.data,
                          &size, &bit, &history, &history_size, &carried, &carried_size, &want,
                          &most))
        return NULL;
    Buffers buffers = {0};
    Scheme scheme = take_scheme(&buffers, name, settings, r.settings);
    if (!require(&buffers,
                 bit >= 0 && bit < 8 && size < 1 << 28 && want >= 0 && most >= 0 &&
                     want <= LONGEST_SEGMENT,
                 "a segment within its limits"))
        return NULL;
    r.in.size = size, r.in.bit = bit, r.want = want, r.most = most;
    append(&r.plain, history, history_size);
    append(&r.blocks, carried, carried_size);
    Status status = INVALID;
    if (!r.plain.failed && !r.blocks.failed) WITHOUT_GIL(status = scheme.read(&r));
    PyObject *result =
        r.plain.failed || r.tokens.failed || r.blocks.failed
            ? PyErr_NoMemory()
            : Py_BuildValue("iny#y#y#", status, (Py_ssize_t)r.in.bit, text_of(&r.plain),
                            (Py_ssize_t)r.plain.size, text_of(&r.tokens), (Py_ssize_t)r.tokens.size,
                            text_of(&r.blocks), (Py_ssize_t)r.blocks.size);
    free(r.plain.data), free(r.tokens.data), free(r.blocks.data);
    return result;
}

static bool is_sound_model(const int32_t *settings) {
    Model m;
    memcpy(&m, settings, sizeof m);
    return m.rule >= 0 && m.rule <= CHEAPEST_PATH && m.hash_bits >= 8 && m.hash_bits <= 17 &&
           m.window >= 0 && m.window <= WINDOW && m.shortest >= 3 && m.nice >= 3 &&
           m.inserted >= 0 && (uint32_t)m.keeps_last <= 1 && m.chain >= 0 && m.chain <= WINDOW &&
           m.lazy_chain <= WINDOW && m.probes >= 1 && m.probes <= 3 && (uint32_t)m.skips_first <= 1;
}

/* What was read is trusted: it can only have come from `read_segment`. */
FUNCTION(code_segment) {
    const char *name;
    PyObject *settings, *capsule;
    Py_ssize_t end, packed_size, token_bytes, block_bytes;
    int bit;
    Correcting c = {0};
    if (!PyArg_ParseTuple(arguments, "sO!Oy#iiy#y#y#", &name, &PyTuple_Type, &settings, &capsule,
                          &c.plain, &end, &c.start, &bit, &c.in.data, &packed_size, &c.tokens,
                          &token_bytes, &c.blocks, &block_bytes) ||
        !(c.decisions = decisions_of(capsule)))
        return NULL;
    Buffers buffers = {0};
    Scheme scheme = take_scheme(&buffers, name, settings, c.settings);
    require(&buffers, strcmp(name, "deflate") || is_sound_model(c.settings), "a sound model");
    if (!require(&buffers, bit >= 0 && bit < 8 && c.start >= 0 && c.start <= end && end < 1 << 28,
                 "a segment within its limits"))
        return NULL;
    c.end = (int)end, c.in.size = packed_size, c.in.bit = c.out.count = bit;
    c.token_count = token_bytes / 4, c.block_words = block_bytes / 4;
    if (reserve_bytes(&c.out.bytes, 16)) c.out.bytes.data[0] = 0;
    bool had_memory = !c.out.bytes.failed;
    if (had_memory) WITHOUT_GIL(had_memory = scheme.code(&c));
    PyObject *result = !had_memory || c.out.bytes.failed || c.decisions->bytes.failed
                           ? PyErr_NoMemory()
                           : Py_BuildValue("y#iii", text_of(&c.out.bytes),
                                           (Py_ssize_t)(c.out.bytes.size + (c.out.count > 0)),
                                           c.out.count, c.misses, c.reached);
    free(c.out.bytes.data);
    return result;
}

FUNCTION(png_filter) {
    PyObject *line_array, *row_array;
    int unit, undoing;
    if (!PyArg_ParseTuple(arguments, "OOip", &line_array, &row_array, &unit, &undoing)) return NULL;
    Buffers buffers = {0};
    Plane lines = take_plane(&buffers, line_array, 1, !undoing);
    Plane rows = take_plane(&buffers, row_array, 1, undoing);
    if (require(&buffers,
                rows.rows == lines.rows + 1 && rows.columns == lines.columns && lines.columns > 0 &&
                    unit > 0,
                "rows that fit their lines"))
        WITHOUT_GIL(kernels->png_filter(&lines, &rows, unit, undoing));
    return finish_call(&buffers, true);
}
