#include "commands.h"
#include "ranking.h"

static llot_status run(invocation *call) {
    return run_ranking(call, LLOT_CELLS);
}

const command cell_command = {
    .name = "cell",
    .synopsis = "STORE [CELL | -] [--top K]",
    .summary = "the spots most strongly coupled to a cell",
    .description =
        "Lists a cell's spots, the strongest first, with each entry's share of the cell's "
        "mass. With - or no name it reads cells from standard input, one to a line.",
    .operands = {"STORE", "CELL"},
    .optional_operands = 1,
    .options = OPTIONS({.name = "top", .help = "spots to list (default: 10)"}),
    .examples = EXAMPLES({"The five best spots for cell 17", "tissue.llot 17 --top 5"},
                         {"Many in one process", "tissue.llot - --json < cells.txt"}),
    .run = run,
};
