#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, llot_niches);
}

const command niches_command = {
    .name = "niches",
    .synopsis = "STORE [--count K] [-o FILE]",
    .summary = "group the spots by the cell types around them",
    .description = "Writes one row per spot, with its niche. All slices of a store share the "
                   "niches. To share them among stores, learn them with --cohort and --describe, "
                   "and give that table to each store as --like.",
    .operands = {"STORE"},
    .options =
        OPTIONS({.name = "count"}, {.name = "describe"}, {.name = "cohort"}, {.name = "like"},
                {.name = "labels"}, {.name = "cell-batches"}, {.name = "cells-per-spot"},
                {.name = "seed"}, {.name = "encoding"}, TABLE_OUTPUT),
    .examples = EXAMPLES({"Five niches", "tissue.llot --labels cell_type --count 5 -o niches.tsv"}),
    .run = run,
};
