#include "commands.h"

static const command *const commands[] = {
    &fit_command,      &predict_command,
    &quality_command,  &report_command,
    &locate_command,   &deconvolve_command,
    &annotate_command, &assign_command,
    &niches_command,   &pseudobulk_command,
    &transfer_command, &project_command,
    &effects_command,  &export_command,
    &plot_command,     &cv_command,
    &resume_command,   &reference_command,
    &relink_command,   &detach_command,
    &simulate_command, NULL,
};

static const signpost to_inspector[] = {
    {"inspect", "llot-inspect summary STORE, or llot-inspect --help"},
    {"summary", "llot-inspect summary STORE"},
    {"info", "llot-inspect summary STORE"},
    {"history", "llot-inspect history STORE"},
    {"verify", "llot-inspect verify STORE"},
    {"spot", "llot-inspect spot STORE SPOT"},
    {"cell", "llot-inspect cell STORE CELL"},
    {0},
};

int main(int argc, char **argv) {
    static const program llot = {
        .name = "llot",
        .summary = "couple spatial-transcriptomics spots to single cells by optimal transport",
        .description = "llot couples the spots of a tissue to single cells by optimal transport. "
                       "A fit writes the coupling to a store on disk, within a bound on memory, "
                       "and the other commands read their answers from it. llot-inspect shows what "
                       "a store holds. Data goes to standard "
                       "output; progress and messages go to standard error.",
        .commands = commands,
        .signposts = to_inspector,
        .closing_line = true,
    };
    return program_main(&llot, argc, argv);
}
