#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, llot_quality);
}

const command quality_command = {
    .name = "quality",
    .synopsis = "STORE [--of genes|spots|cells|types] [-o FILE]",
    .summary = "say which genes, spots and cells can be trusted",
    .description = "For genes, writes the correlation with a measurement to expect of each "
                   "prediction, and the p and q values of its being more than noise. For spots, "
                   "how well each matches the reference, and whether no "
                   "cell explains it. For cells and types, their share of the tissue.",
    .operands = {"STORE"},
    .options =
        OPTIONS({.name = "of",
                 .argument = "genes|spots|cells|types",
                 .help = "what to describe (default: genes)"},
                {.name = "genes", .help = "these genes (default: all)"}, {.name = "genes-file"},
                {.name = "min-accuracy"}, {.name = "max-q"}, {.name = "labels"}, TABLE_OUTPUT),
    .examples = EXAMPLES({"The accuracy to expect of every gene", "tissue.llot -o genes.csv"},
                         {"The cell types that belong in the tissue", "tissue.llot --of types"}),
    .run = run,
};
