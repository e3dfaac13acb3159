#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, llot_pseudobulk);
}

const command pseudobulk_command = {
    .name = "pseudobulk",
    .synopsis = "STORE [--by FILE|COLUMN] [-o FILE]",
    .summary = "split the measured counts among the cell types",
    .description =
        "Writes one row for each cell type in each group of spots: the type, the group, "
        "the number of cells, their purity, and a whole count for every gene of the spatial file. "
        "DESeq2, edgeR and PyDESeq2 can test these counts between samples.",
    .operands = {"STORE"},
    .options = OPTIONS({.name = "by"}, {.name = "labels"}, {.name = "cell-batches"},
                       {.name = "cells-per-spot"}, {.name = "encoding"}, TABLE_OUTPUT),
    .examples = EXAMPLES({"Each type in each region of the spatial file",
                          "tissue.llot --labels cell_type --by region -o counts.tsv"}),
    .run = run,
};
