/* Moves bands between a plane and the sheared stripes of iwt/coders/mixture/workspace.py. */
#include <stddef.h>
#include <stdint.h>

#include "basics.h"
#include "kernels.h"
#include "mixture.h"
#include "plane.h"

/* Columns that are moved together, so that both sides stay in the nearest cache. */
enum { RUN = 64 };

INLINE void move_stripe(int32_t *stripe, int top, const Plane *grid, int row, int column,
                        Move move) {
    const int rows = (grid->rows + 1 - row) / 2, columns = (grid->columns + 1 - column) / 2;
    const int reach = move == FETCH ? 0 : REACH;
    for (int first = 0; first < columns; first += RUN)
        for (int y = top - reach; y < top + STRIPE + reach; y++) {
            if (move != PAD && (y < 0 || y >= rows)) continue;
            int32_t *line = (int32_t *)plane_row(grid, 2 * MIN(MAX(y, 0), rows - 1) + row) + column;
            int32_t *own = stripe + (y - top + REACH) * ROW + REACH * COLUMN;
            const ptrdiff_t end = MIN(first + RUN, columns);
#pragma GCC unroll 4
            for (ptrdiff_t x = first; x < end; x++)
                if (move == FETCH)
                    line[2 * x] = own[x * COLUMN];
                else
                    own[x * COLUMN] = line[2 * x];
            for (int x = 1; move == PAD && !first && x <= REACH; x++) {
                own[-x * COLUMN] = line[0];
                own[(columns - 1 + x) * COLUMN] = line[2 * columns - 2];
            }
        }
}

void KERNEL(move_band)(int32_t *array, int stripes, int stripe_size, const Plane *grid, int row,
                       int column, Move move) {
    for (int stripe = 0; stripe < stripes; stripe++, array += stripe_size)
        if (move == PAD)
            move_stripe(array, stripe * STRIPE, grid, 0, 0, PAD);
        else if (move == STORE)
            move_stripe(array, stripe * STRIPE, grid, row, column, STORE);
        else
            move_stripe(array, stripe * STRIPE, grid, row, column, FETCH);
}
