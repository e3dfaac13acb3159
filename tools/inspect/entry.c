#include "commands.h"
#include "queries.h"

#include <stdlib.h>

typedef struct entry {
    size_t spot, cell;
    float *value;
} entry;

static int by_cell(const void *left, const void *right) {
    const entry *a = left, *b = right;
    return (a->cell > b->cell) - (a->cell < b->cell);
}

/* The store keeps the last panel that it read, so going by cell decodes each tile only once. */
static llot_status read_entries(const queries *queries, float *values) {
    invocation *call = queries->call;
    entry entries[MAX_BATCH];
    for (size_t i = 0; i < queries->count; i++)
        entries[i] = (entry){queries->indices[0][i], queries->indices[1][i], &values[i]};
    qsort(entries, queries->count, sizeof *entries, by_cell);
    for (const entry *at = entries; at < entries + queries->count; at++)
        TRY(llot_read_coupling(call->store, &at->spot, 1, &at->cell, 1, at->value, &call->error));
    return LLOT_OK;
}

static llot_status answer(queries *queries) {
    const invocation *call = queries->call;
    float values[MAX_BATCH] = {0};
    TRY(read_entries(queries, values));
    for (size_t i = 0; i < queries->count; i++) {
        const size_t spot = queries->indices[0][i], cell = queries->indices[1][i];
        const char *spot_name = llot_store_name(call->store, LLOT_SPOTS, spot);
        const char *cell_name = llot_store_name(call->store, LLOT_CELLS, cell);
        if (call->json) {
            TRY(queries_put(queries,
                            json_pack("{s:o, s:o, s:I, s:I, s:f}", "spot",
                                      json_from_text(spot_name), "cell", json_from_text(cell_name),
                                      "spot_index", (json_int_t)spot, "cell_index",
                                      (json_int_t)cell, "value", (double)values[i])));
        } else {
            grid_text(queries->grid, spot_name);
            grid_text(queries->grid, cell_name);
            grid_number(queries->grid, values[i]);
        }
    }
    return LLOT_OK;
}

static llot_status run(invocation *call) {
    TRY(open_store(call));
    SCOPED(grid_free) grid grid = grid_new(call, 3);
    grid_text(&grid, "spot");
    grid_text(&grid, "cell");
    grid_text(&grid, "value");
    return queries_run(&(queries){.call = call,
                                  .grid = &grid,
                                  .name_count = 2,
                                  .axes = {LLOT_SPOTS, LLOT_CELLS},
                                  .batch_limit = MAX_BATCH,
                                  .answer = answer});
}

const command entry_command = {
    .name = "entry",
    .synopsis = "STORE [SPOT CELL | -]",
    .summary = "one value of the coupling",
    .description = "Shows the coupling between one spot and one cell. With - or no names it reads "
                   "pairs from standard input, one to a line, with a tab or a space between them.",
    .operands = {"STORE", "SPOT", "CELL"},
    .optional_operands = 2,
    .examples = EXAMPLES({"By index", "tissue.llot 12 345"},
                         {"Many in one process", "tissue.llot - < pairs.tsv"}),
    .run = run,
};
