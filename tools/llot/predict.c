#include "commands.h"

static llot_status run(invocation *call) {
    if (option_value(call, "genes") && option_value(call, "genes-file"))
        return FAIL(call, LLOT_ERROR_USAGE, "give --genes or --genes-file, not both");
    return run_analysis(call, llot_predict);
}

const command predict_command = {
    .name = "predict",
    .synopsis =
        "STORE [--genes A,B | --genes-file FILE] [--scale log|linear] [--by-type] [-o FILE]",
    .summary = "predict genes at every spot",
    .description =
        "Predicts any gene of the cells' file, measured in space or not, from the "
        "cells that resemble each spot, on their scale. Writes one row per spot and one column "
        "per gene, or with --by-type a column GENE:TYPE for each gene in each cell type. "
        "That shows the reference's cells, and cannot show a change in the sample. A gene that the "
        "cells give no evidence for comes out nearly flat.",
    .operands = {"STORE"},
    .options =
        OPTIONS({.name = "genes", .help = "these genes (default: all)"}, {.name = "genes-file"},
                {.name = "min-accuracy"}, {.name = "max-q"}, {.name = "interval"}, {.name = "mean"},
                {.name = "scale"}, {.name = "by-type"},
                {.name = "labels", .help = "the cells' types, for --by-type"},
                {.name = "cell-batches", .help = "each cell's donor or batch, for --by-type"},
                {.name = "cell-values"}, {.name = "encoding"}, TABLE_OUTPUT, {.name = "work-dir"}),
    .examples = EXAMPLES({"Two genes, as a table", "tissue.llot --genes GENE1,GENE2"},
                         {"Every gene, for scanpy", "tissue.llot -o predicted.h5ad"}),
    .run = run,
};
