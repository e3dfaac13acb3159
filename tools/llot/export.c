#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, llot_export);
}

const command export_command = {
    .name = "export",
    .synopsis = "STORE [--of coupling|places] [--top K] -o FILE.{npy,mtx,h5ad}",
    .summary = "write the coupling as a matrix",
    .description = "Writes the coupling, spots by cells in input order and summing to 1. All of it "
                   "takes four bytes an entry as .npy; --top makes it sparse.",
    .operands = {"STORE"},
    .options = OPTIONS({.name = "of",
                        .argument = "coupling|places",
                        .help = "the coupling (default), or the places that locate reads, whose "
                                "columns each sum to 1"},
                       {.name = "top", .help = "keep each cell's K largest entries"},
                       {.name = "output",
                        .help = "the file to write: .npy, .mtx, .h5ad or a table",
                        .required = true},
                       {.name = "exact"}, {.name = "work-dir"}),
    .examples = EXAMPLES({"Dense, for NumPy", "tissue.llot -o coupling.npy"},
                         {"Sparse, with names", "tissue.llot --top 20 -o coupling.h5ad"}),
    .run = run,
};
