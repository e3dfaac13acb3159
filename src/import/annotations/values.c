/* Reads a number for each spot or cell, such as a depth or a pseudotime. */
#include "import/annotations/annotations.h"

#include <math.h>
#include <stdio.h>

static const char *const value_titles[] = {"value", "values", NULL};

/* Infinity and text are errors; what is missing is NaN. */
static llot_status read_number(const annotation_table *table, const column *column,
                               size_t observation, double *number, llot_error *error) {
    const size_t row = annotation_table_row(table, observation);
    *number = row == NO_ROW ? NAN : column_number(column, row);
    if (isinf(*number))
        return annotation_table_fail(table, column, observation, "the value is infinite", error);
    if (row == NO_ROW || !isnan(*number) || column->numbers || !*column_text(column, row))
        return LLOT_OK;
    char problem[128];
    (void)snprintf(problem, sizeof problem, "'%.60s' is not a number", column_text(column, row));
    const llot_status status = annotation_table_fail(table, column, observation, problem, error);
    error_hint(error, "%s takes numbers, and NA for none; for categories use %s",
               table->purpose->option,
               table->side == SIDE_SPOTS ? "--spot-labels" : "deconvolve --labels");
    return status;
}

llot_status dataset_values(run *run, const dataset *dataset, side_id side, const char *source,
                           arena *arena, named_values *values, llot_error *error) {
    const journal journal = {.run = run};
    const purpose purpose = {side == SIDE_SPOTS ? "--spot-values" : "--cell-values", "values", 1,
                             true, value_titles};
    SCOPED_ANNOTATION_TABLE(table, &journal, dataset, side, &purpose);
    table.allows_gaps = true;
    column *column;
    TRY(annotation_table_open_column(&table, source, &column, error));
    const size_t count = dataset->sides[side].count;
    *values = (named_values){arena_printf(arena, "%s", *column->name ? column->name : "value"),
                             NEW(arena, double, count)};
    TRY(arena_check(arena, error));
    size_t missing = 0;
    for (size_t i = 0; i < count; i++) {
        TRY(read_number(&table, column, i, &values->numbers[i], error));
        missing += isnan(values->numbers[i]) != 0;
    }
    if (missing == count)
        return FAIL(error, LLOT_ERROR_INPUT, "%s, column %s: none of the %zu %s has a value",
                    table.path, values->name, count, side_noun(side));
    if (missing > 0)
        run_warn(run, "%s: %zu of the %zu %s have no %s, and are left out", table.path, missing,
                 count, side_noun(side), values->name);
    return LLOT_OK;
}
