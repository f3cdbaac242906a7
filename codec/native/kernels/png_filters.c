/* PNG's filters, on rows with their filter's type first or last. See iwt/bitstreams/filters.py. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "plane.h"

enum { NONE, SUB, UP, AVERAGE, PAETH };

INLINE int guess_of(int type, int left, int up, int corner) {
    if (type < PAETH)
        return type == NONE ? 0 : type == SUB ? left : type == UP ? up : (left + up) >> 1;
    int16_t to_left = abs(up - corner), to_up = abs(left - corner),
            to_corner = abs(left + up - 2 * corner);
    int other = to_up <= to_corner ? up : corner;
    return to_left <= MIN(to_up, to_corner) ? left : other;
}

INLINE void filter_row(int type, const uint8_t *restrict in, uint8_t *restrict out,
                       const uint8_t *restrict above, int size, int unit, bool undoing) {
    for (int x = 0; x < MIN(unit, size); x++)
        out[x] = (uint8_t)(in[x] + (undoing ? 1 : -1) * guess_of(type, 0, above[x], 0));
    if (undoing)
        for (int x = unit; x < size; x++)
            out[x] = (uint8_t)(in[x] + guess_of(type, out[x - unit], above[x], above[x - unit]));
    else
        for (int x = unit; x < size; x++)
            out[x] = (uint8_t)(in[x] - guess_of(type, in[x - unit], above[x], above[x - unit]));
}

/* `rows` has one row more than `lines`: the one above the first. */
void KERNEL(png_filter)(const Plane *lines, const Plane *rows, int unit, bool undoing) {
    int size = lines->columns - 1;
    for (int y = 0; y < lines->rows; y++) {
        uint8_t *line = plane_row(lines, y), *row = plane_row(rows, y + 1),
                *above = plane_row(rows, y);
        int type;
        if (undoing)
            type = row[size] = line[0];
        else
            type = line[0] = row[size];
        const uint8_t *in = undoing ? line + 1 : row;
        uint8_t *out = undoing ? row : line + 1;
        switch (type) {
        case SUB:
            filter_row(SUB, in, out, above, size, unit, undoing);
            break;
        case UP:
            filter_row(UP, in, out, above, size, unit, undoing);
            break;
        case AVERAGE:
            filter_row(AVERAGE, in, out, above, size, unit, undoing);
            break;
        case PAETH:
            filter_row(PAETH, in, out, above, size, unit, undoing);
            break;
        default:
            memcpy(out, in, size);
        }
    }
}
