#include "model/places.h"

#include "dataset/diffusion.h"
#include "model/constants.h"
#include "model/spot_records.h"

#include <math.h>
#include <string.h>

#define LEAST_SHARE 0.003F /* A cell may live where its group went unseen. */

size_t section_profiles_bytes(const dataset *dataset) {
    return dataset->sides[SIDE_SPOTS].count * (PROFILE_RANK * sizeof(int16_t) + sizeof(bool));
}

static void copy_profiles(void *context, size_t first, size_t rows, spot_reader *reader,
                          void *scratch) {
    (void)scratch;
    const section_profiles *section = context;
    for (size_t i = 0; i < rows; i++) {
        const size_t row = reader->model->dataset->row_of_spot[first + i];
        memcpy(section->profiles[row], reader->record->profiles[i], sizeof section->profiles[row]);
        section->usable[row] = reader->evidence[i].counts > 0;
    }
}

llot_status section_profiles_read(run *run, const model *model, arena *arena,
                                  section_profiles *section, llot_error *error) {
    const size_t spots = model->dataset->sides[SIDE_SPOTS].count;
    *section = (section_profiles){&model->dataset->graph,
                                  arena_alloc(arena, spots, sizeof *section->profiles),
                                  NEW(arena, bool, spots)};
    TRY(arena_check(arena, error));
    return spot_pass_run(run, model, &(spot_pass){.context = section, .visit = copy_profiles},
                         error);
}

float share_term(float share) {
    return (float)SHARE_POWER * logf(share + LEAST_SHARE);
}

typedef struct filling {
    section_profiles section;
    float *factors, *bias;
} filling;

static void fill_block(void *context, size_t first, size_t rows, spot_reader *reader,
                       void *scratch) {
    (void)scratch;
    const filling *job = context;
    const model *model = reader->model;
    const size_t rank = model->shape.rank, groups = model->shape.groups;
    for (size_t i = 0; i < rows; i++) {
        const size_t row = model->dataset->row_of_spot[first + i];
        const spot_block spot = spot_block_at(&model->states, reader->spots, i);
        float *factors = job->factors + row * (rank + groups);
        for (size_t k = 0; k < rank; k++)
            factors[k] = model->places.weights.likeness * spot.factors[k];
        for (size_t k = 0; k < groups; k++)
            factors[rank + k] = share_term(spot.shares[k]);
        job->bias[row] = job->section.usable[row]
                             ? niche_add(&model->places.niche, rank, &job->section, row,
                                         model->places.weights.niche, factors)
                             : EMPTY_BIAS;
    }
}

llot_status places_fill_factors(run *run, const model *model, float *factors, float *bias,
                                llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    filling job = {.factors = factors, .bias = bias};
    TRY(section_profiles_read(run, model, &scratch, &job.section, error));
    const spot_pass pass = {
        .phase = "reading neighbourhoods", .context = &job, .visit = fill_block};
    return spot_pass_run(run, model, &pass, error);
}

llot_status places_fill_step(budget *budget, const graph *graph, size_t spots, const double *weight,
                             sparse_rows *step, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    float *moves = NEW(&scratch, float, graph->starts[spots]); /* Gaps of 0: no edge is a border. */
    TRY(arena_check(&scratch, error));
    TRY(diffusion_from_gaps(budget, graph, spots, weight, 0, moves, error));
    step_fill(step, graph, spots, moves);
    return LLOT_OK;
}
