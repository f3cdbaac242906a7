/* The arguments of the lifting kernels and of the splines' recursive filter. */
#include "binding.h"

static Lifting take_lifting(Buffers *buffers, PyObject *table, int inverse, int packed,
                            int itemsize) {
    Plane rows = take_plane(buffers, table, 4, false);
    if (!require(buffers,
                 rows.columns * 4 == sizeof(Step) && (rows.rows < 2 || rows.stride == sizeof(Step)),
                 "a table of steps"))
        return (Lifting){0};
    Lifting lifting = {(const Step *)rows.data, rows.rows, inverse, packed};
    for (const Step *step = lifting.steps; step < lifting.steps + lifting.count; step++)
        require(buffers,
                (step->high == 0 || step->high == 1) && step->count >= 0 &&
                    step->count <= MAX_TAPS && step->first >= -MAX_REACH &&
                    step->first <= MAX_REACH - step->count && step->shift >= 0 &&
                    step->shift < (packed ? 8 * itemsize : 32),
                "steps within its limits");
    return lifting;
}

FUNCTION(lift_vertical) {
    PyObject *array, *steps;
    int inverse, packed;
    if (!PyArg_ParseTuple(arguments, "OOpp", &array, &steps, &inverse, &packed)) return NULL;
    Buffers buffers = {0};
    Plane plane = take_plane(&buffers, array, 2 | 4, true);
    Lifting lifting = take_lifting(&buffers, steps, inverse, packed, plane.itemsize);
    if (!buffers.failed) WITHOUT_GIL(kernels->lift_vertical(&plane, &lifting));
    return finish_call(&buffers, true);
}

FUNCTION(lift_horizontal) {
    PyObject *arrays[3], *steps;
    int inverse, packed;
    if (!PyArg_ParseTuple(arguments, "OOOOpp", arrays, arrays + 1, arrays + 2, &steps, &inverse,
                          &packed))
        return NULL;
    Buffers buffers = {0};
    Plane whole = take_plane(&buffers, arrays[0], 2 | 4, inverse);
    Plane low = take_plane(&buffers, arrays[1], whole.itemsize, !inverse);
    Plane high = take_plane(&buffers, arrays[2], whole.itemsize, !inverse);
    Lifting lifting = take_lifting(&buffers, steps, inverse, packed, whole.itemsize);
    bool had_memory = true;
    if (require(&buffers,
                low.rows == whole.rows && high.rows == whole.rows &&
                    low.columns == (whole.columns + 1) / 2 && high.columns == whole.columns / 2,
                "bands that halve the plane"))
        WITHOUT_GIL(had_memory = kernels->lift_horizontal(&whole, &low, &high, &lifting));
    return finish_call(&buffers, had_memory);
}

FUNCTION(recurse) {
    PyObject *array;
    int zero, pole, bits;
    if (!PyArg_ParseTuple(arguments, "Oiii", &array, &zero, &pole, &bits)) return NULL;
    Buffers buffers = {0};
    Plane rows = take_plane(&buffers, array, 8, true);
    if (require(&buffers, bits >= 1 && bits < 32, "a shift below 32"))
        WITHOUT_GIL(kernels->recurse(&rows, zero, pole, bits));
    return finish_call(&buffers, true);
}
