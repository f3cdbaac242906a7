/* The memory behind the range coders, held in capsules. */
#include "binding.h"

#include <stdlib.h>

#define ENCODERS "iwt.encoders"
#define DECODERS "iwt.decoders"
enum { SLACK = 16 }; /* bytes for a seal or a whole-word store */

typedef struct {
    char *start;
    size_t capacity;
} Store;

typedef struct {
    Encoders coders;
    Store words[MAX_STREAMS], bits;
} Output;

typedef struct {
    Decoders coders;
    uint32_t data[];
} Input;

static bool is_stream_count(Py_ssize_t count) {
    if (count >= 1 && count <= MAX_STREAMS && !(count & (count - 1))) return true;
    PyErr_SetString(PyExc_ValueError, "the stream count must be a power of two up to 32");
    return false;
}

/* Returns where `next` is once `more` bytes can follow it, or NULL. A zero word leads the store. */
static void *reserve(Store *store, void *next, size_t more) {
    size_t used = store->start ? (size_t)((char *)next - store->start) : 4;
    if (used + more + SLACK > store->capacity) {
        size_t capacity = 2 * used + more + SLACK;
        char *start = realloc(store->start, capacity);
        if (!start) return NULL;
        memset(start, 0, 4);
        *store = (Store){start, capacity};
    }
    return store->start + used;
}

static bool reserve_all(Output *output, size_t symbols, size_t bits) {
    for (int i = 0; i < output->coders.count; i++) {
        void *next = reserve(output->words + i, output->coders.next[i], 4 * symbols);
        if (!next) return false;
        output->coders.next[i] = next;
    }
    void *next = reserve(&output->bits, output->coders.bits.next, bits / 8);
    if (next) output->coders.bits.next = next;
    return next;
}

Encoders *take_encoders(Buffers *buffers, PyObject *capsule, size_t symbols, size_t bits) {
    Output *output = buffers->failed ? NULL : PyCapsule_GetPointer(capsule, ENCODERS);
    if (output && reserve_all(output, symbols, bits)) return &output->coders;
    if (output) PyErr_NoMemory();
    buffers->failed = true;
    return NULL;
}

Decoders *take_decoders(Buffers *buffers, PyObject *capsule) {
    Input *input = buffers->failed ? NULL : PyCapsule_GetPointer(capsule, DECODERS);
    if (input) return &input->coders;
    buffers->failed = true;
    return NULL;
}

static void free_output(PyObject *capsule) {
    Output *output = PyCapsule_GetPointer(capsule, ENCODERS);
    for (int i = 0; i < MAX_STREAMS; i++) free(output->words[i].start);
    free(output->bits.start);
    free(output);
}

static void free_input(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, DECODERS)); }

FUNCTION(new_encoders) {
    int count;
    if (!PyArg_ParseTuple(arguments, "i", &count) || !is_stream_count(count)) return NULL;
    Output *output = calloc(1, sizeof *output);
    if (!output) return PyErr_NoMemory();
    output->coders.count = count;
    for (int i = 0; i < MAX_STREAMS; i++) OF_STREAM(output->coders.range, i) = UINT64_MAX;
    PyObject *capsule = PyCapsule_New(output, ENCODERS, free_output);
    if (!capsule) free(output);
    return capsule;
}

FUNCTION(finish_encoders) {
    PyObject *capsule;
    if (!PyArg_ParseTuple(arguments, "O", &capsule)) return NULL;
    Output *output = (Output *)take_encoders(&(Buffers){0}, capsule, 0, 0);
    if (!output) return NULL;
    Encoders *coders = &output->coders;
    PyObject *parts = PyList_New(coders->count + 1);
    for (int i = 0; parts && i <= coders->count; i++) {
        char *start = output->bits.start + 4,
             *end = (char *)coders->bits.next + (coders->bits.count > 0);
        if (i < coders->count) {
            seal_stream(coders, i);
            start = output->words[i].start + 4, end = (char *)coders->next[i];
        }
        PyObject *part = PyBytes_FromStringAndSize(start, end - start);
        if (!part || PyList_SetItem(parts, i, part)) Py_CLEAR(parts);
    }
    return parts;
}

FUNCTION(new_decoders) {
    PyObject *parts;
    if (!PyArg_ParseTuple(arguments, "O!", &PyList_Type, &parts)) return NULL;
    Py_ssize_t count = PyList_Size(parts) - 1, sizes[MAX_STREAMS + 1];
    if (!is_stream_count(count)) return NULL;
    enum { ZERO_WORDS = 3 }; /* after each part, for reads past its end */
    char *bytes[MAX_STREAMS + 1];
    size_t words = 0;
    for (int i = 0; i <= count; i++) {
        if (PyBytes_AsStringAndSize(PyList_GetItem(parts, i), bytes + i, sizes + i)) return NULL;
        words += (sizes[i] + 3) / 4 + ZERO_WORDS;
    }
    Input *input = calloc(1, sizeof *input + 4 * words);
    if (!input) return PyErr_NoMemory();
    input->coders.count = (int)count;
    for (int i = 0; i < MAX_STREAMS; i++) OF_STREAM(input->coders.range, i) = UINT64_MAX;
    uint32_t *next = input->data;
    for (int i = 0; i <= count; i++) {
        memcpy(next, bytes[i], sizes[i]);
        size_t length = (sizes[i] + 3) / 4;
        if (i < count) {
            OF_STREAM(input->coders.offset, i) = (uint64_t)next[0] << 32 | next[1];
            input->coders.next[i] = next + 2;
            input->coders.end[i] = next + length;
        } else {
            input->coders.bits = (BitReader){(const uint8_t *)next, 0, 8 * (size_t)sizes[i]};
        }
        next += length + ZERO_WORDS;
    }
    PyObject *capsule = PyCapsule_New(input, DECODERS, free_input);
    if (!capsule) free(input);
    return capsule;
}
