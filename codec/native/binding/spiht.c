/* The arguments of SPIHT: a forest and its thresholds. */
#include "binding.h"

enum { MAX_PASSES = 56, MAX_CHILDREN = 9 };

static bool is_forest(const Forest *forest) {
    const int32_t *first = forest->first_child;
    bool sound =
        forest->roots >= 0 && first[0] == forest->roots && first[forest->count] == forest->count;
    for (int node = 0; sound && node < forest->count; node++)
        sound = first[node] > node && first[node] <= first[node + 1] &&
                first[node + 1] - first[node] <= MAX_CHILDREN && forest->bands[node] >= 0 &&
                forest->bands[node] < forest->band_count;
    return sound;
}

static PyObject *code_forest(PyObject *arguments, bool decoding) {
    PyObject *capsule, *values, *first_child, *bands, *thresholds;
    Forest forest;
    int whole = true;
    if (!PyArg_ParseTuple(arguments, "OOOOiO|p", &capsule, &values, &first_child, &bands,
                          &forest.roots, &thresholds, &whole))
        return NULL;
    Buffers buffers = {0};
    Plane nodes = take_plane(&buffers, values, 4, decoding),
          table = take_plane(&buffers, thresholds, 4, false);
    size_t count = nodes.columns;
    forest.values = (int32_t *)nodes.data, forest.count = nodes.columns;
    forest.passes = table.rows - 1, forest.band_count = table.columns;
    forest.thresholds =
        take_table(&buffers, thresholds, (size_t)table.rows * table.columns * 4, false);
    forest.first_child = take_table(&buffers, first_child, 4 * (count + 1), false);
    forest.bands = take_table(&buffers, bands, 4 * count, false);
    require(&buffers,
            !buffers.failed && nodes.rows == 1 && forest.passes >= 0 &&
                forest.passes <= MAX_PASSES && is_forest(&forest),
            "a forest in breadth-first order");
    Decoders *in = decoding ? take_decoders(&buffers, capsule) : NULL;
    /* A node takes at most two decisions a pass and 36 more; each is at most half a word. */
    Encoders *out =
        decoding ? NULL : take_encoders(&buffers, capsule, count * (forest.passes + 18), 0);
    bool had_memory = true;
    if (!buffers.failed) WITHOUT_GIL(had_memory = kernels->spiht_code(out, in, &forest, whole));
    return finish_call(&buffers, had_memory);
}

FUNCTION(spiht_encode) { return code_forest(arguments, false); }
FUNCTION(spiht_decode) { return code_forest(arguments, true); }
