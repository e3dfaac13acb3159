/* llot_verify: every checksum, and both marginals. */
#include "llot/inspect.h"

#include "coupling/probes.h"
#include "dataset/link.h"
#include "fit/references.h"
#include "inspect/summary.h"
#include "query/column_terms.h"
#include "query/sweep.h"

#include <math.h>
#include <stdio.h>

#define PROBLEMS_NAMED 100
#define PROBE_SEED UINT64_MAX /* No fit has it, so these probes are not the fit's own. */

typedef struct findings {
    json_t *problems;
    size_t count;
    size_t marginals; /* How many of them are about the marginals. */
} findings;

static llot_status add_problem(findings *found, const char *text, llot_error *error) {
    return found->count++ < PROBLEMS_NAMED ? json_push(found->problems, json_text(text), error)
                                           : LLOT_OK;
}

/* Turns damage into a finding, with the first line of its message. Other failures stay failures. */
static llot_status note_damage(findings *found, const char *place, const llot_error *failure,
                               llot_error *error) {
    if (failure->status != LLOT_ERROR_STORE) {
        *error = *failure;
        return error->status;
    }
    char text[sizeof failure->message + 256];
    (void)snprintf(text, sizeof text, "%s%.*s", place, (int)strcspn(failure->message, "\n"),
                   failure->message);
    return add_problem(found, text, error);
}

typedef struct record_check {
    const run *run;
    database *data;
    findings *found;
    record buffer;
    uint64_t records, bytes, total;
} record_check;

static llot_status check_record(void *context, record_key key, size_t size, llot_error *error) {
    record_check *check = context;
    llot_error failure;
    if (database_get(check->data, key, &check->buffer, &failure) != LLOT_OK)
        TRY(note_damage(check->found, "", &failure, error));
    check->records++;
    check->bytes += size;
    run_progress(check->run, "checking records", (double)check->bytes, (double)check->total,
                 "bytes");
    return run_poll(check->run, error);
}

/* `reference` may be NULL. */
static llot_status check_records(run *run, database *data, database *reference, findings *found,
                                 json_t *report, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    record_check check = {.run = run,
                          .found = found,
                          .buffer.arena = &scratch,
                          .total = database_file_size(data) +
                                   (reference ? database_file_size(reference) : 0)};
    database *const files[] = {data, reference, NULL};
    for (size_t i = 0; files[i]; i++) {
        llot_error failure;
        check.data = files[i];
        if (database_each(files[i], check_record, &check, &failure) != LLOT_OK)
            TRY(note_damage(found, "", &failure, error));
    }
    TRY(json_put(report, "records", json_integer((json_int_t)check.records), error));
    return json_put(report, "bytes", json_integer((json_int_t)check.bytes), error);
}

/* What one panel adds to the marginals. */
typedef struct panel_sums {
    bool damaged;
    double cell_error;
    double spots[];
} panel_sums;

typedef struct tile_check {
    sweep sweep;
    bool *damaged; /* For each panel. */
    double *spot_sums;
    double cell_error;
} tile_check;

static void sum_panel(const coupling *coupling, panel *panel, panel_sums *sums) {
    const column_terms terms = coupling_terms(coupling, panel);
    double cells[PANEL_WIDTH] = {0};
    for (size_t i = 0; i < coupling->spots; i++) {
        const float *row = add_converted_row(coupling, panel, &terms, i, cells);
        /* Several partial sums, so that the additions need not wait for each other. */
        double parts[4] = {0};
        for (size_t j = 0; j < PANEL_WIDTH; j += COUNT_OF(parts))
            for (size_t k = 0; k < COUNT_OF(parts); k++)
                parts[k] += row[j + k];
        sums->spots[i] = parts[0] + parts[1] + parts[2] + parts[3];
    }
    sums->cell_error = 0;
    for (size_t j = 0; j < panel->width; j++)
        sums->cell_error += fabs(cells[j] - terms.base[j] - terms.scale[j]);
}

