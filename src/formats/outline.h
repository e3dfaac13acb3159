/* The centroid of a point, or of polygons that may have holes, from their vertices one by one. */
#ifndef LLOT_FORMATS_OUTLINE_H
#define LLOT_FORMATS_OUTLINE_H

#include <stdbool.h>
#include <stddef.h>

/* All zeros is an empty one. */
typedef struct outline {
    /* Sums are taken about the first vertex, so that large coordinates lose no digits. */
    size_t vertices;
    double origin[2], vertex_sums[2], moments[2], area;
    /* The ring that is being added. */
    size_t ring_vertices;
    double first[2], last[2], ring_moments[2], ring_area;
} outline;

void outline_add_vertex(outline *shape, double x, double y);

/* A ring may run either way round, and need not repeat its first vertex. */
void outline_end_ring(outline *shape, bool is_hole);

/* The centre of its area; without any, the mean of its vertices; without those, NaN. */
void outline_centroid(const outline *shape, double centre[2]);

#endif
