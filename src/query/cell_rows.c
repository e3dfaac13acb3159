#include "query/cell_rows.h"

static llot_status group_chosen(cell_rows *job, arena *arena, llot_error *error) {
    const size_t count = job->chosen->count;
    size_t *cells = NEW(arena, size_t, count);
    job->kept = arena_alloc(arena, count, job->columns.count * sizeof(double));
    TRY(arena_check(arena, error));
    for (size_t k = 0; k < count; k++)
        cells[k] = job->chosen->indices[k];
    return group_by_panel(cells, count, arena, &job->groups, error);
}

llot_status cell_rows_prepare(cell_rows *job, llot_store *handle, arena *arena, llot_error *error) {
    job->texts = NEW(arena, const char *, job->columns.count);
    TRY(arena_check(arena, error));
    job->handle = handle;
    if (job->fill_shortlist)
        return LLOT_OK;
    if (job->chosen)
        TRY(group_chosen(job, arena, error));
    job->sweep.items = job->chosen ? job->groups.count : blocks_of(job->cells->count, PANEL_WIDTH);
    job->sweep.result_bytes = PANEL_WIDTH * job->columns.count * sizeof(double);
    return sweep_prepare(&job->sweep, handle, arena, error);
}

static llot_status write_rows(const cell_rows *job, const double *rows, size_t count,
                              llot_error *error) {
    for (size_t k = 0; k < count; k++) {
        const double *row = rows + k * job->columns.count;
        for (size_t c = 0; c < job->columns.count; c++)
            if (job->is_text[c])
                job->texts[c] =
                    name_at(job->categories ? job->categories[c] : job->vocabulary, (size_t)row[c]);
        TRY(table_write(job->table, row, job->texts, error));
    }
    return LLOT_OK;
}

static llot_status fill_panel(void *context, const task *task, llot_error *error) {
    const cell_rows *job = context;
    const size_t index = job->chosen ? group_panel(&job->groups, task->item) : task->item;
    return job->fill(job, task, index, sweep_result(&job->sweep, task), error);
}

static llot_status write_panel_rows(void *context, const task *task, llot_error *error) {
    const cell_rows *job = context;
    return write_rows(job, sweep_result(&job->sweep, task),
                      block_length(job->cells->count, PANEL_WIDTH, task->item), error);
}

static llot_status keep_chosen(void *context, const task *task, llot_error *error) {
    (void)error;
    const cell_rows *job = context;
    const double *rows = sweep_result(&job->sweep, task);
    const size_t length = job->columns.count;
    for (size_t k = job->groups.starts[task->item]; k < job->groups.starts[task->item + 1]; k++) {
        const struct wanted_cell *wanted = &job->groups.cells[k];
        memcpy(job->kept + wanted->position * length, rows + wanted->cell % PANEL_WIDTH * length,
               length * sizeof *rows);
    }
    return LLOT_OK;
}

static llot_status take_rows(void *job, size_t first, size_t count, const void *rows,
                             llot_error *error) {
    (void)first;
    return write_rows(job, rows, count, error);
}

static llot_status write_shortlisted(cell_rows *job, llot_error *error) {
    const shortlist_pass pass = {job->sweep.phase,
                                 job->depth,
                                 job->sweep.scratch_bytes,
                                 job->columns.count * sizeof(double),
                                 job,
                                 job->fill_shortlist,
                                 take_rows};
    return shortlist_run(&job->handle->run, job->sweep.coupling, &pass, error);
}

llot_status cell_rows_write(cell_rows *job, llot_table *table, llot_error *error) {
    const table_layout layout = {.row_title = "cell",
                                 .rows = job->chosen ? &job->chosen->names : job->cells,
                                 .columns = &job->columns,
                                 .is_text = job->is_text,
                                 .about = job->handle->about,
                                 .categories = job->categories,
                                 .precise = job->precise};
    job->table = table;
    job->sweep.reduce_on_caller = table_needs_caller(table);
    TRY(table_begin(table, &layout, error));
    TRY(job->fill_shortlist ? write_shortlisted(job, error)
                            : sweep_run(&job->sweep, job, fill_panel,
                                        job->chosen ? keep_chosen : write_panel_rows, error));
    if (job->chosen)
        TRY(write_rows(job, job->kept, job->chosen->count, error));
    return table_finish(table, error);
}
