#include "analysis/study/count_sums.h"

#include "dataset/expression.h"
#include "pipeline/pipeline.h"

typedef struct read_block {
    expression_reader *reader;
    size_t groups[PANEL_WIDTH]; /* From the first that is wanted; NOT_FOUND for other spots. */
    size_t end;                 /* Past the last row that is wanted. */
    double *design;
} read_block;

typedef struct summing {
    const count_sums *sums;
    const side *spots;
    size_t stride;
    read_block *slots;
} summing;

size_t count_sums_bytes(const dataset *dataset, size_t width) {
    return (dataset->sides[SIDE_SPOTS].genes.count + width) * width * sizeof(double);
}

static llot_status read_rows(void *context, const task *task, llot_error *error) {
    const summing *job = context;
    const count_sums *sums = job->sums;
    read_block *block = &job->slots[task->slot];
    const size_t index = task->item * job->stride;
    block->end = 0;
    for (size_t row = 0; row < block_length(job->spots->count, PANEL_WIDTH, index); row++) {
        const size_t spot = index * PANEL_WIDTH + row;
        const size_t group = sums->group_of ? sums->group_of[spot] : 0;
        const bool wanted = group >= sums->first_group && group < sums->first_group + sums->groups;
        block->groups[row] = wanted ? group - sums->first_group : NOT_FOUND;
        if (wanted) {
            sums->design(sums->context, spot, block->design + row * sums->width);
            block->end = row + 1;
        }
    }
    return block->end > 0 ? expression_seek(block->reader, index, error) : LLOT_OK;
}

static inline void add_scaled(double *restrict to, const double *restrict row, double scale,
                              size_t width) {
    for (size_t k = 0; k < width; k++)
        to[k] += scale * row[k];
}

static llot_status add_rows(void *context, const task *task, llot_error *error) {
    (void)error;
    const summing *job = context;
    const read_block *block = &job->slots[task->slot];
    const size_t width = job->sums->width;
    for (size_t row = 0; row < block->end; row++) {
        const sparse_row counts = expression_next_row(block->reader);
        if (block->groups[row] == NOT_FOUND)
            continue;
        const double *x = block->design + row * width;
        const double total = expression_row_total(block->reader, row);
        double *gram = job->sums->gram + block->groups[row] * width * width;
        double *sides = job->sums->sides + block->groups[row] * job->spots->genes.count * width;
        for (size_t k = 0; k < width; k++)
            add_scaled(gram + k * width, x, total * x[k], width);
        for (size_t at = 0; at < counts.count; at++)
            add_scaled(sides + counts.columns[at] * width, x, counts.values[at], width);
    }
    return LLOT_OK;
}

llot_status count_sums_run(llot_store *handle, count_sums *sums, arena *arena, llot_error *error) {
    const dataset *dataset = &handle->dataset;
    const side *spots = &dataset->sides[SIDE_SPOTS];
    const size_t row_bytes = sums->width * sizeof(double);
    sums->gram = arena_alloc(arena, sums->groups * sums->width, row_bytes);
    sums->sides = arena_alloc(arena, sums->groups * spots->genes.count, row_bytes);
    TRY(arena_check(arena, error));

    SCOPED_ARENA(scratch, &handle->run.budget);
    const size_t blocks = blocks_of(spots->count, PANEL_WIDTH);
    const size_t workers = pipeline_workers(
        &handle->run, 0, expression_reader_bytes(dataset, SIDE_SPOTS) + PANEL_WIDTH * row_bytes);
    summing job = {sums, spots, sums->most_blocks > 0 ? blocks_of(blocks, sums->most_blocks) : 1,
                   NEW(&scratch, read_block, pipeline_slots(workers))};
    TRY(arena_check(&scratch, error));
    for (size_t slot = 0; slot < pipeline_slots(workers); slot++) {
        job.slots[slot].design = arena_alloc(&scratch, PANEL_WIDTH, row_bytes);
        TRY(expression_reader_new(dataset, SIDE_SPOTS, NULL, 0, SCALE_RAW, &scratch,
                                  &job.slots[slot].reader, error));
    }
    const pass pass = {.phase = "summing counts",
                       .unit = "spots",
                       .units_per_item = PANEL_WIDTH,
                       .items = blocks_of(blocks, job.stride),
                       .workers = workers,
                       .light = true,
                       .context = &job,
                       .map = read_rows,
                       .reduce = add_rows};
    return pipeline_run(&handle->run, &pass, error);
}
