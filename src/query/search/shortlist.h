/* Reads every cell's column of a large coupling without visiting every pair.
 *
 * Up to a panel of cells of one state share a shortlist. It holds the best spots that a search
 * finds for each of them, and a sample of all spots that is denser where that state is likelier.
 * So the best spots are nearly all there, and sums over a column are estimates. */
#ifndef LLOT_QUERY_SEARCH_SHORTLIST_H
#define LLOT_QUERY_SEARCH_SHORTLIST_H

#include "coupling/coupling.h"

/* Some cells of one state, on their shortlist. */
typedef struct shortlist {
    size_t count;
    const uint32_t *rows;    /* In store order. */
    const float *stands_for; /* How many spots each is in place of, itself included. */
    size_t width;
    size_t cells[PANEL_WIDTH];
    double mass[PANEL_WIDTH];
    float *probabilities; /* count x PANEL_WIDTH. Under `stands_for`, a column sums to 1. */
} shortlist;

typedef struct shortlist_pass {
    const char *phase;
    size_t depth;                       /* How many best spots of each cell matter. */
    size_t scratch_bytes, result_bytes; /* For each worker, and for each cell. */
    void *context;
    /* On a worker: fills a result for each of the list's cells, one after another. */
    void (*fill)(void *context, const shortlist *list, void *scratch, void *results);
    /* On the calling thread: takes those of `count` cells from `first` on, in order. */
    llot_status (*take)(void *context, size_t first, size_t count, const void *results,
                        llot_error *error);
} shortlist_pass;

/* Whether to go by shortlists, for `depth` best spots. If so, it says so. Option: "exact". */
bool shortlists_suit(const run *run, const coupling *coupling, const llot_options *options,
                     size_t depth);

LLOT_MUST_USE llot_status shortlist_run(run *run, const coupling *coupling,
                                        const shortlist_pass *pass, llot_error *error);

#endif
