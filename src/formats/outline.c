#include "formats/outline.h"

#include <math.h>

/* The shoelace formula: each edge adds the triangle that it makes with the origin. */
static void add_edge(outline *shape, const double to[2]) {
    const double *from = shape->last, triangle = (from[0] * to[1] - to[0] * from[1]) / 2;
    shape->ring_area += triangle;
    for (size_t axis = 0; axis < 2; axis++) {
        shape->ring_moments[axis] += triangle * (from[axis] + to[axis]) / 3;
        shape->last[axis] = to[axis];
    }
}

void outline_add_vertex(outline *shape, double x, double y) {
    double vertex[2] = {x, y};
    for (size_t axis = 0; axis < 2; axis++) {
        if (shape->vertices == 0)
            shape->origin[axis] = vertex[axis];
        shape->vertex_sums[axis] += vertex[axis] -= shape->origin[axis];
        if (shape->ring_vertices == 0)
            shape->first[axis] = shape->last[axis] = vertex[axis];
    }
    shape->vertices++;
    shape->ring_vertices++;
    add_edge(shape, vertex);
}

void outline_end_ring(outline *shape, bool is_hole) {
    add_edge(shape, shape->first);
    const double sign = (shape->ring_area < 0) == is_hole ? 1 : -1;
    shape->area += sign * shape->ring_area;
    for (size_t axis = 0; axis < 2; axis++) {
        shape->moments[axis] += sign * shape->ring_moments[axis];
        shape->ring_moments[axis] = 0;
    }
    shape->ring_area = 0;
    shape->ring_vertices = 0;
}

void outline_centroid(const outline *shape, double centre[2]) {
    for (size_t axis = 0; axis < 2; axis++)
        centre[axis] = shape->vertices == 0 ? NAN
                       : shape->area > 0 ? shape->origin[axis] + shape->moments[axis] / shape->area
                                         : shape->origin[axis] +
                                               shape->vertex_sums[axis] / (double)shape->vertices;
}
