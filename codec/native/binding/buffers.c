/* Arrays as the kernels see them. */
#include "binding.h"

enum { MAX_SIDE = 1 << 28 };

bool require(Buffers *buffers, bool condition, const char *what) {
    if (!buffers->failed && !condition) {
        PyErr_Format(PyExc_ValueError, "the kernel needs %s", what);
        buffers->failed = true;
    }
    return !buffers->failed;
}

static Py_buffer *take(Buffers *buffers, PyObject *array, int flags, bool writable) {
    int capacity = sizeof buffers->views / sizeof *buffers->views;
    if (!require(buffers, buffers->count < capacity, "fewer arrays")) return NULL;
    Py_buffer *view = buffers->views + buffers->count;
    if (PyObject_GetBuffer(array, view, flags | (writable ? PyBUF_WRITABLE : 0))) {
        buffers->failed = true;
        return NULL;
    }
    buffers->count++;
    return view;
}

Plane take_plane(Buffers *buffers, PyObject *array, int itemsizes, bool writable) {
    Py_buffer *view = take(buffers, array, PyBUF_STRIDES, writable);
    if (!view || !require(buffers, view->ndim == 2 && (view->itemsize & itemsizes), "a plane") ||
        !require(buffers, view->shape[0] <= MAX_SIDE && view->shape[1] <= MAX_SIDE,
                 "a smaller plane") ||
        !require(buffers,
                 view->len == 0 || view->shape[1] < 2 || view->strides[1] == view->itemsize,
                 "adjacent samples"))
        return (Plane){0};
    return (Plane){view->buf, view->strides[0], (int)view->shape[0], (int)view->shape[1],
                   (int)view->itemsize};
}

Plane take_optional_plane(Buffers *buffers, PyObject *array_or_none, int itemsizes) {
    return array_or_none == Py_None ? (Plane){0}
                                    : take_plane(buffers, array_or_none, itemsizes, false);
}

void *take_table(Buffers *buffers, PyObject *array, size_t bytes, bool writable) {
    Py_buffer *view = take(buffers, array, PyBUF_C_CONTIGUOUS, writable);
    return view && require(buffers, (size_t)view->len == bytes, "a table of another size")
               ? view->buf
               : NULL;
}

PyObject *finish_call(Buffers *buffers, bool had_memory) {
    while (buffers->count) PyBuffer_Release(buffers->views + --buffers->count);
    if (buffers->failed) return NULL;
    if (!had_memory) return PyErr_NoMemory();
    Py_RETURN_NONE;
}
