#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, option_value(call, "format") ? llot_annotate_for : llot_annotate);
}

const command annotate_command = {
    .name = "annotate",
    .synopsis = "STORE [--labels FILE|COLUMN] [-o FILE]",
    .summary = "name each spot's cell type, and say how sure that is",
    .description = "Writes one row per spot or segmented cell: its label and that label's "
                   "probability, the same for the runner-up, and a class: single, mixed, unlike "
                   "anything in the reference, or empty.",
    .operands = {"STORE"},
    .options = OPTIONS({.name = "labels"}, {.name = "cell-batches"}, {.name = "cells-per-spot"},
                       {.name = "encoding"}, {.name = "format"}, TABLE_OUTPUT),
    .examples = EXAMPLES({"A label for every cell of a Xenium run",
                          "tissue.llot --labels cell_type --cells-per-spot 1 -o types.csv"}),
    .run = run,
};
