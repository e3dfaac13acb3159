#include "commands.h"

static llot_status run(invocation *call) {
    return run_analysis(call, llot_effects);
}

const command effects_command = {
    .name = "effects",
    .synopsis = "STORE [-o FILE]",
    .summary = "list the platform effect on each gene",
    .description = "Writes one row per fitted gene: the slope a and the intercept b of the map "
                   "from the spots' values to the cells', and how well that line fits.",
    .operands = {"STORE"},
    .options = OPTIONS(TABLE_OUTPUT),
    .examples = EXAMPLES({"For a spreadsheet", "tissue.llot -o effects.csv"}),
    .run = run,
};
