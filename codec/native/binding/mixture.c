/* The arguments of the mixture coder: a band and its network. */
#include "binding.h"

static bool is_even_in(int value, int low, int high) {
    return value >= low && value <= high && value % 2 == 0;
}

/* Returns how many inputs the network needs. */
static int take_band(Buffers *buffers, Band *band, PyObject *work, PyObject *sites,
                     PyObject *taps) {
    Plane flat = take_plane(buffers, work, 4, true), weights = take_plane(buffers, taps, 4, false);
    band->work = (int32_t *)flat.data, band->taps = (int32_t *)weights.data,
    band->tap_count = weights.columns;
    if (!require(buffers,
                 flat.rows == 1 && weights.rows == 1 && band->references >= 0 &&
                     band->references <= 2 && is_even_in(band->own_errors, 0, 64) &&
                     is_even_in(band->own_values, 4, 64) &&
                     is_even_in(band->reference_errors, 2, 14) &&
                     is_even_in(band->reference_values, 0, 64) && band->level >= 0 &&
                     band->maximum >= 1 && band->maximum <= 0xFFFF,
                 "a design within its limits"))
        return 0;
    int each_reference = band->reference_errors + band->reference_values;
    int count = band->site_count = band->tap_count +
                                   (band->own_errors > NEAR + FAR ? band->own_errors : NEAR + FAR) +
                                   band->own_values + band->references * (each_reference + 1);
    band->sites = take_table(buffers, sites, count * sizeof(int32_t), false);
    /* From any offset, the kernel reaches this far: the last stripe's last wavefront, and a vector.
     */
    int64_t span = ((int64_t)band->columns + LAG * (STRIPE - 1)) * COLUMN + 2 * STRIPE;
    int64_t last = flat.columns - ((int64_t)band->stripes - 1) * band->stripe_size - span;
    require(buffers,
            band->rows >= 0 && band->columns >= 0 && band->stripes >= 1 &&
                band->stripe_size >= span && band->rows <= (int64_t)band->stripes * STRIPE &&
                band->values >= REACH * ROW && band->errors >= REACH * ROW &&
                band->values <= last - REACH * ROW && band->errors <= last - REACH * ROW &&
                band->subtrahend <= last,
            "a band inside its workspace");
    for (int i = 0; i < count && !buffers->failed; i++)
        require(buffers, band->sites[i] >= 0 && band->sites[i] <= last,
                "sites inside the workspace");
    return 8 + band->own_errors + band->own_values + band->references * (each_reference + 2);
}

static void take_network(Buffers *buffers, NetworkState *network, PyObject *arrays[3], int inputs) {
    Plane widths = take_plane(buffers, arrays[2], 4, false);
    if (!require(buffers,
                 widths.rows == 1 && widths.columns >= 2 && widths.columns <= MAX_LAYERS + 1,
                 "layers"))
        return;
    network->layers = widths.columns - 1;
    memcpy(network->widths, widths.data, widths.columns * sizeof(int32_t));
    size_t weights = 0;
    for (int layer = 0; layer < network->layers; layer++) {
        int width = network->widths[layer + 1];
        require(buffers, width >= 16 && width <= MAX_WIDTH && width % 16 == 0,
                "widths in sixteens");
        weights += (size_t)network->widths[layer] * width;
    }
    require(buffers,
            network->widths[0] == inputs && inputs <= MAX_WIDTH &&
                network->widths[network->layers] == OUTPUTS && network->components >= 1 &&
                network->components <= MAX_COMPONENTS && network->stride >= 1 &&
                network->batch >= 1 && network->batch <= MAX_BATCH,
            "a network within its limits");
    network->master = take_table(buffers, arrays[0], 2 * weights * sizeof(int32_t), true);
    network->updates = take_table(buffers, arrays[1], sizeof(int32_t), true);
    if (!buffers->failed) network->sizes = network->master + weights;
}

static PyObject *code_band(PyObject *arguments, bool decoding) {
    PyObject *capsule, *work, *sites, *taps, *arrays[3];
    Band band;
    NetworkState network;
    if (!PyArg_ParseTuple(
            arguments, "O(Oiiiiii)(iii)(OOiiiii)(OOO)(iiii)", &capsule, &work, &band.stripes,
            &band.stripe_size, &band.rows, &band.columns, &band.level, &band.maximum, &band.values,
            &band.errors, &band.subtrahend, &sites, &taps, &band.references, &band.own_errors,
            &band.own_values, &band.reference_errors, &band.reference_values, arrays, arrays + 1,
            arrays + 2, &network.components, &network.stride, &network.batch, &network.rate))
        return NULL;
    Buffers buffers = {0};
    take_network(&buffers, &network, arrays, take_band(&buffers, &band, work, sites, taps));
    Decoders *in = decoding ? take_decoders(&buffers, capsule) : NULL;
    Encoders *out = decoding ? NULL : take_encoders(&buffers, capsule, 0, 0);
    if (out) {
        size_t wavefronts = (size_t)band.stripes * (band.columns + LAG * STRIPE);
        out = take_encoders(&buffers, capsule, wavefronts * (STRIPE / out->count), 0);
    }
    bool had_memory = true;
    if (!buffers.failed) WITHOUT_GIL(had_memory = kernels->mixture_code(out, in, &band, &network));
    return finish_call(&buffers, had_memory);
}

FUNCTION(mixture_encode) { return code_band(arguments, false); }
FUNCTION(mixture_decode) { return code_band(arguments, true); }

FUNCTION(gram) {
    PyObject *array, *out;
    if (!PyArg_ParseTuple(arguments, "OO", &array, &out)) return NULL;
    Buffers buffers = {0};
    Plane rows = take_plane(&buffers, array, 2, false);
    double *products =
        take_table(&buffers, out, (size_t)rows.rows * rows.rows * sizeof(double), true);
    if (!buffers.failed) WITHOUT_GIL(kernels->gram(&rows, products));
    return finish_call(&buffers, true);
}
