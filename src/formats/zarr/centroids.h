/* The centroids of a SpatialData element's instances, in the element's own coordinates. */
#ifndef LLOT_FORMATS_ZARR_CENTROIDS_H
#define LLOT_FORMATS_ZARR_CENTROIDS_H

#include "formats/arrays/hierarchy.h"

/* Weighted sums of x, y and z, since a mask gives an instance piece by piece. */
typedef struct centroid {
    double sums[3], weight;
} centroid;

typedef struct centroid_list {
    name_index instances; /* Those wanted. Numbers are spelled in full. */
    centroid *items;      /* One for each, zeros at first. */
} centroid_list;

LLOT_MUST_USE llot_status centroids_of_shapes(const hierarchy *store, const char *element,
                                              centroid_list *list, llot_error *error);
LLOT_MUST_USE llot_status centroids_of_points(const hierarchy *store, const char *element,
                                              centroid_list *list, llot_error *error);
/* `object` is the mask's array at its full resolution. */
LLOT_MUST_USE llot_status centroids_of_mask(const hierarchy *store, const char *object,
                                            centroid_list *list, llot_error *error);

#endif
