#include "commands.h"

static llot_status run(invocation *call) {
    static const char *const subjects[] = {"genes",  "genes-file",  "ids",    "cell-types",
                                           "column", "convergence", "tuning", "scores"};
    size_t chosen = 0;
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        chosen += option_value(call, subjects[i]) != NULL;
    if (chosen > 1 || (chosen == 0 && !option_value(call, "types")))
        return FAIL(
            call, LLOT_ERROR_USAGE,
            "plot takes exactly one of --genes, --genes-file, --ids, --cell-types, --types, "
            "--column, --convergence, --tuning and --scores");
    if (call->operand_count == 0 && !option_value(call, "scores"))
        return FAIL(call, LLOT_ERROR_USAGE, "plot needs STORE");
    return run_drawing(call, llot_plot);
}

const command plot_command = {
    .name = "plot",
    .synopsis = "STORE (--genes A,B | --ids C1 | --cell-types | --convergence | --tuning) -o FILE",
    .summary = "draw a picture",
    .description = "Draws predicted genes beside the measured ones, a cell's probable places, the "
                   "cell types' maps, a gene within a type, your own column, the fit's convergence "
                   "or its tuning. With --scores it draws "
                   "a table from llot cv, and needs no store.",
    .operands = {"STORE"},
    .optional_operands = 1,
    .options = OPTIONS(
        {.name = "genes", .help = "draw these genes"}, {.name = "genes-file"}, {.name = "overlay"},
        {.name = "ids", .help = "draw these cells' probable places"}, {.name = "cell-types"},
        {.name = "types"}, {.name = "column"}, {.name = "convergence"}, {.name = "tuning"},
        {.name = "scores"},
        {.name = "output", .help = "the picture to write: .png, .svg or .pdf", .required = true},
        {.name = "view"}, {.name = "flip"}, {.name = "image"}, {.name = "image-scale"},
        {.name = "opacity"}, {.name = "microns-per-unit"}, {.name = "colormap"}, {.name = "limits"},
        {.name = "caption"}, {.name = "dpi"}, {.name = "scale"}, {.name = "labels"},
        {.name = "cell-batches"}, {.name = "cells-per-spot"}, {.name = "refine"},
        {.name = "keep-uniform"}, {.name = "work-dir"}),
    .examples = EXAMPLES(
        {"Two genes in one panel", "tissue.llot --genes GENE1,GENE2 --overlay -o genes.png"},
        {"The cell types, for a paper",
         "tissue.llot --cell-types --limits 0,1 --caption none -o types.pdf"}),
    .run = run,
};