static llot_status check_panel(void *context, const task *task, llot_error *error) {
    const tile_check *check = context;
    panel *panel = sweep_panel(&check->sweep, task);
    panel_sums *sums = sweep_result(&check->sweep, task);
    const llot_status status = panel_read(panel, task->item, error);
    sums->damaged = status == LLOT_ERROR_STORE;
    if (status == LLOT_OK)
        sum_panel(check->sweep.coupling, panel, sums);
    return sums->damaged ? LLOT_OK : status;
}

static llot_status add_panel(void *context, const task *task, llot_error *error) {
    (void)error;
    tile_check *check = context;
    const panel_sums *sums = sweep_result(&check->sweep, task);
    check->damaged[task->item] = sums->damaged;
    if (sums->damaged)
        return LLOT_OK;
    check->cell_error += sums->cell_error;
    for (size_t i = 0; i < check->sweep.coupling->spots; i++)
        check->spot_sums[i] += sums->spots[i];
    return LLOT_OK;
}

/* Reads a damaged panel again, tile by tile, to tell which of them are at fault. */
static llot_status name_damaged_tiles(const tile_check *check, size_t index, findings *found,
                                      llot_error *error) {
    const coupling *coupling = check->sweep.coupling;
    const size_t first = index * PANEL_WIDTH, before = found->count;
    const size_t last = first + block_length(coupling->cells, PANEL_WIDTH, index) - 1;
    char place[128];
    for (size_t strip = 0; strip < coupling->strips; strip++) {
        TRY(run_poll(check->sweep.run, error));
        llot_error failure;
        if (panel_read_strip(&check->sweep.panels[0], index, strip, &failure) == LLOT_OK)
            continue;
        (void)snprintf(place, sizeof place, "tile %zu:%zu (cells %zu to %zu): ", strip, index,
                       first, last);
        TRY(note_damage(found, place, &failure, error));
    }
    (void)snprintf(place, sizeof place, "cells %zu to %zu could not be read", first, last);
    return found->count > before ? LLOT_OK : add_problem(found, place, error);
}

static llot_status judge_marginal(const json_t *bounds, const char *side, double measured,
                                  findings *found, llot_error *error) {
    if (measured <= json_number_at(bounds, side))
        return LLOT_OK;
    found->marginals++;
    char text[128];
    (void)snprintf(text, sizeof text, "the %s' marginal is off by %.3g, past its bound of %.3g",
                   side, measured, json_number_at(bounds, side));
    return add_problem(found, text, error);
}

static llot_status judge_marginals(const llot_store *handle, probe_results measured,
                                   findings *found, json_t *report, llot_error *error) {
    TRY(json_put(report, "mass", json_finite(measured.mass), error));
    TRY(json_put(report, "spot_error", json_finite(measured.spot_error), error));
    TRY(json_put(report, "cell_error", json_finite(measured.cell_error), error));
    if (!llot_store_finished(handle))
        return LLOT_OK;
    json_t *bounds = marginal_bounds(handle);
    TRY(json_put(report, "marginal_bounds", bounds, error));
    TRY(judge_marginal(bounds, "spots", measured.spot_error, found, error));
    return judge_marginal(bounds, "cells", measured.cell_error, found, error);
}

static probe_results measure_marginals(const side *spots, const tile_check *check) {
    probe_results measured = {.cell_error = check->cell_error};
    for (size_t i = 0; i < spots->count; i++) {
        measured.mass += check->spot_sums[i];
        measured.spot_error += fabs(check->spot_sums[i] - spots->weight[i]);
    }
    return measured;
}

static llot_status check_probes(llot_store *handle, findings *found, json_t *report,
                                llot_error *error) {
    const coupling *coupling = handle->coupling;
    probe_results measured;
    llot_error failure;
    if (probes_measure(&handle->run, coupling->model, coupling->parts->problem.cell_weight,
                       PROBE_SEED, &measured, &failure) != LLOT_OK)
        return note_damage(found, "the marginals cannot be probed: ", &failure, error);
    TRY(json_put(report, "estimated", json_true(), error));
    TRY(json_put(report, "pyramid_error", json_finite(measured.pyramid_error), error));
    return judge_marginals(handle, measured, found, report, error);
}

