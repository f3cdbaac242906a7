/* Pixels to planes and back, which NumPy is slow at. The twin of iwt/images/interleaving.py. */
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "plane.h"

INLINE void interleave_rows(const Plane *pixels, const Plane *planes, int channels, int size,
                            bool joining) {
    const ptrdiff_t count = planes->columns;
    for (int y = 0; y < pixels->rows; y++) {
        char *restrict row = plane_row(pixels, y), *restrict a = plane_row(planes, y);
        char *restrict b = plane_row(planes + 1, y), *restrict c = plane_row(planes + 2, y);
        char *restrict d = channels == 4 ? plane_row(planes + 3, y) : NULL;
#define MOVE(plane, channel)                                                             \
    (joining ? memcpy(row + (x * channels + (channel)) * size, (plane) + x * size, size) \
             : memcpy((plane) + x * size, row + (x * channels + (channel)) * size, size))
#ifndef __clang__
#pragma GCC ivdep
#endif
        for (ptrdiff_t x = 0; x < count; x++) {
            MOVE(a, 0), MOVE(b, 1), MOVE(c, 2);
            if (channels == 4) MOVE(d, 3);
        }
    }
}

INLINE void interleave_sized(const Plane *pixels, const Plane *planes, int channels, bool joining) {
    if (pixels->itemsize == 1)
        interleave_rows(pixels, planes, channels, 1, joining);
    else
        interleave_rows(pixels, planes, channels, 2, joining);
}

/* Three or four channels of one or two bytes. */
void KERNEL(interleave)(const Plane *pixels, const Plane *planes, int channels, bool joining) {
    if (joining && channels == 3)
        interleave_sized(pixels, planes, 3, true);
    else if (joining)
        interleave_sized(pixels, planes, 4, true);
    else if (channels == 3)
        interleave_sized(pixels, planes, 3, false);
    else
        interleave_sized(pixels, planes, 4, false);
}
