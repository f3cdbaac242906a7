/* The arguments of the kernel that turns pixels into planes and back. */
#include "binding.h"

FUNCTION(interleave) {
    PyObject *array, *list;
    int joining;
    if (!PyArg_ParseTuple(arguments, "OO!p", &array, &PyList_Type, &list, &joining)) return NULL;
    Buffers buffers = {0};
    Py_ssize_t channels = PyList_Size(list);
    Plane pixels = take_plane(&buffers, array, 1 | 2, joining), planes[4];
    require(&buffers, channels == 3 || channels == 4, "three or four planes");
    for (int i = 0; i < channels && !buffers.failed; i++) {
        planes[i] = take_plane(&buffers, PyList_GetItem(list, i), pixels.itemsize, !joining);
        require(&buffers,
                planes[i].rows == pixels.rows && planes[i].columns * channels == pixels.columns,
                "planes of the pixels' size");
    }
    if (!buffers.failed) WITHOUT_GIL(kernels->interleave(&pixels, planes, (int)channels, joining));
    return finish_call(&buffers, true);
}
