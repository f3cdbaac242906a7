/* The arguments of the mixture coder: a level of a part, and its networks. */
#include "binding.h"

static bool is_in(int value, int low, int high) { return value >= low && value <= high; }

static bool is_even_in(int value, int low, int high) {
    return is_in(value, low, high) && value % 2 == 0;
}

static void check_design(Buffers *buffers, const Level *level, const int32_t *widths, int layers) {
    const Design *d = &level->design;
    require(buffers,
            is_in(d->own_taps, 1, 64) && is_in(d->reference_taps, 0, 24) &&
                is_even_in(d->own_errors, 0, 64) && is_even_in(d->own_values, 4, 64) &&
                is_even_in(d->reference_errors, 2, 14) && is_even_in(d->reference_values, 0, 64) &&
                input_count(d, MAX_REFERENCES) <= MAX_WIDTH &&
                is_in(d->components, 1, MAX_COMPONENTS) && d->stride >= 1 &&
                is_in(d->batch, 1, MAX_BATCH) && site_count(d, MAX_REFERENCES) <= MAX_SITES &&
                is_in(layers, 1, MAX_LAYERS) && level->level >= 0,
            "a design within its limits");
    for (int layer = 0; layer < layers && !buffers->failed; layer++)
        require(buffers,
                is_in(widths[layer], 16, MAX_WIDTH) && widths[layer] % 16 == 0 &&
                    widths[layers - 1] == OUTPUTS,
                "widths in sixteens");
}

static void check_sites(Buffers *buffers, const Level *level) {
    bool are_near = true;
    for (int kind = 0; kind < BAND_KINDS && !buffers->failed; kind++)
        for (int i = 0, count = site_count(&level->design, kind / BANDS); i < count; i++) {
            const Site *site = level->sites[kind] + i;
            are_near &= (unsigned)site->plane <= (unsigned)kind / BANDS &&
                        (unsigned)site->array < ARRAYS && is_in(site->dy, -REACH, REACH) &&
                        is_in(site->dx, -REACH, REACH);
        }
    require(buffers, are_near, "sites inside the workspace");
}

static void check_links(Buffers *buffers, const Level *level) {
    for (int plane = 0; plane < level->planes && !buffers->failed; plane++) {
        const Link *link = level->links + plane;
        bool is_sound = is_in(link->maximum, 1, 0xFFFF) &&
                        is_in(link->count, link->is_subtracted != 0, MAX_REFERENCES);
        for (int i = 0; is_sound && i < link->count; i++)
            is_sound =
                link->references[i] >= 0 && is_in(plane - link->references[i], 1, MAX_DISTANCE);
        require(buffers, is_sound, "references to near, earlier planes");
    }
}

FUNCTION(mixture_level) {
    PyObject *capsule, *grids, *links, *taps, *sites, *widths, *state, *updates;
    int decoding;
    Level level;
    Design *d = &level.design;
    if (!PyArg_ParseTuple(arguments, "OpiOOO(iiiiiiiiii)OOOO", &capsule, &decoding, &level.level,
                          &grids, &links, &taps, &d->own_taps, &d->reference_taps, &d->own_errors,
                          &d->own_values, &d->reference_errors, &d->reference_values,
                          &d->components, &d->stride, &d->batch, &d->rate, &widths, &sites, &state,
                          &updates))
        return NULL;
    Buffers buffers = {0};
    Plane later = take_plane(&buffers, widths, 4, false);
    level.widths = (const int32_t *)later.data, level.layers = later.rows == 1 ? later.columns : 0;
    check_design(&buffers, &level, level.widths, level.layers);
    level.planes = take_plane(&buffers, links, 4, false).rows;
    level.links = take_table(&buffers, links, level.planes * sizeof(Link), false);
    level.taps = take_table(&buffers, taps, level.planes * sizeof *level.taps, false);
    level.sites = take_table(&buffers, sites, BAND_KINDS * sizeof *level.sites, false);
    level.grid = take_plane(&buffers, grids, 4, decoding);
    require(&buffers,
            level.planes && level.grid.rows && level.grid.columns &&
                level.grid.rows % level.planes == 0,
            "grids of one size, one below the other");
    size_t weights = 0;
    for (int kind = 0; kind < BAND_KINDS && !buffers.failed; kind++)
        weights += weight_count(&level, kind);
    level.state = take_table(&buffers, state, 2 * weights * sizeof(int32_t), true);
    level.updates = take_table(&buffers, updates, BAND_KINDS * sizeof(int32_t), true);
    check_sites(&buffers, &level);
    check_links(&buffers, &level);
    if (!buffers.failed) level.grid.rows /= level.planes;
    size_t stripes = stripes_of(level.grid.rows), stripe_size = stripe_size_of(level.grid.columns);
    require(&buffers, stripes * stripe_size < INT32_MAX / ARRAYS / (MAX_DISTANCE + 1),
            "smaller grids");
    Decoders *in = decoding ? take_decoders(&buffers, capsule) : NULL;
    Encoders *out = decoding ? NULL : take_encoders(&buffers, capsule, 0, 0);
    if (out) { /* a stream takes one in so many of each wavefront, rounded up */
        size_t fronts = stripes * (level.grid.columns / 2 + 1 + LAG * STRIPE) * BANDS;
        size_t samples = (size_t)level.grid.rows * level.grid.columns;
        out = take_encoders(&buffers, capsule, level.planes * (samples / out->count + fronts), 0);
    }
    bool had_memory = true;
    if (!buffers.failed) WITHOUT_GIL(had_memory = kernels->mixture_level(out, in, &level));
    return finish_call(&buffers, had_memory);
}

FUNCTION(move_band) {
    PyObject *work, *plane;
    int stripes, stripe_size, row, column, move;
    if (!PyArg_ParseTuple(arguments, "OiiO(ii)i", &work, &stripes, &stripe_size, &plane, &row,
                          &column, &move))
        return NULL;
    Buffers buffers = {0};
    Plane grid = take_plane(&buffers, plane, 4, move == FETCH);
    require(&buffers,
            stripes > 0 && stripe_size >= (int64_t)stripe_size_of(grid.columns) && grid.rows > 0 &&
                (unsigned)(row | column) < 2 && (unsigned)move <= FETCH,
            "a band inside its workspace");
    int32_t *array = take_table(&buffers, work, 4 * (size_t)stripes * stripe_size, move != FETCH);
    if (!buffers.failed)
        WITHOUT_GIL(kernels->move_band(array, stripes, stripe_size, &grid, row, column, move));
    return finish_call(&buffers, true);
}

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
