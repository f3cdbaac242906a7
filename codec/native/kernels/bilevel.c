/* The twin of iwt/coders/graphics/bilevel.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "basics.h"
#include "kernels.h"
#include "mixing.h"
#include "streams.h"

enum { ROWS = 7, SIDE = 8, WINDOW = (1 << (2 * SIDE + 1)) - 1, TEMPLATE_COUNT = 8, CALM = 3 };
static const int TEMPLATES[TEMPLATE_COUNT][3] = {{1, 1, 1}, {2, 2, 2}, {3, 3, 3}, {4, 5, 4},
                                                 {6, 7, 7}, {8, 8, 7}, {2, 1, 7}, {8, 8, 1}};

INLINE uint32_t middle(uint32_t window, int side) {
    return window >> (SIDE - side) & ((2u << 2 * side) - 1);
}

INLINE bool code_pixel(Mixer *mixer, uint32_t left, const uint32_t windows[ROWS], bool pixel) {
    uint32_t colour = left & 1, same = -colour, unlike = 0;
    for (int up = 0; up < CALM; up++) unlike |= windows[up] ^ same;
    if (!middle(unlike, CALM) && !((left ^ same) & ((1 << CALM) - 1))) {
        uint32_t further = ((windows[ROWS - 1] ^ same) | (windows[0] ^ same)) & WINDOW;
        return plain(mixer, CALM_CONTEXT + 2 * colour + (further != 0), pixel);
    }
    uint32_t places[TEMPLATE_COUNT];
#pragma GCC unroll 8
    for (int i = 0; i < TEMPLATE_COUNT; i++) {
        uint32_t recent = left & ((1u << TEMPLATES[i][0]) - 1), context = recent >> 4;
        for (int up = 0; up < TEMPLATES[i][2]; up++)
            context = joined(context, middle(windows[up], TEMPLATES[i][1]));
        places[i] = line_of(mixer, i, context) | ((recent ^ context) & 15);
    }
    return voted(mixer, places, TEMPLATE_COUNT, pixel);
}

void KERNEL(bilevel_code)(Encoders *out, Decoders *in, const Canvas *canvas) {
    Mixer mixer[1];
    start_mixer(mixer, out, in, canvas);
    const ptrdiff_t pitch = canvas->pitch;
    bool repeated = false;
    for (int y = GRAPHICS_MARGIN + 1; y < canvas->rows; y++) {
        uint32_t *row = canvas->pixels + y * pitch, left = 0, windows[ROWS] = {0};
        repeated = is_repeated(mixer, row, repeated);
        if (repeated) continue;
        for (ptrdiff_t x = -SIDE; x < pitch - GRAPHICS_MARGIN; x++) {
            for (int up = 0; up < ROWS; up++)
                windows[up] = windows[up] << 1 | row[x - (up + 1) * pitch + SIDE];
            /* The pixel goes into the row, and into the history of those to its left. */
            if (x >= 0) left = left << 1 | (row[x] = code_pixel(mixer, left, windows, row[x]));
        }
    }
}
