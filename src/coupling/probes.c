#include "coupling/probes.h"

#include "base/random.h"
#include "coupling/entries.h"
#include "coupling/pyramid.h"

#include <math.h>

#define PROBED_SPOTS ((size_t)512)
#define PROBED_PANELS ((size_t)4)
#define PROBED_BLOCKS ((size_t)4)

/* Runs of `length` spots or cells. The last run of a side may be shorter. */
typedef struct draw {
    size_t count;
    size_t runs[PROBED_SPOTS]; /* Rising. */
    double stands_for[PROBED_SPOTS];
} draw;

typedef struct probing {
    run *run;
    entry_request request;
    rng random;
    mass_sum *sums;
} probing;

/* Takes every run if they are no more than `wanted`. Otherwise it cuts the weight into that many
 * equal strata, and takes a run from each by its weight. */
static void draw_runs(rng *random, const double *weight, size_t items, size_t length, size_t wanted,
                      draw *drawn) {
    const size_t runs = blocks_of(items, length);
    double passed = 0, next = rng_uniform(random);
    drawn->count = 0;
    for (size_t run = 0, strata = 0; run < runs; run++) {
        double own = 0, hits = 0;
        for (size_t k = 0; k < block_length(items, length, run); k++)
            own += weight[run * length + k] * (double)wanted;
        passed += own;
        for (; strata < wanted && next < passed; hits++)
            next = (double)++strata + rng_uniform(random);
        if (runs > wanted && hits == 0)
            continue;
        drawn->runs[drawn->count] = run;
        drawn->stands_for[drawn->count++] = runs > wanted ? hits / own : 1;
    }
}

/* Leaves `count` sums in `arena`. */
static llot_status sum_entries(probing *job, entry_request request, size_t count, arena *arena,
                               llot_error *error) {
    job->sums = NEW(arena, mass_sum, count);
    TRY(arena_check(arena, error));
    request.context = job;
    return entries_visit(job->run, &request, error);
}

static void add_rows(void *context, const entry_block *block) {
    const probing *job = context;
    float sums[PANEL_WIDTH];
    job->request.model->states.kernels->row_sums(block->density, block->rows, block->cell_mass,
                                                 sums);
    for (size_t i = 0; i < block->rows; i++)
        mass_add(&job->sums[block->first + i], (double)block->spot_weight[i] * sums[i]);
}

static void sum_columns(const probing *job, const entry_block *block, double *sums) {
    job->request.model->states.kernels->column_sums(block->density, block->rows, block->spot_weight,
                                                    sums);
    for (size_t j = 0; j < block->width; j++)
        sums[j] *= block->cell_mass[j];
}

static void add_columns(void *context, const entry_block *block) {
    const probing *job = context;
    double sums[PANEL_WIDTH] = {0};
    sum_columns(job, block, sums);
    for (size_t j = 0; j < block->width; j++)
        mass_add(&job->sums[block->place * PANEL_WIDTH + j], sums[j]);
}

static void add_states(void *context, const entry_block *block) {
    const probing *job = context;
    const uint16_t *state = job->request.model->cell_state + block->first_cell;
    mass_sum *of_block = job->sums + block->first / PYRAMID_BLOCK * MOST_STATES;
    double sums[PANEL_WIDTH] = {0};
    sum_columns(job, block, sums);
    for (size_t j = 0; j < block->width; j++)
        mass_add(&of_block[state[j]], sums[j]);
}

/* Sums the drawn runs of rows against all cells. */
static llot_status sum_rows(probing *job, const draw *drawn, size_t length,
                            void (*add)(void *, const entry_block *), size_t sums_per_run,
                            arena *arena, llot_error *error) {
    const dataset *dataset = job->request.model->dataset;
    size_t *spots = NEW(arena, size_t, drawn->count * length);
    TRY(arena_check(arena, error));
    entry_request request = job->request;
    request.spots = spots;
    request.spot_count = 0;
    request.visit = add;
    for (const size_t *run = drawn->runs; run < drawn->runs + drawn->count; run++)
        for (size_t i = 0; i < block_length(job->request.spot_count, length, *run); i++)
            spots[request.spot_count++] = dataset->spot_at_row[*run * length + i];
    return sum_entries(job, request, drawn->count * sums_per_run, arena, error);
}

