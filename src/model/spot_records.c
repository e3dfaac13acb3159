#include "model/spot_records.h"

#include "dataset/records.h"

#include <math.h>
#include <string.h>

#define BLOCKS_PER_TASK (SPOTS_PER_TASK / PANEL_WIDTH)
#define RECORD_OVERHEAD KIB /* What the database adds to a record as it reads. */

void spot_record_encode(model_shape shape, spot_block spots, const spot_evidence *evidence,
                        spot_record *record) {
    const size_t factors = PANEL_WIDTH * shape.rank, shares = PANEL_WIDTH * shape.groups;
    int16_t *codes = record->codes;
    encode_factors(spots.factors, factors, codes);
    for (size_t at = 0; at < factors; at++)
        codes[factors + at] = to_code(spots.linear[at] * LINEAR_CODES);
    for (size_t at = 0; at < shares; at++)
        codes[2 * factors + at] = to_code(-logf(spots.shares[at]) * SHARE_CODES);
    memcpy(codes + 2 * factors + shares, evidence, PANEL_WIDTH * sizeof *evidence);
}

static void decode(spot_reader *reader) {
    static const float zeros[MOST_GROUPS] = {0};
    const states *states = &reader->model->states;
    const size_t factors = PANEL_WIDTH * states->rank, groups = states->groups;
    const int16_t *codes = reader->record->codes;
    const spot_block spots = reader->spots;
    for (size_t at = 0; at < factors; at++)
        spots.factors[at] = (float)codes[at] * (1 / FACTOR_CODES);
    if (groups == 0) {
        memcpy(spots.linear, spots.factors, factors * sizeof(float));
        return;
    }
    for (size_t at = 0; at < factors; at++)
        spots.linear[at] = (float)codes[factors + at] * (1 / LINEAR_CODES);
    for (size_t at = 0; at < PANEL_WIDTH * groups; at++)
        spots.shares[at] = (float)codes[2 * factors + at] * (-1 / SHARE_CODES);
    states->kernels->exponentiate(spots.shares, groups, zeros, zeros, spots.shares);
    reader->evidence = (const void *)(codes + 2 * factors + PANEL_WIDTH * groups);
}

size_t spot_reader_bytes(const model *model) {
    const states *states = &model->states;
    return spot_record_bytes(model->shape) + 2 * RECORD_OVERHEAD +
           PANEL_WIDTH * (2 * states->rank + states->groups + score_count(states)) * sizeof(float);
}

spot_reader *spot_readers_new(const model *model, size_t count, arena *arena) {
    const states *states = &model->states;
    const size_t room = spot_record_bytes(model->shape) + RECORD_OVERHEAD;
    spot_reader *readers = NEW(arena, spot_reader, count);
    for (size_t i = 0; readers && i < count; i++)
        readers[i] = (spot_reader){.model = model,
                                   .bytes = {arena, arena_alloc(arena, room, 1), 0, room},
                                   .spots = spot_block_new(states, PANEL_WIDTH, arena),
                                   .scores = NEW(arena, float, score_panels(states) * SCORE_PANEL)};
    return arena->refused ? NULL : readers;
}

llot_status spot_reader_read(spot_reader *reader, size_t block, llot_error *error) {
    TRY(database_get(reader->model->file, KEY(SPOT_RECORD_KIND, block, 0), &reader->bytes, error));
    if (reader->bytes.size != spot_record_bytes(reader->model->shape))
        return record_is_wrong(reader->model->file, SPOT_RECORD_KIND, error);
    reader->record = (const spot_record *)(const void *)reader->bytes.bytes;
    decode(reader);
    return LLOT_OK;
}

typedef struct visiting {
    const spot_pass *pass;
    size_t spots, scratch_bytes;
    spot_reader *readers;
    unsigned char *scratch;
} visiting;

