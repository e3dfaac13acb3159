#include "commands.h"

static llot_status run(invocation *call) {
    TRY(open_table(call));
    char *summary;
    TRY(resumable(call, llot_cross_validate(call->options, call->table, &summary, &call->error)));
    TRY(record_members(call, summary));
    TRY(record_table(call));
    const bool converged = json_is_true(json_object_get(call->result, "converged"));
    call->verdict = converged ? EXIT_DONE : EXIT_NOT_CONVERGED;
    set_outcome(call, "%zu held-out genes: median correlation %.3f, mean %.3f; %s",
                llot_table_rows(call->table), recorded_number(call, "median_pcc"),
                recorded_number(call, "mean_pcc"),
                converged ? "every fit converged" : "some fits did not converge");
    return LLOT_OK;
}

const command cv_command = {
    .name = "cv",
    .synopsis = "--spatial FILE --cells FILE [INPUTS] [SETTINGS] [RESOURCES] [-o FILE]",
    .summary = "measure accuracy on held-out genes",
    .description = "Predicts each shared gene from a fit that never saw it, and writes one row per "
                   "gene: Pearson and Spearman correlation and standardized RMSE against the "
                   "measured values. Gene g is in fold g mod K. Running the same command again "
                   "continues an interrupted one.",
    .groups = TAKES_INPUTS | TAKES_SETTINGS | TAKES_RESOURCES,
    .options = OPTIONS({.name = "spatial", .required = true}, {.name = "cells", .required = true},
                       {.name = "folds"}, {.name = "compare"}, {.name = "scale"}, TABLE_OUTPUT,
                       {.name = "work-dir"}),
    .examples = EXAMPLES(
        {"Five folds", "--spatial spatial.h5ad --cells cells.h5ad --folds 5 -o scores.tsv"},
        {"Test the default method against the published one",
         "--spatial spatial.h5ad --cells cells.h5ad --folds 5 --compare paper --json"}),
    .run = run,
};
