#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, llot_transfer);
}

const command transfer_command = {
    .name = "transfer",
    .synopsis = "STORE (--spot-labels FILE|COLUMN | --spot-values FILE|COLUMN) [-o FILE]",
    .summary = "carry the spots' labels or numbers over to the cells",
    .description =
        "Gives each cell a label of the spots, such as a cortical layer. Writes one row "
        "per cell: the label, its confidence, and each label's probability. With --spot-values it "
        "writes the number to expect for the cell, and its standard deviation.",
    .operands = {"STORE"},
    .options =
        OPTIONS({.name = "spot-labels"}, {.name = "spot-values"}, {.name = "refine"},
                {.name = "keep-uniform"}, {.name = "encoding"}, {.name = "exact"}, TABLE_OUTPUT),
    .examples = EXAMPLES({"Labels from a column of the spatial file",
                          "tissue.llot --spot-labels region -o regions.tsv"}),
    .run = run,
};
