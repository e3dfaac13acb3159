#include "base/numbers.h"
#include "base/random.h"
#include "pipeline/pipeline.h"
#include "support/testing.h"

#include <cblas.h>
#include <uv.h>

#define ITEMS 400
#define LANES 3

/* Folds the items into hashes that depend on their order. */
typedef struct job {
    size_t cursor, saved, checkpoints, fail_at, polls_left;
    bool fail_in_reduce;
    uint64_t slots[16], reduced, lanes[LANES];
    atomic_size_t in_flight;
    size_t window;
} job;

static llot_status map_item(void *context, const task *task, llot_error *error) {
    job *job = context;
    if (++job->in_flight > job->window || openblas_get_num_threads() != 1)
        return FAIL(error, LLOT_ERROR_USAGE, "the window or the BLAS threads are not bounded");
    rng random = rng_stream(5, task->item);
    if (rng_below(&random, 40) == 0)
        uv_sleep(1);
    if (task->item == job->fail_at && !job->fail_in_reduce)
        return FAIL(error, LLOT_ERROR_IO, "item %zu broke", task->item);
    for (size_t lane = 0; lane < LANES; lane++) {
        TRY(pipeline_enter(task, lane, error));
        job->lanes[lane] = job->lanes[lane] * 31 + task->item;
        pipeline_leave(task, lane);
    }
    job->slots[task->slot] = task->item;
    return LLOT_OK;
}

static llot_status reduce_item(void *context, const task *task, llot_error *error) {
    job *job = context;
    if (task->item == job->fail_at)
        return FAIL(error, LLOT_ERROR_IO, "item %zu broke", task->item);
    job->reduced = job->reduced * 31 + job->slots[task->slot];
    job->in_flight--;
    return LLOT_OK;
}

static llot_status save(void *context, llot_error *error) {
    job *job = context;
    job->saved = job->cursor;
    job->checkpoints++;
    return job->in_flight == 0 ? LLOT_OK : FAIL(error, LLOT_ERROR_USAGE, "tasks are under way");
}

static bool cancel_soon(void *context) {
    return ((job *)context)->polls_left-- == 0;
}

static llot_status run_job(job *job, size_t workers, bool light, double interval,
                           llot_error *error) {
    run run;
    run_init(&run, NULL);
    run.checkpoint_seconds = interval;
    run.callbacks = (callbacks){.cancel = cancel_soon, .cancel_user = job};
    job->window = pipeline_slots(workers);
    const pass pass = {.items = ITEMS,
                       .workers = workers,
                       .lanes = LANES,
                       .light = light,
                       .context = job,
                       .map = map_item,
                       .reduce = reduce_item,
                       .cursor = &job->cursor,
                       .checkpoint = save};
    return pipeline_run(&run, &pass, error);
}

static void assert_complete(const job *job) {
    uint64_t wanted = 0;
    for (size_t item = 0; item < ITEMS; item++)
        wanted = wanted * 31 + item;
    assert_int_equal(job->reduced, wanted);
    for (size_t lane = 0; lane < LANES; lane++)
        assert_int_equal(job->lanes[lane], wanted);
}

static void items_reduce_in_order_on_any_number_of_threads(void **state) {
    (void)state;
    llot_error error;
    const int blas_threads = openblas_get_num_threads();
    for (size_t trial = 0; trial < 16; trial++) {
        job job = {.fail_at = SIZE_MAX, .polls_left = SIZE_MAX};
        assert_ok(run_job(&job, 1 + trial / 2, trial % 2, 1e6, &error));
        assert_complete(&job);
        assert_int_equal(job.checkpoints, 0);
    }
    assert_int_equal(openblas_get_num_threads(), blas_threads);
}

static void a_cancelled_pass_saves_and_continues(void **state) {
    (void)state;
    llot_error error;
    job job = {.fail_at = SIZE_MAX, .polls_left = 5};
    assert_fails(run_job(&job, 3, false, 0, &error), LLOT_CANCELLED, "interrupted");
    assert_in_range(job.saved, 1, ITEMS - 1);
    assert_int_equal(job.saved, job.cursor);
    assert_ok(run_job(&job, 2, false, 0, &error));
    assert_complete(&job);
}

static void a_failure_stops_every_thread(void **state) {
    (void)state;
    llot_error error;
    for (size_t trial = 0; trial < 16; trial++) {
        job job = {.fail_at = 77, .fail_in_reduce = trial % 2, .polls_left = SIZE_MAX};
        assert_fails(run_job(&job, 1 + trial / 4, trial / 2 % 2, 1e6, &error), LLOT_ERROR_IO,
                     "77 broke");
    }
}

static llot_status feed_item(void *context, const task *task, bool *more, llot_error *error) {
    (void)error;
    *more = task->item < ITEMS;
    ((job *)context)->slots[task->slot] = SIZE_MAX;
    return LLOT_OK;
}

static void the_caller_can_feed_and_reduce(void **state) {
    (void)state;
    llot_error error;
    for (size_t trial = 0; trial < 12; trial++) {
        run run;
        run_init(&run, NULL);
        run.checkpoint_seconds = trial % 3 ? 1e6 : 0;
        job job = {.fail_at = SIZE_MAX, .window = pipeline_slots(1 + trial / 4)};
        const pass pass = {.items = SIZE_MAX,
                           .workers = 1 + trial / 4,
                           .lanes = LANES,
                           .reduce_on_caller = trial % 2,
                           .context = &job,
                           .feed = feed_item,
                           .map = map_item,
                           .reduce = reduce_item,
                           .cursor = &job.cursor,
                           .checkpoint = save};
        assert_ok(pipeline_run(&run, &pass, &error));
        assert_complete(&job);
        assert_int_equal(job.cursor, ITEMS);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(items_reduce_in_order_on_any_number_of_threads),
        cmocka_unit_test(a_cancelled_pass_saves_and_continues),
        cmocka_unit_test(the_caller_can_feed_and_reduce),
        cmocka_unit_test(a_failure_stops_every_thread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
