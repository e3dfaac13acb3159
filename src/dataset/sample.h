/* A few thousand spots or cells, held in memory. Components and tuning are
 * learned on samples, so that their cost stops growing with the data. */
#ifndef LLOT_DATASET_SAMPLE_H
#define LLOT_DATASET_SAMPLE_H

#include "dataset/scan.h"

#define SAMPLE_LIMIT ((size_t)4096)

typedef struct sample {
    size_t count;
    size_t step; /* More than 1 in a thinned view, which has only every so many of the rows. */
    gene_set genes;
    size_t *rows;   /* In input order, rising. */
    float *values;  /* count x genes. */
    double *weight; /* Each spot's or cell's own. */
    double *total;  /* Of each row in its file. */
    double *tissue; /* Unless NULL: the weights under which moments are taken. */
} sample;

/* Takes all rows, or up to `limit` of them spread evenly through the input order, which keeps the
 * proportions of a file that is sorted by type. Cells of zero weight are passed over. */
LLOT_MUST_USE llot_status sample_draw(run *run, const dataset *dataset, side_id side,
                                      gene_set genes, size_t limit, uint64_t seed, arena *arena,
                                      sample *sample, llot_error *error);

/* Reads `count` rising `rows`, which the sample keeps. */
LLOT_MUST_USE llot_status sample_read(run *run, const dataset *dataset, side_id side,
                                      gene_set genes, size_t *rows, size_t count, arena *arena,
                                      sample *sample, llot_error *error);

/* Spots in a patch: enough that most are some steps from its rim. */
#define PATCH_SIZE ((size_t)128)

/* Picks up to `limit` of the spots that are `usable`, in store order, and returns how many. One run
 * of `patch` spots is drawn from each equal stretch of the store's space-filling curve, so neither
 * the file's order nor a lattice's period matters. `patch` divides `limit`. `spots` rise. */
size_t pick_spots(const dataset *dataset, const bool *usable, size_t limit, size_t patch,
                  uint64_t seed, size_t *spots);

/* The graph's edges among `count` rising `spots`. */
LLOT_MUST_USE llot_status edges_among(const dataset *dataset, const size_t *spots, size_t count,
                                      arena *arena, graph *edges, llot_error *error);

/* A view of at most `limit` rows. */
static inline sample sample_thinned(sample whole, size_t limit) {
    whole.step = blocks_of(whole.count, limit);
    whole.count /= whole.step;
    return whole;
}

/* The row that stands at `position` when the sample is thinned to `count` rows. */
static inline size_t sample_row(const sample *sample, size_t count, size_t position) {
    return position * sample->count / count * sample->step;
}

/* Lists the rows in an order that their values decide, so that a draw among them does not depend
 * on how the file was sorted. */
LLOT_MUST_USE llot_status sample_order(const sample *sample, arena *arena, uint32_t **order,
                                       llot_error *error);

/* Fills a weight for each row, which sum to 1: the tissue's if there are any, and else its own. */
void sample_shares(const sample *sample, double *shares);

/* Copies a block of the thinned sample, for some of its genes in its order, into PANEL_WIDTH x
 * genes `values`. Rows past the end are zero. Returns the number of real rows. */
size_t sample_block(const sample *sample, size_t count, size_t block, gene_set genes,
                    float *values);

#endif
