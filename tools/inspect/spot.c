#include "commands.h"
#include "ranking.h"

static llot_status run(invocation *call) {
    return run_ranking(call, LLOT_SPOTS);
}

const command spot_command = {
    .name = "spot",
    .synopsis = "STORE [SPOT | -] [--top K]",
    .summary = "the cells most strongly coupled to a spot",
    .description =
        "Lists a spot's cells, the strongest first, with each entry's share of the spot's "
        "mass and the cell's type. With - or no name it reads spots from standard input, one to a "
        "line.",
    .operands = {"STORE", "SPOT"},
    .optional_operands = 1,
    .options = OPTIONS({.name = "top", .help = "cells to list (default: 10)"}, {.name = "labels"}),
    .examples = EXAMPLES({"The five best cells for spot 17", "tissue.llot 17 --top 5"},
                         {"Many in one process", "tissue.llot - --json < spots.txt"}),
    .run = run,
};
