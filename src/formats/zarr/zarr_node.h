/* A Zarr store in a folder, as a hierarchy. Each group or array is a folder that JSON describes:
 * zarr.json in version 3; .zgroup or .zarray, and .zattrs, in version 2. */
#ifndef LLOT_FORMATS_ZARR_ZARR_NODE_H
#define LLOT_FORMATS_ZARR_ZARR_NODE_H

#include "base/json.h"
#include "formats/arrays/hierarchy.h"

LLOT_MUST_USE hierarchy_open_fn zarr_open;

/* Every number in this JSON is a real. It is NULL where the file does not exist. */
typedef struct zarr_node {
    arena arena;
    node_kind kind;
    bool version3;
    json_t *description, *attributes;
} zarr_node;

#define SCOPED_ZARR_NODE(name) SCOPED(zarr_node_close) zarr_node name = {0}

LLOT_MUST_USE llot_status zarr_node_read(const hierarchy *file, const char *object, zarr_node *node,
                                         llot_error *error);
void zarr_node_close(zarr_node *node);

/* Appends the names in a folder, in the order of their bytes; none if it is not a folder. */
LLOT_MUST_USE llot_status folder_entries(const char *folder, arena *arena, names *entries,
                                         llot_error *error);

/* As array_open, but one of three dimensions opens too: as a matrix whose rows are those of its
 * first chunks' planes, then those of the next chunks', and so on. */
LLOT_MUST_USE llot_status zarr_volume_open(const hierarchy *file, const char *object,
                                           stored_array *array, llot_error *error);

/* Where such a row lies in the volume. False for one that only pads a chunk. */
bool zarr_volume_row(const stored_array *array, size_t row, size_t *y, size_t *z);

/* For hierarchy_methods. */
LLOT_MUST_USE llot_status zarr_array_open(stored_array *array, const char *object,
                                          const char *field, llot_error *error);

#endif
