#include "commands.h"
#include "show.h"

static llot_status run(invocation *call) {
    if (call->json || option_value(call, "output"))
        return run_analysis(call, llot_tiles);
    TRY(open_store(call));
    TRY(llot_table_in_memory(&call->table, &call->error));
    TRY(llot_tiles(call->store, call->options, call->table, &call->error));
    return show_table(call, call->table);
}

const command tiles_command = {
    .name = "tiles",
    .synopsis = "STORE [--sort [-]COLUMN] [--where TEST] [--top K] [--exact] [-o FILE]",
    .summary = "each tile's ranges, mass, non-zeros, bytes and codec",
    .description = "Lists the coupling's tiles with their ranges, mass, non-zeros, bytes and "
                   "codec.",
    .operands = {"STORE"},
    .options = OPTIONS({.name = "sort"}, {.name = "where"},
                       {.name = "top", .help = "keep the first K; sorts by -mass unless told"},
                       {.name = "exact", .help = "sum every entry of a sampled fit"},
                       {.name = "output", .help = "write the table to a file; - is TSV"}),
    .examples = EXAMPLES({"The five largest", "tissue.llot --sort -bytes --top 5"},
                         {"Those that hold some mass", "tissue.llot --where 'mass>1e-4'"}),
    .run = run,
};
