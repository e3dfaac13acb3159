#include "commands.h"
#include "show.h"

#include <stdlib.h>
#include <string.h>

static llot_status read_index(invocation *call, size_t operand, size_t *index) {
    const char *text = call->operands[operand];
    if (!*text || text[strspn(text, "0123456789")])
        return FAIL(call, LLOT_ERROR_USAGE, "%s is a whole number from 0, not '%s'",
                    call->command->operands[operand], text);
    *index = strtoull(text, NULL, 10);
    return LLOT_OK;
}

static llot_status run(invocation *call) {
    size_t row, column;
    TRY(read_index(call, 1, &row));
    TRY(read_index(call, 2, &column));
    const bool for_people = !call->json && !option_value(call, "output");
    TRY(for_people ? llot_table_in_memory(&call->table, &call->error) : open_table(call));
    TRY(open_store(call));
    char *statistics;
    TRY(llot_tile(call->store, row, column, call->options, call->table, &statistics, &call->error));
    TRY(record_members(call, statistics));
    if (!for_people)
        return record_table(call);
    show_members(call, call->result);
    output_print(&call->output, "\n");
    return show_table(call, call->table);
}

const command tile_command = {
    .name = "tile",
    .synopsis = "STORE ROW COLUMN [--matrix coupling|cost] [-o FILE]",
    .summary = "one tile's statistics and values",
    .description = "Shows the statistics and the values of the tile at ROW and COLUMN of the grid, "
                   "both counted from 0.",
    .operands = {"STORE", "ROW", "COLUMN"},
    .options = OPTIONS({.name = "matrix"},
                       {.name = "output", .help = "write only the values to a file; - is TSV"}),
    .examples = EXAMPLES({"The first tile's costs", "tissue.llot 0 0 --matrix cost -o costs.tsv"}),
    .run = run,
};
