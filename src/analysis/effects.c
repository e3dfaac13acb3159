/* llot_effects: the platform map, gene by gene. */
#include "llot/analysis.h"

#include "query/handle.h"

static const char *const column_names[] = {
    "a", "b", "correlation", "r2", "spatial_mean", "spatial_sd", "cells_mean", "cells_sd"};

static llot_status write_gene(const dataset *dataset, size_t shared, double a, double b,
                              double correlation, llot_table *table, llot_error *error) {
    const side *spots = &dataset->sides[SIDE_SPOTS], *cells = &dataset->sides[SIDE_CELLS];
    const size_t in_spots = dataset->shared[SIDE_SPOTS][shared];
    const size_t in_cells = dataset->shared[SIDE_CELLS][shared];
    const double row[COUNT_OF(column_names)] = {a,
                                                b,
                                                correlation,
                                                correlation * correlation,
                                                spots->mean[in_spots],
                                                spots->spread[in_spots],
                                                cells->mean[in_cells],
                                                cells->spread[in_cells]};
    return table_write(table, row, NULL, error);
}

llot_status llot_effects(llot_store *store, const llot_options *options, llot_table *table,
                         llot_error *error) {
    (void)options;
    TRY(handle_require_coupling(store, error));
    const coupling *coupling = store->coupling;
    SCOPED_ARENA(scratch, &store->run.budget);
    double *a = NEW(&scratch, double, coupling->gene_count);
    double *b = NEW(&scratch, double, coupling->gene_count);
    double *correlation = NEW(&scratch, double, coupling->gene_count);
    TRY(arena_check(&scratch, error));
    TRY(coupling_effects(&store->run, coupling, a, b, correlation, error));

    names genes = {0}, columns = {0};
    for (size_t k = 0; k < coupling->gene_count; k++)
        TRY(add_name(&genes, &scratch, name_at(&store->shared_genes, coupling->genes[k]), error));
    for (size_t c = 0; c < COUNT_OF(column_names); c++)
        TRY(add_name(&columns, &scratch, column_names[c], error));
    const table_layout layout = {
        .row_title = "gene", .rows = &genes, .columns = &columns, .about = store->about};
    TRY(table_begin(table, &layout, error));
    for (size_t k = 0; k < coupling->gene_count; k++)
        TRY(write_gene(&store->dataset, coupling->genes[k], a[k], b[k], correlation[k], table,
                       error));
    return table_finish(table, error);
}
