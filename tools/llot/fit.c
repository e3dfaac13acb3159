#include "commands.h"

#include <string.h>

llot_status resumable(invocation *call, llot_status status) {
    if (status != LLOT_CANCELLED || option_value(call, "dry-run"))
        return status;
    return FAIL(call, LLOT_CANCELLED, "%s\n  to resume from the last checkpoint, run %s",
                call->error.message,
                option_value(call, "force") ? "this again without --force" : "this again");
}

static void describe_verdict(const json_t *verdict, char *text, size_t size) {
    const double correlation = json_number_value(json_object_get(verdict, "correlation"));
    const double explained = json_number_value(json_object_get(verdict, "explained_variance"));
    const bool informative = json_is_true(json_object_get(verdict, "informative"));
    const char *failure = json_is_true(json_object_get(verdict, "beats_chance"))
                              ? ", BUT THE REFERENCE DOES NOT MATCH"
                              : ", NO BETTER THAN CHANCE";
    if (verdict)
        (void)snprintf(text, size,
                       "; held-out genes%s: r = %.2f, %.0f%% of their variance explained%s",
                       json_object_get(verdict, "of") ? ", by a quick default fit" : "",
                       correlation, 100 * explained, informative ? "" : failure);
}

static void describe_places(const json_t *places, char *text, size_t size) {
    const json_t *bits = json_object_get(places, "bits");
    if (json_is_number(bits))
        (void)snprintf(text, size, "; places: %.2f bits on hidden spots", json_number_value(bits));
}

llot_status run_fitting(invocation *call, fitting_fn *fitting, const char *store) {
    char *summary;
    TRY(resumable(call, fitting(store, call->options, &summary, &call->error)));
    TRY(record_members(call, summary));
    const double spots = recorded_number(call, "spots"), cells = recorded_number(call, "cells");
    if (option_value(call, "dry-run")) {
        set_outcome(call, "planned %.0f spots x %.0f cells and wrote nothing", spots, cells);
        return LLOT_OK;
    }
    const bool converged = json_is_true(json_object_get(call->result, "converged"));
    call->verdict = converged ? EXIT_DONE : EXIT_NOT_CONVERGED;
    const double marginal = recorded_number(call, "marginal_error");
    char verdict[220] = "";
    describe_verdict(json_object_get(call->result, "verdict"), verdict, sizeof verdict);
    describe_places(json_object_get(call->result, "places"), verdict + strlen(verdict),
                    sizeof verdict - strlen(verdict));
    if (json_is_true(json_object_get(call->result, "marginal_error_estimated")))
        set_outcome(call, "%.0f spots x %.0f cells %s on samples, estimated marginal error %.2g%s",
                    spots, cells, converged ? "solved" : "did not converge", marginal, verdict);
    else
        set_outcome(call, "%.0f spots x %.0f cells %s in %.0f passes, marginal error %.2g%s", spots,
                    cells, converged ? "converged" : "did not converge",
                    recorded_number(call, "passes"), marginal, verdict);
    return record_value(call, "store", json_from_text(store));
}

static llot_status run(invocation *call) {
    const char *store = NULL;
    if (option_value(call, "output"))
        TRY(output_path(call, &store));
    else if (!option_value(call, "dry-run"))
        return FAIL(call, LLOT_ERROR_USAGE, "fit needs -o STORE, the directory to write");
    return run_fitting(call, llot_fit, store);
}

const command fit_command = {
    .name = "fit",
    .synopsis = "--spatial FILE --cells FILE [INPUTS] [SETTINGS] [RESOURCES] -o STORE",
    .summary = "couple spots to cells, and write a store",
    .description = "Reads both inputs, prints its plan, fits the coupling and writes it to STORE. "
                   "Inputs may be .h5ad, 10x .h5, loom, Space Ranger, Xenium or Matrix Market "
                   "folders, or delimited text. Running the same command again continues an "
                   "interrupted fit; a store of other inputs or settings is refused.",
    .groups = TAKES_INPUTS | TAKES_SETTINGS | TAKES_RESOURCES,
    .options =
        OPTIONS({.name = "spatial", .required = true}, {.name = "cells", .required = true},
                {.name = "output",
                 .argument = "STORE",
                 .help = "the directory to write (required, except for a dry run)"},
                {.name = "force"}, {.name = "dry-run"}, {.name = "polish"}, {.name = "work-dir"}),
    .usual =
        OPTIONS({.name = "spatial"}, {.name = "cells"}, {.name = "output"}, {.name = "coords"},
                {.name = "labels"}, {.name = "cell-batches"}, {.name = "slices"}, {.name = "layer"},
                {.name = "memory"}, {.name = "threads"}, {.name = "dry-run"}, {.name = "force"}),
    .examples = EXAMPLES(
        {"Fit with the defaults, and keep the cells' types",
         "--spatial spatial.h5ad --cells cells.h5ad --labels cell_type -o tissue.llot"},
        {"See what the published method would need within 1 GiB",
         "--spatial spatial.h5ad --cells cells.h5ad --method paper --memory 1G --dry-run"}),
    .run = run,
};
