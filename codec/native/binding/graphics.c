/* The arguments of the graphics coders: a canvas and its tables. */
#include "binding.h"

static PyObject *code_canvas(PyObject *arguments, bool decoding) {
    PyObject *capsule, *pixels, *widths, *offsets, *squash, *scratch;
    Canvas canvas;
    if (!PyArg_ParseTuple(arguments, "OOOOiOO", &capsule, &pixels, &widths, &offsets,
                          &canvas.table_bits, &squash, &scratch))
        return NULL;
    Buffers buffers = {0};
    Plane plane = take_plane(&buffers, pixels, 4, true),
          channels = take_plane(&buffers, widths, 4, false);
    size_t count = (size_t)plane.rows * plane.columns;
    canvas.pixels = take_table(&buffers, pixels, 4 * count, true);
    canvas.rows = plane.rows, canvas.pitch = plane.columns;
    canvas.widths = (int32_t *)channels.data, canvas.channels = channels.columns;
    canvas.offsets = take_table(&buffers, offsets, GRAPHICS_NEIGHBOURS * sizeof(int32_t), false);
    canvas.squash =
        take_table(&buffers, squash, (2 * GRAPHICS_LOGITS + 1) * sizeof(int32_t), false);
    require(&buffers,
            canvas.pitch > GRAPHICS_MARGIN && count <= INT32_MAX && channels.rows == 1 &&
                canvas.channels >= 1 && canvas.channels <= 4 && canvas.table_bits >= 8 &&
                canvas.table_bits <= 24,
            "a canvas within its limits");
    if (!buffers.failed)
        canvas.scratch = take_table(
            &buffers, scratch, sizeof(int32_t) * GRAPHICS_SCRATCH_WORDS << canvas.table_bits, true);
    int bits = 0;
    for (int i = 0; i < canvas.channels && !buffers.failed; i++)
        require(&buffers,
                canvas.widths[i] >= 1 && canvas.widths[i] <= 16 && (bits += canvas.widths[i]) <= 32,
                "pixels of up to 32 bits");
    for (int i = 0; i < GRAPHICS_NEIGHBOURS && !buffers.failed; i++)
        require(&buffers,
                canvas.offsets[i] < 0 &&
                    canvas.offsets[i] >= -(GRAPHICS_MARGIN + 1) * (int64_t)canvas.pitch,
                "neighbours inside the margin");
    Decoders *in = decoding ? take_decoders(&buffers, capsule) : NULL;
    /* A pixel takes at most 18 offers and its bits, each half a word, and one plain decision. */
    Encoders *out =
        decoding ? NULL
                 : take_encoders(&buffers, capsule, count * (bits == 1 ? 1 : 11 + bits / 2), 0);
    bool had_memory = true;
    if (!buffers.failed && bits == 1)
        WITHOUT_GIL(kernels->bilevel_code(out, in, &canvas));
    else if (!buffers.failed)
        WITHOUT_GIL(had_memory = kernels->colours_code(out, in, &canvas));
    return finish_call(&buffers, had_memory);
}

FUNCTION(graphics_encode) { return code_canvas(arguments, false); }
FUNCTION(graphics_decode) { return code_canvas(arguments, true); }