static llot_status check_tiles(llot_store *handle, findings *found, json_t *report,
                               llot_error *error) {
    TRY(handle_require_coupling(handle, error));
    const coupling *coupling = handle->coupling;
    SCOPED_ARENA(scratch, &handle->run.budget);
    tile_check check = {
        .sweep = {.phase = "checking tiles",
                  .light = true,
                  .items = coupling->panels,
                  .result_bytes = sizeof(panel_sums) + coupling->spots * sizeof(double)},
        .damaged = NEW(&scratch, bool, coupling->panels),
        .spot_sums = NEW(&scratch, double, coupling->spots),
    };
    TRY(arena_check(&scratch, error));
    TRY(sweep_prepare(&check.sweep, handle, &scratch, error));
    TRY(sweep_run(&check.sweep, &check, check_panel, add_panel, error));
    if (!memchr(check.damaged, true, coupling->panels))
        return judge_marginals(handle,
                               measure_marginals(&handle->dataset.sides[SIDE_SPOTS], &check), found,
                               report, error);
    for (size_t index = 0; index < coupling->panels; index++)
        if (check.damaged[index])
            TRY(name_damaged_tiles(&check, index, found, error));
    return LLOT_OK;
}

static llot_status check_store(llot_store *store, bool exact, findings *found, json_t *report,
                               llot_error *error) {
    TRY(put_fit_state(store, report, error));
    TRY(check_records(&store->run, store->store->data, store->dataset.reference, found, report,
                      error));
    const coupling *coupling = store->coupling;
    const size_t tiles = coupling ? coupling->strips * coupling->panels : 0;
    TRY(json_put(report, "tiles", json_integer((json_int_t)tiles), error));
    if (coupling)
        return coupling_has_pyramid(coupling) && !exact ? check_probes(store, found, report, error)
                                                        : check_tiles(store, found, report, error);
    return llot_store_finished(store)
               ? add_problem(found, "the fit has finished, but its coupling is missing", error)
               : LLOT_OK;
}

/* It loads nothing, so it also names the damage in a store that does not open. */
static llot_status check_files(const char *path, const llot_options *options, findings *found,
                               json_t *report, llot_error *error) {
    run run;
    run_init(&run, options);
    SCOPED_ARENA(scratch, &run.budget);
    SCOPED_STORE(store);
    database *reference = NULL;
    llot_error failure;
    TRY(store_open(path, DATABASE_READ, &store, error));
    if (link_follow(store->data, &scratch, &reference, &failure) != LLOT_OK)
        TRY(note_damage(found, "", &failure, error));
    return check_records(&run, store->data, reference, found, report, error);
}

/* Without a `store`, it checks the records at `path`. */
static llot_status verify(llot_store *store, const char *path, const llot_options *options,
                          char **json, llot_error *error) {
    SCOPED_JSON(report, json_object());
    SCOPED_JSON(problems, json_array());
    findings found = {.problems = problems};
    TRY(json_put(report, "ok", json_false(), error)); /* To have it first. */
    TRY(store ? check_store(store, option_switch(options, OPTION_EXACT), &found, report, error)
              : check_files(path, options, &found, report, error));
    if (store && found.count > 0 && found.count == found.marginals &&
        json_flag_at(store->status, "marginal_error_estimated"))
        TRY(json_put(report, "needs_polish", json_true(), error));
    TRY(json_put(report, "problem_count", json_integer((json_int_t)found.count), error));
    TRY(json_put(report, "problems", json_incref(problems), error));
    TRY(json_put(report, "ok", json_boolean(found.count == 0), error));
    return json_export(report, json, error);
}

llot_status llot_verify(llot_store *store, char **json, llot_error *error) {
    return verify(store, NULL, NULL, json, error);
}

llot_status llot_verify_path(const char *path, const llot_options *options, char **json,
                             llot_error *error) {
    const bool quick = option_switch(options, OPTION_QUICK);
    if (quick && option_switch(options, OPTION_EXACT))
        return FAIL(error, LLOT_ERROR_USAGE,
                    "--quick sums no entry and --exact all of them; pass one");
    llot_store *store = NULL;
    if (!quick && !is_reference(path))
        TRY(llot_store_open(path, options, &store, error));
    const llot_status status = verify(store, path, options, json, error);
    llot_store_close(store);
    return status;
}
