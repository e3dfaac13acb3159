/* One fit from imported data to coupling, resumable at every step. */
#ifndef LLOT_FIT_PHASES_H
#define LLOT_FIT_PHASES_H

#include "coupling/probes.h"
#include "fit/plan.h"
#include "methods/trials/tuning.h"
#include "model/gene_choice.h"

/* Checkpoints hold these numbers. */
typedef enum fit_phase {
    PHASE_TUNING = 0,
    PHASE_EMBEDDING = 1,
    PHASE_SOLVING = 2,
    PHASE_STORING = 3,
    PHASE_FINISHED = 4
} fit_phase;

/* Set the first group of members, and leave the rest zero. It must not move. */
typedef struct fit {
    context context;
    settings settings;
    gene_set genes;
    genes_left_out left_out;
    plan plan;
    /* MAIN_TAG puts the result into the store's data. Any other names a fit that lives in work
     * files, and whose checkpoint no other fit will take up. A fit without one is never saved. */
    const char *tag;

    bool polishing; /* If it is sampled, passes over all pairs are to follow. */

    size_t phase;
    bool restored; /* Any checkpoint has been taken up, so that another may replace it. */
    model *model;
    database *learned; /* Its records, unless they go into the store's data. */
    tuning tuning;
    solver *solver;
    database *factors; /* The cells' factors, unless they go into the store's data. */
    struct {
        size_t bytes;
        probe_results probed;
    } pyramid; /* Of a sampled fit. */
    double seconds, clock;
} fit;

/* Settles the settings for the genes, and plans the fit; the arguments are plan_make's. */
LLOT_MUST_USE llot_status fit_plan(fit *fit, const llot_options *options, const char *directory,
                                   double reusable, bool keep, llot_error *error);

/* Afterwards the model and the solver's parts are all that is left of any size. A sampled fit
 * has no solver, and nor has one that is only to predict and has a model. */
LLOT_MUST_USE llot_status fit_run(fit *fit, llot_error *error);

void fit_close(fit *fit);

#endif
