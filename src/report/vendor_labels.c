/* llot_annotate_for: the spots' labels as 10x Genomics' viewers import them. Xenium Explorer wants
 * the headings cell_id and group. Loupe Browser takes barcodes in the first column, and makes a
 * category of each further one. */
#include "llot/report.h"

#include "formats/files/output_file.h"
#include "llot/analysis.h"
#include "report/maps/spot_values.h"

/* NULL if llot_annotate has no such column. */
static const char *text_at(const llot_table *calls, size_t spot, const char *title) {
    for (size_t column = 0; column < llot_table_columns(calls); column++)
        if (strcmp(llot_table_column_name(calls, column), title) == 0)
            return llot_table_text(calls, spot, column);
    return NULL;
}

/* These files have no room for the class, so a spot that no type explains must not get one. */
static const char *group_of(const llot_table *calls, size_t spot) {
    const char *class = text_at(calls, spot, "class"), *label = text_at(calls, spot, "label");
    const bool typeless = class && (strcmp(class, "unlike") == 0 || strcmp(class, "empty") == 0);
    return typeless ? class : label && *label ? label : "unlabelled";
}

llot_status llot_annotate_for(llot_store *store, const llot_options *options, llot_table *table,
                              llot_error *error) {
    if (!option_given(options, OPTION_FORMAT))
        return FAIL(error, LLOT_ERROR_USAGE, "pass --format xenium or --format loupe");
    if (!table_path(table) || !has_extension(table_path(table), ".csv"))
        return FAIL(error, LLOT_ERROR_USAGE, "those viewers import only CSV\n  pass -o FILE.csv");
    SCOPED(release_table) llot_table *calls = NULL;
    TRY(llot_table_in_memory(&calls, error));
    TRY(llot_annotate(store, options, calls, error));
    const bool xenium = option_is(options, OPTION_FORMAT, "xenium");
    SCOPED_ARENA(scratch, &store->run.budget);
    names columns = {0};
    TRY(add_name(&columns, &scratch, xenium ? "group" : "llot", error));
    const table_layout layout = {.row_title = xenium ? "cell_id" : "Barcode",
                                 .rows = handle_names(store, LLOT_SPOTS),
                                 .columns = &columns,
                                 .is_text = (const bool[]){true}};
    TRY(table_begin(table, &layout, error));
    for (size_t spot = 0; spot < layout.rows->count; spot++) {
        TRY(table_write(table, (double[]){0}, (const char *[]){group_of(calls, spot)}, error));
        TRY(handle_row_written(store, spot, layout.rows->count, error));
    }
    return table_finish(table, error);
}
