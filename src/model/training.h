/* What a model learns from: samples of both sides, the cells' groups, and what the spots' counts
 * say of those. None of it grows with the data. */
#ifndef LLOT_MODEL_TRAINING_H
#define LLOT_MODEL_TRAINING_H

#include "base/settings.h"
#include "dataset/context.h"
#include "model/mixture.h"

#define LARGEST_POOL ((size_t)16384)

typedef struct training {
    /* The caller sets these. */
    context context;
    const settings *settings;
    gene_set genes;
    const labels *types, *batches;
    bool uses_counts; /* If not, the count model has only its composition. */
    size_t most_cells;

    /* Spots that have counts, spread evenly, and the pool of cells. The cells' `tissue` are their
     * weights in this tissue. */
    sample samples[2];
    bool *usable; /* In store order: the spots that may be learned from. */
    grouping groups;
    count_model counts;
    double *balanced; /* Weights of the pool under which all groups count alike. */
} training;

/* The cells of so many genes that a pool may hold. */
size_t pool_limit(size_t genes);

/* Whether a spot shows none of the genes. */
bool is_empty(const float *values, size_t genes);

/* Whether spots are taken for single cells before their counts are seen: as the settings say, or
 * else if they lie on no lattice, as bins and printed spots do. */
LLOT_MUST_USE llot_status spots_may_be_cells(budget *budget, const dataset *dataset,
                                             spot_kind given, bool *cells, llot_error *error);

/* What it holds, and what gathering it takes besides, for a pool of so many cells. */
size_t training_bytes(const dataset *dataset, size_t genes, size_t cells);
size_t training_work_bytes(const dataset *dataset, size_t genes, size_t rank, size_t cells);

/* Fills the rest, from `arena`. */
LLOT_MUST_USE llot_status training_gather(training *training, arena *arena, llot_error *error);

/* Up to SAMPLE_LIMIT usable spots in runs of `patch`; see pick_spots. */
LLOT_MUST_USE llot_status training_sample_spots(const training *training, size_t patch,
                                                arena *arena, sample *spots, llot_error *error);

#endif
