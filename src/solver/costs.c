#include "solver/costs.h"

#include <string.h>

enum { KEPT_NOTHING, KEPT_IN_MEMORY, KEPT_ZERO_GRADIENT, KEPT_GRADIENT, KEPT_WHOLE };

static const char *const kinds[] = {NULL, NULL, "zero-gradient", "gradient-tile", "cost-tile"};

blend mixture_blend(double uniform, const double share[static PANEL_WIDTH]) {
    blend result = {0};
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        result.first_scale[j] = (float)((1 - uniform) * share[j]);
        result.offset[j] = (float)uniform;
    }
    return result;
}

llot_status mixture_read(const mixture *mixture, const problem *problem, worker *worker,
                         size_t panel, float *values, double share[static PANEL_WIDTH],
                         llot_error *error) {
    const generation from = mixture->tiles.file ? mixture->tiles : (generation){.balanced = true};
    TRY(read_shares(from, worker, panel, share, error));
    if (from.file)
        TRY(read_tiles(from.file, TILE_KIND, problem, worker, panel, values, error));
    else
        memset(values, 0, panel_floats(problem) * sizeof *values);
    const blend with_uniform = mixture_blend(mixture->uniform, share);
    problem->kernels->blend(values, values, problem->spots, &with_uniform, values);
    return LLOT_OK;
}

bool costs_are_whole(cost_policy policy, size_t rank) {
    return policy == COSTS_STORE || rank > STORED_COST_RANK;
}

/* Rounds a strip of logits, and encodes it if there is a slot. */
static llot_status settle_strip(const costs *costs, const problem *problem, worker *worker,
                                size_t strip, float *values, slot *slot, llot_error *error) {
    const size_t rows = strip_rows(problem, strip);
    if (slot) {
        slot->costs.ends[strip] = slot->bytes.size;
        TRY(tile_encode_grid(worker->codec, values, rows, costs->step, &slot->bytes, error));
        slot->costs.ends[strip + 1] = slot->bytes.size;
    } else if (costs->step > 0) {
        float lowest, highest;
        problem->kernels->quantizer.grid_round(values, rows, costs->step, &lowest, &highest);
    }
    return LLOT_OK;
}

/* Within the paper's range of lambda2 the gradient of a large problem mostly rounds to nothing. */
static bool encodes_only_zeros(const problem *problem, const slot *slot) {
    for (size_t strip = 0; strip < problem->strips; strip++) {
        tile_header header;
        memcpy(&header, slot->bytes.bytes + slot->costs.ends[strip], sizeof header);
        if (header.planes > 0 || header.lowest != 0)
            return false;
    }
    return true;
}

llot_status costs_gradient(const costs *costs, const problem *problem, worker *worker, size_t panel,
                           const float *mixed, gradient_outputs to, llot_error *error) {
    float *const out = to.values;
    slot *const slot = to.slot;
    double *const penalty = to.penalty;
    const kernels *kernels = problem->kernels;
    double weight[PANEL_WIDTH], dots[PANEL_WIDTH] = {0};
    blend to_logits = {0};
    panel_weights(problem, panel, weight);
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        to_logits.first_scale[j] = (float)(-costs->strength * weight[j]);
    for (size_t strip = 0; strip < problem->strips; strip++) {
        const size_t first = strip * problem->tile_rows, rows = strip_rows(problem, strip);
        float *values = out ? out + strip_offset(problem, strip) : worker->tile;
        kernels->sparse_product(costs->laplacian, first, rows, mixed, values);
        if (penalty)
            kernels->column_dots(mixed + strip_offset(problem, strip), values, rows,
                                 problem->row_weight + first, dots);
        if (!out && !slot)
            continue;
        kernels->blend(values, values, rows, &to_logits, values);
        TRY(settle_strip(costs, problem, worker, strip, values, slot, error));
    }
    for (size_t j = 0; penalty && j < PANEL_WIDTH; j++)
        *penalty += weight[j] * weight[j] * dots[j];
    if (to.hand_over)
        costs->kept[panel] = KEPT_IN_MEMORY;
    if (slot)
        slot->costs.kind =
            kinds[encodes_only_zeros(problem, slot) ? KEPT_ZERO_GRADIENT : KEPT_GRADIENT];
    return LLOT_OK;
}

llot_status costs_logits(const costs *costs, const gibbs *plan, worker *worker, size_t panel,
                         const float *handed, slot *slot, logits *logits, llot_error *error) {
    const problem *problem = plan->problem;
    const unsigned char kept = costs->kept[panel];
    const bool whole = costs_are_whole(costs->policy, problem->rank);
    slot = costs->file ? slot : NULL;
    TRY(logits_of_panel(plan, panel, worker, logits, error));
    if (kept >= KEPT_GRADIENT) {
        TRY(read_tiles(costs->file, kinds[kept], problem, worker, panel, worker->spare, error));
        logits->values = worker->spare;
    } else if (kept == KEPT_IN_MEMORY) {
        logits->values = handed;
        costs->kept[panel] = KEPT_NOTHING; /* The kernel is about to take its place. */
    } else if (kept == KEPT_NOTHING && costs->laplacian) {
        double share[PANEL_WIDTH];
        TRY(mixture_read(costs->mixture, problem, worker, panel, worker->panel, share, error));
        TRY(costs_gradient(costs, problem, worker, panel, worker->panel,
                           (gradient_outputs){.values = worker->spare, .slot = whole ? NULL : slot},
                           error));
        logits->values = worker->spare;
    }
    if (!whole)
        return LLOT_OK;
    for (size_t strip = 0; kept != KEPT_WHOLE && strip < problem->strips; strip++) {
        float *values = worker->spare + strip_offset(problem, strip);
        logits_evaluate(problem, logits, strip * problem->tile_rows, strip_rows(problem, strip),
                        values);
        TRY(settle_strip(costs, problem, worker, strip, values, slot, error));
        if (slot)
            slot->costs.kind = kinds[KEPT_WHOLE];
    }
    logits->packed = NULL;
    logits->values = worker->spare;
    return LLOT_OK;
}

llot_status costs_write(costs *costs, const problem *problem, size_t panel, const slot *slot,
                        llot_error *error) {
    for (size_t kept = KEPT_ZERO_GRADIENT; kept <= KEPT_WHOLE; kept++) {
        if (slot->costs.kind != kinds[kept])
            continue;
        if (kept != KEPT_ZERO_GRADIENT)
            TRY(write_tiles(costs->file, problem, panel, slot, &slot->costs, error));
        costs->kept[panel] = (unsigned char)kept;
    }
    return LLOT_OK;
}
