/* The arrays that Python hands to the kernels. */
#ifndef IWT_PLANE_H
#define IWT_PLANE_H

#include <stddef.h>

/* Rows of adjacent integers. `data` is NULL for a plane that is absent. */
typedef struct {
    char *data;
    ptrdiff_t stride;
    int rows, columns, itemsize;
} Plane;

static inline void *plane_row(const Plane *plane, int y) { return plane->data + y * plane->stride; }

#endif
