#include "analysis/spill.h"

#include <string.h>

/* Reading more rows at once would only make the reads longer, and they are long enough. */
#define LARGEST_CHUNK (128 * MIB)

llot_status spill_open(spill *spill, llot_store *handle, const llot_options *options,
                       size_t columns, size_t band_width, llot_error *error) {
    spill->handle = handle;
    spill->rows = handle->coupling->spots;
    spill->columns = columns;
    spill->band_width = band_width;
    return scratch_file_open(&spill->file, options, spill->rows * columns * sizeof(float), error);
}

static size_t width_of(const spill *spill, size_t band) {
    return block_length(spill->columns, spill->band_width, band);
}

static uint64_t offset_of(const spill *spill, size_t band, size_t row) {
    return (band * spill->band_width * spill->rows + row * width_of(spill, band)) * sizeof(float);
}

llot_status spill_put(const spill *spill, size_t band, const float *values, size_t stride,
                      float *stage, llot_error *error) {
    const uint32_t *row_of_spot = spill->handle->dataset.row_of_spot;
    const size_t width = width_of(spill, band);
    const size_t step = spill_stage_size(spill->band_width) / width;
    for (size_t first = 0; first < spill->rows; first += step) {
        const size_t count = smaller(step, spill->rows - first);
        for (size_t i = 0; i < count; i++)
            memcpy(stage + i * width, values + row_of_spot[first + i] * stride,
                   width * sizeof *stage);
        TRY(scratch_file_write(&spill->file, offset_of(spill, band, first), stage,
                               count * width * sizeof *stage, error));
    }
    return LLOT_OK;
}

/* Some consecutive rows, still band after band. */
typedef struct chunk {
    size_t first, count;
    float *values;
} chunk;

static float *band_in(const spill *spill, const chunk *chunk, size_t band) {
    return chunk->values + band * spill->band_width * chunk->count;
}

static llot_status read_chunk(const spill *spill, const chunk *chunk, llot_error *error) {
    for (size_t band = 0; band < blocks_of(spill->columns, spill->band_width); band++) {
        TRY(run_poll(&spill->handle->run, error));
        TRY(scratch_file_read(&spill->file, offset_of(spill, band, chunk->first),
                              band_in(spill, chunk, band),
                              chunk->count * width_of(spill, band) * sizeof(float), error));
    }
    return LLOT_OK;
}

static void gather_row(const spill *spill, const chunk *chunk, size_t index, float *row) {
    for (size_t band = 0; band < blocks_of(spill->columns, spill->band_width); band++) {
        const size_t width = width_of(spill, band);
        memcpy(row + band * spill->band_width, band_in(spill, chunk, band) + index * width,
               width * sizeof *row);
    }
}

llot_status spill_write_table(const spill *spill, const table_layout *layout, llot_table *table,
                              llot_error *error) {
    run *run = &spill->handle->run;
    SCOPED_ARENA(scratch, &run->budget);
    float *row = NEW(&scratch, float, spill->columns);
    const size_t room = smaller(budget_spare(&run->budget) / 2, LARGEST_CHUNK);
    const size_t step = smaller(larger(room / (spill->columns * sizeof *row), 1), spill->rows);
    chunk chunk = {.values = arena_alloc(&scratch, step, spill->columns * sizeof(float))};
    TRY(arena_check(&scratch, error));

    TRY(table_begin(table, layout, error));
    for (size_t spot = 0; spot < spill->rows; spot++) {
        if (spot % step == 0) {
            chunk.first = spot;
            chunk.count = smaller(step, spill->rows - spot);
            TRY(read_chunk(spill, &chunk, error));
        }
        gather_row(spill, &chunk, spot - chunk.first, row);
        TRY(table_write_floats(table, row, error));
        TRY(handle_row_written(spill->handle, spot, spill->rows, error));
    }
    return table_finish(table, error);
}
