/* The normal equations for regressing the measured counts on a design, in each group of spots.
 *
 * Spot i has a total count N_i and a row x_i of the design. Gene g's count y_ig has the mean
 * N_i x_i' r_g and a variance in proportion to N_i, so weighted least squares gives the rates r_g
 * from (sum of N_i x_i x_i') r_g = sum of x_i y_ig. */
#ifndef LLOT_ANALYSIS_STUDY_COUNT_SUMS_H
#define LLOT_ANALYSIS_STUDY_COUNT_SUMS_H

#include "query/handle.h"

typedef struct count_sums {
    size_t width;
    /* Fills a spot's row, on any thread. Spots are in input order. */
    void (*design)(const void *context, size_t spot, double *row);
    const void *context;
    const uint32_t *group_of; /* NULL puts all spots in group 0. */
    size_t first_group, groups;
    size_t most_blocks; /* Reads no more than these, evenly spaced; 0 for all. */

    double *gram;  /* groups x width x width. */
    double *sides; /* groups x genes x width. */
} count_sums;

/* The results' bytes for each group. */
size_t count_sums_bytes(const dataset *dataset, size_t width);

/* One pass over the spots' expression. The results are in `arena`. */
LLOT_MUST_USE llot_status count_sums_run(llot_store *handle, count_sums *sums, arena *arena,
                                         llot_error *error);

#endif
