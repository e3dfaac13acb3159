#include "fit/pyramid_phase.h"

#include "coupling/cell_records.h"
#include "coupling/entries.h"
#include "coupling/pyramid.h"
#include "dataset/records.h"

#define PROGRESS_KIND "pyramid/progress"

typedef struct progress {
    const fit *fit;
    size_t cursor; /* Of the cells' records. */
    size_t bytes;  /* Of the pyramid's tiles, once they are all stored. */
} progress;

size_t pyramid_phase_bytes(const dataset *dataset, shape shape) {
    return larger(cell_records_bytes(dataset, shape.genes, shape.rank, shape.groups),
                  pyramid_bytes(dataset->sides[SIDE_SPOTS].count)) +
           entries_bytes(shape.rank, shape.groups) +
           dataset->sides[SIDE_CELLS].count * sizeof(double);
}

static llot_status commit_progress(const progress *done, llot_error *error) {
    database *file = done->fit->model->file;
    SCOPED_JSON(record, json_pack("{sI sI}", "cursor", (json_int_t)done->cursor, "bytes",
                                  (json_int_t)done->bytes));
    if (!record)
        return FAIL_MEMORY(error);
    TRY(database_put_json(file, PROGRESS_KIND, record, error));
    return database_commit(file, error);
}

static llot_status save_progress(void *context, llot_error *error) {
    const progress *done = context;
    TRY(commit_progress(done, error));
    TRY(database_sync(done->fit->model->file, error));
    run_checkpoint_done(done->fit->context.run);
    return LLOT_OK;
}

llot_status fit_store_pyramid(fit *fit, llot_error *error) {
    run *run = fit->context.run;
    const model *model = fit->model;
    if (model->shape.groups == 0) { /* Format 2 has no pyramid, and has estimated its own error. */
        fit->pyramid.probed.spot_error = json_number_at(model->report, "sampled_error");
        return LLOT_OK;
    }
    SCOPED_JSON(saved, NULL);
    TRY(json_load_if_any(model->file, PROGRESS_KIND, &saved, error));
    progress done = {fit, json_count_at(saved, "cursor"), json_count_at(saved, "bytes")};
    if (done.bytes == 0) {
        TRY(cell_records_write(run, model, &fit->settings, &done.cursor,
                               (saver){save_progress, &done}, error));
        TRY(commit_progress(&done, error));
        TRY(pyramid_write(run, model, &done.bytes, error));
        TRY(commit_progress(&done, error));
    }
    fit->pyramid.bytes = done.bytes;
    SCOPED_ARENA(scratch, &run->budget);
    const double *cell_mass = cell_shares(model, &scratch);
    TRY(arena_check(&scratch, error));
    return probes_measure(run, model, cell_mass, fit->settings.seed, &fit->pyramid.probed, error);
}
