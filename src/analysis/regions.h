/* Where a cell most probably lives, and how large a region it needs, from one scan of its
 * probabilities over the spots.
 *
 * The spots are cut into compact *patches*. A *window* is a patch with those nearest to it, a
 * twentieth of its slice. The position is the mean within the most probable window, so that a cell
 * with two likely places gets one of them. The region is the fewest spots that hold REGION_MASS. */
#ifndef LLOT_ANALYSIS_REGIONS_H
#define LLOT_ANALYSIS_REGIONS_H

#include "base/numbers.h"
#include "dataset/dataset.h"

typedef struct patch {
    uint32_t slice;
    double centre[3];
    size_t window_size;
    uint32_t *window;
} patch;

typedef struct patch_map {
    const dataset *dataset;
    size_t count;
    patch *patches;
    uint32_t *patch_of_row;
} patch_map;

LLOT_MUST_USE llot_status patch_map_init(patch_map *map, const dataset *dataset, arena *arena,
                                         llot_error *error);

/* The sums of a panel of cells. */
typedef struct region_sums region_sums;

size_t region_sums_bytes(const patch_map *map);
region_sums *region_sums_start(const patch_map *map, void *memory);

/* Adds the PANEL_WIDTH cells' `probabilities` at a spot, which counts as `stands_for` spots. */
void region_sums_add(region_sums *sums, size_t row, float stands_for, const float *probabilities);

typedef struct region {
    double position[3];
    uint32_t slice;
    double spots;
} region;

/* Fills PANEL_WIDTH `regions`. */
void region_sums_finish(const region_sums *sums, region *regions);

#endif
