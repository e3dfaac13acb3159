#include "analysis/cell_types/spot_sizes.h"

#include "formats/text/decimal.h"
#include "import/annotations/annotation_table.h"
#include "model/training.h"

#include <math.h>

static llot_status read_numbers(llot_store *handle, const char *source, uint32_t *cells,
                                llot_error *error) {
    static const char *const titles[] = {"n cells", "cells",  "cell count", "nuclei",
                                         "count",   "counts", NULL};
    const purpose purpose = {"--cells-per-spot", "numbers of cells", 1, true, titles};
    const journal journal = {.run = &handle->run};
    const size_t spots = handle->coupling->spots;
    SCOPED_ANNOTATION_TABLE(table, &journal, &handle->dataset, SIDE_SPOTS, &purpose);
    column *column;
    TRY(annotation_table_open_column(&table, source, &column, error));
    double *numbers = NEW(&table.arena, double, spots);
    TRY(arena_check(&table.arena, error));
    TRY(annotation_table_numbers(&table, column, numbers, 1, error));
    for (size_t spot = 0; spot < spots; spot++) {
        if (numbers[spot] < 0 || numbers[spot] > MOST_CELLS_PER_SPOT ||
            numbers[spot] != floor(numbers[spot]))
            return annotation_table_fail(&table, column, spot,
                                         "the number of cells is not a whole one from 0 to 10000",
                                         error);
        cells[spot] = (uint32_t)numbers[spot];
    }
    return LLOT_OK;
}

static double mean_where_any(const uint32_t *cells, size_t spots) {
    double sum = 0, occupied = 0;
    for (size_t spot = 0; spot < spots; spot++) {
        sum += cells[spot];
        occupied += cells[spot] > 0;
    }
    return occupied > 0 ? sum / occupied : 1;
}

llot_status spot_sizes_find(llot_store *handle, const llot_options *options, arena *arena,
                            spot_sizes *sizes, llot_error *error) {
    const char *text = option_text(options, OPTION_CELLS_PER_SPOT);
    const char *told = json_text_at(json_object_get(handle->status, "settings"), "spots-are");
    *sizes = (spot_sizes){.told = strcmp(told, "cells") == 0      ? SPOTS_ARE_CELLS
                                  : strcmp(told, "mixtures") == 0 ? SPOTS_ARE_MIXTURES
                                                                  : SPOTS_UNKNOWN};
    if (!text)
        return spots_may_be_cells(&handle->run.budget, &handle->dataset, sizes->told,
                                  &sizes->cell_sized, error);
    if (!decimal_parse(text, strlen(text), '.', &sizes->mean)) {
        sizes->cells = NEW(arena, uint32_t, handle->coupling->spots);
        TRY(arena_check(arena, error));
        TRY(read_numbers(handle, text, sizes->cells, error));
        sizes->mean = mean_where_any(sizes->cells, handle->coupling->spots);
    }
    if (sizes->mean < 1 || sizes->mean > MOST_CELLS_PER_SPOT)
        return FAIL(error, LLOT_ERROR_USAGE, "--cells-per-spot %s: a mean must be from 1 to %d",
                    text, MOST_CELLS_PER_SPOT);
    sizes->cell_sized = sizes->mean < 1.5;
    sizes->told = sizes->cell_sized ? SPOTS_ARE_CELLS : SPOTS_ARE_MIXTURES;
    return LLOT_OK;
}
