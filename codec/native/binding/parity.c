/* The arguments of the erasure code's kernel. */
#include "binding.h"

FUNCTION(add_multiples) {
    PyObject *target_array, *source_array, *factor_array;
    if (!PyArg_ParseTuple(arguments, "OOO", &target_array, &source_array, &factor_array))
        return NULL;
    Buffers buffers = {0};
    Plane target = take_plane(&buffers, target_array, 1, true);
    Plane source = take_plane(&buffers, source_array, 1, false);
    const uint16_t *factors = take_table(&buffers, factor_array, 2 * (size_t)target.rows, false);
    bool are_alike = target.rows == source.rows && target.columns == source.columns;
    if (require(&buffers, are_alike && target.columns % 64 == 0, "like rows of whole words"))
        WITHOUT_GIL(kernels->add_multiples(&target, &source, factors));
    return finish_call(&buffers, true);
}
