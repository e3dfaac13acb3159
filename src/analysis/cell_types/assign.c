/* llot_assign: whole reference cells to spots. cell_numbers.h says how many a spot holds, its
 * proportions of which types, and auction.h which cells. */
#include "llot/analysis.h"

#include "analysis/cell_types/cell_numbers.h"
#include "analysis/cell_types/seating.h"

#include <math.h>

enum { SPOT, CELL, CELL_TYPE, COLUMNS };

typedef struct assignment {
    type_calls calls;
    uint32_t *cells_at; /* How many, for each spot in input order. */
    size_t count;
    seat *seats; /* Spot after spot, in input order. */
} assignment;

/* Each seat goes to the type that is furthest short of its due. `owed` is a row of scratch. */
static seat *lay_seats(const float *proportions, size_t types, uint32_t row, size_t count,
                       float *owed, seat *seats) {
    for (size_t type = 0; type < types; type++)
        owed[type] = proportions[type] * (float)count;
    for (size_t k = 0; k < count; k++)
        owed[leading_type(owed, types)]--;
    for (uint32_t type = 0; type < types; type++)
        for (long k = lroundf(proportions[type] * (float)count - owed[type]); k > 0; k--)
            *seats++ = (seat){.row = row, .type = type};
    return seats;
}

static llot_status lay_all_seats(const dataset *dataset, assignment *job, arena *arena,
                                 llot_error *error) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    const size_t types = job->calls.found.types.levels.count;
    for (size_t spot = 0; spot < spots; spot++)
        job->count += job->cells_at[spot];
    if (job->count == 0 || job->count >= UINT32_MAX)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "the spots would hold %zu cells in all\n  pass other --cells-per-spot",
                    job->count);
    seat *next = job->seats = NEW(arena, seat, job->count);
    float *owed = NEW(arena, float, types);
    TRY(arena_check(arena, error));
    for (size_t spot = 0; spot < spots; spot++)
        next = lay_seats(job->calls.found.proportions + spot * types, types,
                         dataset->row_of_spot[spot], job->cells_at[spot], owed, next);
    return LLOT_OK;
}

/* A seat is named by its spot and its number there, and stands at the spot's position. */
static llot_status describe_seats(const dataset *dataset, const assignment *job, arena *arena,
                                  names *rows, double *positions, llot_error *error) {
    const side *spots = &dataset->sides[SIDE_SPOTS];
    for (size_t spot = 0; spot < spots->count; spot++)
        for (uint32_t k = 1; k <= job->cells_at[spot]; k++) {
            memcpy(positions + rows->count * dataset->dimensions,
                   dataset->positions + spot * dataset->dimensions,
                   dataset->dimensions * sizeof *positions);
            char *name = arena_printf(arena, "%s.%u", name_at(&spots->names, spot), k);
            TRY(arena_check(arena, error));
            TRY(add_name(rows, arena, name, error));
            arena_release(arena, name);
        }
    return LLOT_OK;
}

static llot_status write_seats(llot_store *handle, const assignment *job, llot_table *table,
                               llot_error *error) {
    static const char *const titles[] = {"spot", "cell", "cell_type", "x", "y", "z"};
    static const bool is_text[COLUMNS + 3] = {true, true, true};
    const dataset *dataset = &handle->dataset;
    const size_t axes = dataset->dimensions;
    SCOPED_ARENA(scratch, &handle->run.budget);
    double *positions = arena_alloc(&scratch, job->count, axes * sizeof(double));
    TRY(arena_check(&scratch, error));
    names rows = {0}, columns = {0};
    TRY(describe_seats(dataset, job, &scratch, &rows, positions, error));
    for (size_t column = 0; column < COLUMNS + axes; column++)
        TRY(add_name(&columns, &scratch, titles[column], error));
    const table_layout layout = {"place",   &rows, &columns,        is_text,
                                 positions, axes,  .precise = true, .about = handle->about};
    TRY(table_begin(table, &layout, error));
    for (size_t index = 0; index < job->count; index++) {
        const seat *seat = &job->seats[index];
        const char *const texts[COLUMNS + 3] = {
            [SPOT] = name_at(handle_names(handle, LLOT_SPOTS), dataset->spot_at_row[seat->row]),
            [CELL] = name_at(handle_names(handle, LLOT_CELLS), seat->cell),
            [CELL_TYPE] = name_at(&job->calls.found.types.levels, seat->type)};
        double numbers[COLUMNS + 3] = {0};
        memcpy(numbers + COLUMNS, positions + index * axes, axes * sizeof *positions);
        TRY(table_write(table, numbers, texts, error));
        TRY(handle_row_written(handle, index, job->count, error));
    }
    return table_finish(table, error);
}

llot_status llot_assign(llot_store *store, const llot_options *options, llot_table *table,
                        llot_error *error) {
    SCOPED_ARENA(scratch, &store->run.budget);
    assignment job = {0};
    TRY(type_calls_make(store, options, &scratch, &job.calls, error));
    job.cells_at = NEW(&scratch, uint32_t, store->coupling->spots);
    TRY(arena_check(&scratch, error));
    cell_numbers_find(store, &job.calls, job.cells_at);
    TRY(lay_all_seats(&store->dataset, &job, &scratch, error));
    arena_release(&scratch, job.calls.found.proportions);
    TRY(seat_cells(store, &job.calls.found.types, job.seats, job.count, error));
    return write_seats(store, &job, table, error);
}
