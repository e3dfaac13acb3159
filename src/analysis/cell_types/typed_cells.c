#include "analysis/cell_types/typed_cells.h"

#include "import/annotations/annotations.h"

/* A type whose batches hold no other type cannot be told from them. */
static llot_status warn_of_lone_types(llot_store *handle, const typed_cells *cells,
                                      llot_error *error) {
    const size_t count = handle->dataset.sides[SIDE_CELLS].count;
    const uint32_t *types = cells->types.codes;
    SCOPED_ARENA(scratch, &handle->run.budget);
    uint32_t *last_type = NEW(&scratch, uint32_t, cells->batches.levels.count); /* From 1. */
    bool *varied = NEW(&scratch, bool, cells->batches.levels.count);
    bool *accompanied = NEW(&scratch, bool, cells->types.levels.count);
    TRY(arena_check(&scratch, error));
    for (size_t cell = 0; cell < count; cell++) {
        const size_t batch = batch_of(&cells->batches, cell);
        if (types[cell] == NO_LABEL)
            continue;
        varied[batch] |= last_type[batch] && last_type[batch] != types[cell] + 1;
        last_type[batch] = types[cell] + 1;
    }
    for (size_t cell = 0; cell < count; cell++)
        if (types[cell] != NO_LABEL)
            accompanied[types[cell]] |= varied[batch_of(&cells->batches, cell)];
    examples lone = {0};
    for (size_t type = 0; type < cells->types.levels.count; type++)
        if (!accompanied[type])
            examples_add(&lone, name_at(&cells->types.levels, type), 4);
    if (lone.count > 0)
        run_warn(&handle->run,
                 "--cell-batches: no batch holds these types together with another, so their "
                 "batches' effects stay in them: %s",
                 lone.text);
    return LLOT_OK;
}

llot_status typed_cells_read(llot_store *handle, const llot_options *options, arena *arena,
                             typed_cells *cells, llot_error *error) {
    TRY(dataset_labels(&handle->run, &handle->dataset, SIDE_CELLS,
                       option_text(options, OPTION_LABELS), arena, &cells->types, error));
    cells->batches = handle->dataset.cell_batches;
    if (option_given(options, OPTION_CELL_BATCHES))
        TRY(labels_read(&(journal){.run = &handle->run}, &handle->dataset, OPTION_CELL_BATCHES,
                        option_text(options, OPTION_CELL_BATCHES), arena, &cells->batches, error));
    return cells->batches.levels.count > 1 ? warn_of_lone_types(handle, cells, error) : LLOT_OK;
}

llot_status typed_cells_batch_factors(llot_store *handle, const typed_cells *cells,
                                      const uint32_t *genes, size_t count, double *factors,
                                      llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const side *side = &handle->dataset.sides[SIDE_CELLS];
    batch_sums sums = batch_sums_new(cells->types.levels.count, &cells->batches, count, &scratch);
    float *values = NEW(&scratch, float, PANEL_WIDTH *count);
    expression_reader *reader;
    TRY(expression_reader_new(&handle->dataset, SIDE_CELLS, genes, count, SCALE_LINEAR, &scratch,
                              &reader, error));
    for (size_t cell = 0; cell < side->count; cell++) {
        if (cell % PANEL_WIDTH == 0) {
            TRY(run_poll(&handle->run, error));
            TRY(expression_read(reader, cell / PANEL_WIDTH, values, error));
        }
        if (cells->types.codes[cell] != NO_LABEL)
            batch_sums_add(&sums, cells->types.codes[cell], batch_of(&cells->batches, cell),
                           side->weight[cell], values + cell % PANEL_WIDTH * count);
    }
    for (size_t gene = 0; gene < count; gene++) {
        batch_factors(&sums, gene, factors + gene * sums.batches);
        TRY(run_poll(&handle->run, error));
    }
    return LLOT_OK;
}