static llot_status probe_spots(probing *job, probe_results *results, llot_error *error) {
    SCOPED_ARENA(scratch, &job->run->budget);
    const side *spots = &job->request.model->dataset->sides[SIDE_SPOTS];
    draw drawn;
    job->request.phase = "probing spots";
    draw_runs(&job->random, spots->weight, spots->count, 1, PROBED_SPOTS, &drawn);
    TRY(sum_rows(job, &drawn, 1, add_rows, 1, &scratch, error));
    for (size_t k = 0; k < drawn.count; k++) {
        const double mass = mass_of(&job->sums[k]);
        results->mass += drawn.stands_for[k] * mass;
        results->spot_error += drawn.stands_for[k] * fabs(mass - spots->weight[drawn.runs[k]]);
    }
    return LLOT_OK;
}

static llot_status probe_cells(probing *job, probe_results *results, llot_error *error) {
    SCOPED_ARENA(scratch, &job->run->budget);
    entry_request request = job->request;
    const size_t cells = request.model->dataset->sides[SIDE_CELLS].count;
    draw drawn;
    draw_runs(&job->random, request.cell_mass, cells, PANEL_WIDTH, PROBED_PANELS, &drawn);
    request.phase = "probing cells";
    request.panels = drawn.runs;
    request.panel_count = drawn.count;
    request.visit = add_columns;
    TRY(sum_entries(job, request, drawn.count * PANEL_WIDTH, &scratch, error));
    for (size_t k = 0; k < drawn.count; k++)
        for (size_t j = 0; j < block_length(cells, PANEL_WIDTH, drawn.runs[k]); j++)
            results->cell_error +=
                drawn.stands_for[k] * fabs(mass_of(&job->sums[k * PANEL_WIDTH + j]) -
                                           request.cell_mass[drawn.runs[k] * PANEL_WIDTH + j]);
    return LLOT_OK;
}

static llot_status probe_blocks(probing *job, probe_results *results, llot_error *error) {
    SCOPED_ARENA(scratch, &job->run->budget);
    const model *model = job->request.model;
    const side *spots = &model->dataset->sides[SIDE_SPOTS];
    pyramid_level level;
    draw drawn;
    job->request.phase = "probing the pyramid";
    draw_runs(&job->random, spots->weight, spots->count, PYRAMID_BLOCK, PROBED_BLOCKS, &drawn);
    TRY(sum_rows(job, &drawn, PYRAMID_BLOCK, add_states, MOST_STATES, &scratch, error));
    TRY(pyramid_read(model, PYRAMID_BLOCK, &scratch, &level, error));
    for (size_t k = 0; k < drawn.count; k++)
        for (size_t state = 0; state < model->states.count; state++)
            results->pyramid_error +=
                drawn.stands_for[k] * fabs(mass_of(&job->sums[k * MOST_STATES + state]) -
                                           level.mass[drawn.runs[k] * level.columns + state]);
    return LLOT_OK;
}

llot_status probes_measure(run *run, const model *model, const double *cell_mass, uint64_t seed,
                           probe_results *results, llot_error *error) {
    const side *sides = model->dataset->sides;
    probing job = {.run = run,
                   .request = {.model = model,
                               .cell_mass = cell_mass,
                               .spot_count = sides[SIDE_SPOTS].count,
                               .panel_count = blocks_of(sides[SIDE_CELLS].count, PANEL_WIDTH)},
                   .random = rng_stream(seed, PROBED_SPOTS)};
    *results = (probe_results){0};
    TRY(probe_spots(&job, results, error));
    TRY(probe_cells(&job, results, error));
    return probe_blocks(&job, results, error);
}
