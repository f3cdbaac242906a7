/* The module, and the choice of instruction set. */
#include "binding.h"

extern const Kernels kernels_scalar, kernels_avx2, kernels_avx512;
const Kernels *kernels = &kernels_scalar;

static const char *const VARIANTS[] = {"scalar", "avx2", "avx512"};
enum { VARIANT_COUNT = sizeof VARIANTS / sizeof *VARIANTS };

/* NULL if this processor cannot run them. */
static const Kernels *find_kernels(const char *name) {
#ifdef __x86_64__
#define HAS __builtin_cpu_supports
    if (!strcmp(name, "avx2") && HAS("avx2") && HAS("bmi2")) return &kernels_avx2;
    if (!strcmp(name, "avx512") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl") &&
        HAS("bmi2"))
        return &kernels_avx512;
#endif
    return strcmp(name, "scalar") ? NULL : &kernels_scalar;
}

FUNCTION(variants) {
    if (!PyArg_ParseTuple(arguments, "")) return NULL;
    PyObject *names = PyList_New(0);
    for (int i = 0; names && i < VARIANT_COUNT; i++) {
        if (!find_kernels(VARIANTS[i])) continue;
        PyObject *name = PyUnicode_FromString(VARIANTS[i]);
        if (!name || PyList_Append(names, name)) Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

FUNCTION(select) {
    const char *name;
    if (!PyArg_ParseTuple(arguments, "s", &name)) return NULL;
    const Kernels *found = find_kernels(name);
    if (!found) return PyErr_Format(PyExc_ValueError, "no %s kernels on this machine", name);
    kernels = found;
    Py_RETURN_NONE;
}

#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL},
static PyMethodDef methods[] = {FUNCTIONS(METHOD){NULL, NULL, 0, NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native",
                                        .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&definition); }