static llot_status visit_blocks(void *context, const task *task, llot_error *error) {
    const visiting *job = context;
    spot_reader *reader = &job->readers[task->worker];
    const size_t end =
        smaller((task->item + 1) * BLOCKS_PER_TASK, blocks_of(job->spots, PANEL_WIDTH));
    for (size_t block = task->item * BLOCKS_PER_TASK; block < end; block++) {
        TRY(spot_reader_read(reader, block, error));
        job->pass->visit(job->pass->context, block * PANEL_WIDTH,
                         block_length(job->spots, PANEL_WIDTH, block), reader,
                         job->scratch +
                             (job->pass->reduce ? task->slot : task->worker) * job->scratch_bytes);
    }
    return LLOT_OK;
}

static llot_status reduce_visits(void *context, const task *task, llot_error *error) {
    const visiting *job = context;
    return job->pass->reduce(job->pass->context, task->item * SPOTS_PER_TASK,
                             block_length(job->spots, SPOTS_PER_TASK, task->item),
                             job->scratch + task->slot * job->scratch_bytes, error);
}

static llot_status save_visits(void *context, llot_error *error) {
    const spot_pass *pass = ((const visiting *)context)->pass;
    return pass->checkpoint(pass->context, error);
}

llot_status spot_pass_run(run *run, const model *model, const spot_pass *wanted,
                          llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t each = blocks_of(wanted->scratch_bytes, KIB) * KIB;
    const size_t workers = pipeline_workers(run, spot_reader_bytes(model), each);
    visiting job = {wanted, model->dataset->sides[SIDE_SPOTS].count, each,
                    spot_readers_new(model, workers, &scratch),
                    arena_alloc(&scratch, pipeline_slots(workers), each)};
    TRY(arena_check(&scratch, error));
    const pass pass = {.phase = wanted->phase,
                       .unit = "spots",
                       .units_per_item = SPOTS_PER_TASK,
                       .items = blocks_of(job.spots, SPOTS_PER_TASK),
                       .workers = workers,
                       .slots = (wanted->reduce ? 1 : 4) * pipeline_slots(workers),
                       .light = !wanted->reduce,
                       .context = &job,
                       .map = visit_blocks,
                       .reduce = wanted->reduce ? reduce_visits : NULL,
                       .cursor = wanted->cursor,
                       .checkpoint = wanted->checkpoint ? save_visits : NULL};
    return pipeline_run(run, &pass, error);
}

llot_status model_read_spots(const model *model, const size_t *spots, size_t count, arena *arena,
                             spot_block *read, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const states *states = &model->states;
    spot_reader *reader = spot_readers_new(model, 1, &scratch);
    *read = (spot_block){.factors = NEW(arena, float, (count + PANEL_WIDTH) * states->rank),
                         .shares = NEW(arena, float, count * states->groups)};
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    for (size_t at = 0; at < count; at++) {
        if (at == 0 || spots[at] / PANEL_WIDTH != spots[at - 1] / PANEL_WIDTH)
            TRY(spot_reader_read(reader, spots[at] / PANEL_WIDTH, error));
        const spot_block own = spot_block_at(states, reader->spots, spots[at] % PANEL_WIDTH);
        memcpy(read->factors + at * states->rank, own.factors, states->rank * sizeof(float));
        memcpy(read->shares + at * states->groups, own.shares, states->groups * sizeof(float));
    }
    return LLOT_OK;
}

static void copy_evidence(void *evidence, size_t first, size_t rows, spot_reader *reader,
                          void *scratch) {
    (void)scratch;
    memcpy((spot_evidence *)evidence + first, reader->evidence, rows * sizeof(spot_evidence));
}

llot_status model_read_evidence(run *run, const model *model, spot_evidence *evidence,
                                llot_error *error) {
    return spot_pass_run(run, model, &(spot_pass){.context = evidence, .visit = copy_evidence},
                         error);
}

static void copy_matches(void *matches, size_t first, size_t rows, spot_reader *reader,
                         void *scratch) {
    (void)scratch;
    memcpy((float *)matches + first, reader->record->match, rows * sizeof(float));
}

llot_status model_read_matches(run *run, const model *model, float *matches, llot_error *error) {
    return spot_pass_run(run, model, &(spot_pass){.context = matches, .visit = copy_matches},
                         error);
}
