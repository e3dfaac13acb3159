/* The tree of cell types: average-linkage clustering (UPGMA) of their mean expression, less that of
 * all cells, at the distance 1 - cosine. */
#ifndef LLOT_VIEWER_TREE_H
#define LLOT_VIEWER_TREE_H

#include "scene.h"

/* Renumbers the cells' labels and their names as the tree's leaves, and gives its branches as
 * scene.h describes them. Too many types get no branches, and keep their order. */
llot_status tree_grow(invocation *call, side *cells, json_t **branches);

#endif
