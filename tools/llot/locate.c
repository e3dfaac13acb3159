#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, llot_locate);
}

const command locate_command = {
    .name = "locate",
    .synopsis = "STORE [--ids C1,C2] [--top K] [--by-label] [-o FILE]",
    .summary = "find each cell's most probable places",
    .description = "Writes one row per cell: its most probable spots, its likeliest position, the "
                   "size of its 90 % region, its "
                   "entropy, and its specificity beside a random baseline. With --by-label it "
                   "writes one row per spot and one column per cell type instead.",
    .operands = {"STORE"},
    .options = OPTIONS({.name = "ids", .help = "these cells (default: all)"},
                       {.name = "top", .help = "spots to list for each cell (default: 3)"},
                       {.name = "by-label"}, {.name = "labels"}, {.name = "keep-uniform"},
                       {.name = "seed", .help = "seed of the random baseline"}, {.name = "exact"},
                       TABLE_OUTPUT),
    .examples = EXAMPLES({"Five spots for every cell", "tissue.llot --top 5 -o places.tsv"},
                         {"A map for each cell type", "tissue.llot --by-label -o maps.h5ad"}),
    .run = run,
};
