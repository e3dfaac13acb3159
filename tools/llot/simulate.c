#include "commands.h"

static llot_status run(invocation *call) {
    const char *directory;
    TRY(output_path(call, &directory));
    char *summary;
    TRY(llot_simulate(directory, call->options, &summary, &call->error));
    TRY(record_members(call, summary));
    set_outcome(call, "wrote %.0f spots and %.0f cells to %s", recorded_number(call, "spots"),
                recorded_number(call, "cells"), directory);
    return LLOT_OK;
}

const command simulate_command = {
    .name = "simulate",
    .synopsis = "--n-spots M --n-cells N --n-genes Q [--n-shared D] [--seed S] -o DIR",
    .summary = "make a tissue whose truth is known",
    .description = "Writes DIR/spatial.h5ad and DIR/cells.h5ad, counts with cell types, spatial "
                   "patterns and a known platform effect, and the truth behind them.",
    .options = OPTIONS(
        {.name = "n-spots", .required = true}, {.name = "n-cells", .required = true},
        {.name = "n-genes", .required = true}, {.name = "n-shared"}, {.name = "n-types"},
        {.name = "force", .help = "replace earlier files in DIR"}, {.name = "noise"},
        {.name = "mismatch"}, {.name = "seed"},
        {.name = "output", .argument = "DIR", .help = "the directory to write", .required = true}),
    .examples = EXAMPLES(
        {"A small tissue", "--n-spots 1000 --n-cells 2000 --n-genes 200 --n-shared 50 -o tissue"}),
    .run = run,
};
