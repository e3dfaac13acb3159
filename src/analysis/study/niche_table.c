/* Reads the niches that `llot niches --describe` wrote. */
#include "analysis/study/niche_set.h"

#include "formats/frame.h"

#include <math.h>

#define WAY_OUT "\n  pass a table from llot niches --describe, made with the same cell types"
/* Allows for proportions that a spreadsheet has rounded. */
#define SUM_TOLERANCE 0.02

static size_t line_of(const frame *frame, size_t row) {
    return frame->lines ? frame->lines[row] : row + 2;
}

static llot_status read_type(const frame *frame, const char *path, const char *type, size_t stride,
                             float *proportions, llot_error *error) {
    const column *column = frame_column(frame, type);
    if (!column || !column->numbers)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has no column '%s' of numbers" WAY_OUT, path,
                    type);
    for (size_t row = 0; row < frame->rows; row++) {
        if (!(column->numbers[row] >= 0 && column->numbers[row] <= 1 + SUM_TOLERANCE))
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s, line %zu: '%s' is not a proportion from 0 to 1" WAY_OUT, path,
                        line_of(frame, row), type);
        proportions[row * stride] = (float)column->numbers[row];
    }
    return LLOT_OK;
}

static llot_status read_names(const frame *frame, const char *path, arena *arena, names *list,
                              llot_error *error) {
    const column *niches = frame_column(frame, "niche");
    if (!niches || !niches->codes)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has no column 'niche' of names" WAY_OUT, path);
    for (size_t row = 0; row < frame->rows; row++) {
        bool unusable = *column_text(niches, row) == '\0';
        for (size_t before = 0; before < row; before++)
            unusable |= niches->codes[before] == niches->codes[row];
        if (unusable)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s, line %zu: the niche's name is missing or repeated", path,
                        line_of(frame, row));
    }
    return column_names(niches, frame->rows, arena, list, error);
}

llot_status niche_set_read(run *run, const char *path, const names *types, arena *arena,
                           niche_set *niches, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    frame frame;
    TRY(frame_read(run, path, NULL, &scratch, &frame, error));
    if (frame.rows == 0 || frame.rows > MOST_NICHES)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has %zu rows, and not from 1 to %zu" WAY_OUT, path,
                    frame.rows, MOST_NICHES);
    *niches = (niche_set){.types = types->count,
                          .centres = arena_alloc(arena, frame.rows, types->count * sizeof(float))};
    TRY(arena_check(arena, error));
    for (size_t type = 0; type < types->count; type++)
        TRY(read_type(&frame, path, name_at(types, type), types->count, niches->centres + type,
                      error));
    for (size_t row = 0; row < frame.rows; row++) {
        float *centre = niches->centres + row * types->count, total = 0;
        for (size_t type = 0; type < types->count; type++)
            total += centre[type];
        if (fabsf(total - 1) > SUM_TOLERANCE)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s, line %zu: the store's types add up to %.3g, and not to 1" WAY_OUT,
                        path, line_of(&frame, row), total);
        for (size_t type = 0; type < types->count; type++)
            centre[type] = sqrtf(centre[type] / total);
    }
    return read_names(&frame, path, arena, &niches->names, error);
}
