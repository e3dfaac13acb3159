/* The spots or cells that the user has picked. The parameters "spots" and "cells" describe them:
 *
 *     one:INDEX
 *     range:FIRST,END    rows or columns of the matrix
 *     labels:FIRST,END   regions of spots, or types of cells
 *     lasso:LENS,X,Y,... the nine numbers of a lens, then the corners of a polygon seen through it
 */
#ifndef LLOT_VIEWER_SELECTION_H
#define LLOT_VIEWER_SELECTION_H

#include "request.h"

/* How a map sees a side's places. */
typedef struct lens {
    double slice;      /* The only one that is seen, or -1 for all. */
    double axes[2][4]; /* The map's x and y, each as a weight for x, y and z, and an offset. */
} lens;

enum { LENS_NUMBERS = 9 };

lens lens_from(const double numbers[LENS_NUMBERS]);

/* Where an item lands. False if it is in another slice. */
bool lens_project(const lens *lens, const side *side, size_t item, double xy[2]);

typedef struct selection {
    const char *text; /* NULL if the request selects nothing on this side. */
    size_t count;
    uint32_t *groups;  /* 0 for each member, and LLOT_NO_GROUP for the rest. */
    size_t first, end; /* The labels, if it is by those; else both 0. */
} selection;

llot_status selection_read(request *request, side *side, selection *selection);

/* Fills the OTHER side's `partners` with each one's share in the selection's mass. The shares of a
 * sample of the cells are estimates, and NaN outside it. The facts are the "mass", the "highest"
 * share, and how many cells were "read" of those "wanted". */
llot_status selection_find_partners(request *request, const side *side, const selection *selection);

size_t count_grouped(const uint32_t *groups, size_t count);

#endif
