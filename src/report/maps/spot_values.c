#include "report/maps/spot_values.h"

#include "analysis/cell_types/calls.h"
#include "analysis/quality.h"
#include "base/order.h"
#include "report/drawing/axes.h"

#include <math.h>

/* The arrays of one batch are spots x genes, with the spots in store order if predicted and in
 * input order if measured. */
typedef struct gene_batch {
    const uint32_t *genes;
    size_t count, measured_count;
    float *predicted, *measured;
} gene_batch;

typedef struct gene_walk {
    llot_store *handle;
    expression_scale scale;
    const uint32_t *shared_index;
    bool *fitted;                /* By shared gene. */
    float *predicted, *measured; /* One gene's values. */
    gene_visitor *visit;
    void *context;
} gene_walk;

static short_text correlation_text(double correlation) {
    return number_text(round(100 * correlation) / 100, 2);
}

const char *describe_prediction(const gene_field *gene, arena *arena) {
    if (isfinite(gene->held_out))
        return arena_printf(arena, "predicted; r = %s when held out",
                            correlation_text(gene->held_out).text);
    if (gene->measured)
        return "predicted; used in the fit";
    if (isfinite(gene->expected))
        return arena_printf(arena, "predicted, not measured; expected r = %s",
                            correlation_text(gene->expected).text);
    return "predicted; not measured in space";
}

uint32_t *shared_index_of_genes(const dataset *dataset, arena *arena) {
    const size_t genes = dataset->sides[SIDE_CELLS].genes.count;
    uint32_t *index = NEW(arena, uint32_t, genes);
    if (!index)
        return NULL;
    for (size_t gene = 0; gene < genes; gene++)
        index[gene] = NOT_SHARED;
    for (size_t shared = 0; shared < dataset->shared_count; shared++)
        index[dataset->shared[SIDE_CELLS][shared]] = (uint32_t)shared;
    return index;
}

static llot_status read_measured(const gene_walk *walk, gene_batch *batch, arena *arena,
                                 llot_error *error) {
    const dataset *dataset = &walk->handle->dataset;
    SCOPED_ARENA(scratch, arena->budget);
    uint32_t *genes = NEW(&scratch, uint32_t, batch->count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < batch->count; k++) {
        const uint32_t shared = walk->shared_index[batch->genes[k]];
        if (shared != NOT_SHARED)
            genes[batch->measured_count++] = dataset->shared[SIDE_SPOTS][shared];
    }
    const size_t blocks = blocks_of(dataset->sides[SIDE_SPOTS].count, PANEL_WIDTH);
    const size_t block_values = PANEL_WIDTH * batch->measured_count;
    batch->measured = arena_alloc(arena, blocks, block_values * sizeof(float));
    TRY(arena_check(arena, error));
    if (batch->measured_count == 0)
        return LLOT_OK;

    expression_reader *reader;
    TRY(expression_reader_new(dataset, SIDE_SPOTS, genes, batch->measured_count, walk->scale,
                              &scratch, &reader, error));
    for (size_t block = 0; block < blocks; block++) {
        TRY(run_poll(&walk->handle->run, error));
        TRY(expression_read(reader, block, batch->measured + block * block_values, error));
    }
    return LLOT_OK;
}

static double correlation_of(const float *first, const float *second, size_t count) {
    double first_mean = 0, second_mean = 0;
    for (size_t i = 0; i < count; i++) {
        first_mean += first[i];
        second_mean += second[i];
    }
    first_mean /= (double)count;
    second_mean /= (double)count;
    double cross = 0, first_squares = 0, second_squares = 0;
    for (size_t i = 0; i < count; i++) {
        const double a = first[i] - first_mean, b = second[i] - second_mean;
        cross += a * b;
        first_squares += a * a;
        second_squares += b * b;
    }
    return first_squares * second_squares > 0 ? cross / sqrt(first_squares * second_squares) : 0;
}

static llot_status visit_batch(const gene_walk *walk, gene_batch batch, llot_error *error) {
    llot_store *handle = walk->handle;
    const dataset *dataset = &handle->dataset;
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    SCOPED_ARENA(scratch, &handle->run.budget);
    if (handle->coupling) {
        batch.predicted = arena_alloc(&scratch, spots, batch.count * sizeof(float));
        TRY(arena_check(&scratch, error));
        TRY(coupling_predict(&handle->run, handle->coupling, batch.genes, batch.count, walk->scale,
                             batch.predicted, error));
    }
    gene_accuracy *accuracy = NULL;
    if (handle->coupling && handle->coupling->model) {
        accuracy = NEW(&scratch, gene_accuracy, batch.count);
        TRY(arena_check(&scratch, error));
        TRY(genes_accuracy(handle, batch.genes, batch.count, accuracy, error));
    }
    TRY(read_measured(walk, &batch, &scratch, error));

    for (size_t k = 0, measured = 0; k < batch.count; k++) {
        TRY(run_poll(&handle->run, error));
        const uint32_t shared = walk->shared_index[batch.genes[k]];
        gene_field gene = {.name = name_at(&dataset->sides[SIDE_CELLS].genes, batch.genes[k]),
                           .held_out = accuracy ? accuracy[k].held_out : NAN,
                           .expected = accuracy ? accuracy[k].expected : NAN};
        if (batch.predicted) {
            for (size_t row = 0; row < spots; row++)
                walk->predicted[dataset->spot_at_row[row]] = batch.predicted[row * batch.count + k];
            gene.predicted = walk->predicted;
        }
        if (shared != NOT_SHARED) {
            for (size_t spot = 0; spot < spots; spot++)
                walk->measured[spot] = batch.measured[spot * batch.measured_count + measured];
            measured++;
            gene.measured = walk->measured;
            gene.fitted = walk->fitted[shared];
        }
        if (gene.predicted && gene.measured && !gene.fitted && isnan(gene.held_out))
            gene.held_out = correlation_of(gene.predicted, gene.measured, spots);
        TRY(walk->visit(walk->context, &gene, error));
    }
    return LLOT_OK;
}

/* Half of what would fit, since the measured values may take as much as the predicted ones. */
static size_t batch_size(const llot_store *handle) {
    const size_t gene_bytes = (llot_store_count(handle, LLOT_SPOTS) + PANEL_WIDTH) * sizeof(float);
    size_t fitting = budget_spare(&handle->run.budget) / gene_bytes;
    if (handle->coupling)
        fitting = smaller(fitting, coupling_predict_capacity(&handle->run, handle->coupling));
    return larger(1, fitting / 2);
}

llot_status visit_genes(llot_store *handle, const uint32_t *genes, size_t count,
                        expression_scale scale, gene_visitor *visit, void *context,
                        llot_error *error) {
    const size_t spots = llot_store_count(handle, LLOT_SPOTS);
    SCOPED_ARENA(scratch, &handle->run.budget);
    const gene_walk walk = {.handle = handle,
                            .scale = scale,
                            .shared_index = shared_index_of_genes(&handle->dataset, &scratch),
                            .fitted = NEW(&scratch, bool, handle->dataset.shared_count),
                            .predicted = NEW(&scratch, float, spots),
                            .measured = NEW(&scratch, float, spots),
                            .visit = visit,
                            .context = context};
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; handle->coupling && k < handle->coupling->gene_count; k++)
        walk.fitted[handle->coupling->genes[k]] = true;
    for (size_t done = 0; done < count;) {
        const gene_batch batch = {.genes = genes + done,
                                  .count = smaller(count - done, batch_size(handle))};
        TRY(visit_batch(&walk, batch, error));
        done += batch.count;
    }
    return LLOT_OK;
}

static llot_status add_calls(const type_calls *calls, arena *arena, composition *found,
                             llot_error *error) {
    found->classes = NEW(arena, uint8_t, found->spots);
    found->probability = NEW(arena, float, found->spots);
    TRY(arena_check(arena, error));
    for (size_t spot = 0; spot < found->spots; spot++) {
        const spot_call call = type_call_at(calls, spot);
        found->classes[spot] = (uint8_t)call.class;
        found->probability[spot] = call.probability;
    }
    return LLOT_OK;
}

llot_status composition_find(llot_store *handle, const llot_options *options, size_t limit,
                             arena *arena, composition *found, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const bool refined = option_is(options, OPTION_REFINE, "yes");
    type_calls calls;
    TRY(refined ? type_calls_make(handle, options, &scratch, &calls, error)
                : deconvolve(handle, options, &scratch, &calls.found, error));
    const deconvolution all = calls.found;
    const size_t spots = handle->coupling->spots, types = all.types.levels.count;
    const size_t count = smaller(types, limit);
    const float *shares = all.proportions;
    *found = (composition){.spots = spots,
                           .count = count,
                           .left_out = types - count,
                           .names = NEW(arena, const char *, count),
                           .shares = arena_alloc(arena, count, spots * sizeof(float)),
                           .leading = NEW(arena, uint8_t, spots)};
    float *rarity = NEW(&scratch, float, types);
    uint32_t *ranked = NEW(&scratch, uint32_t, types);
    TRY(arena_check(arena, error));
    TRY(arena_check(&scratch, error));

    for (size_t spot = 0; spot < spots; spot++)
        for (size_t type = 0; type < types; type++)
            rarity[type] -= shares[spot * types + type];
    TRY(order_by(arena->budget, rarity, types, ranked, error));
    for (size_t rank = 0; rank < count; rank++)
        found->names[rank] = arena_printf(arena, "%s", name_at(&all.types.levels, ranked[rank]));
    for (size_t spot = 0; spot < spots; spot++) {
        const float *row = shares + spot * types;
        size_t best = 0;
        for (size_t rank = 0; rank < types; rank++) {
            best = row[ranked[rank]] > row[ranked[best]] ? rank : best;
            if (rank < count)
                found->shares[rank * spots + spot] = row[ranked[rank]];
        }
        found->leading[spot] = (uint8_t)smaller(best, count);
    }
    return refined ? add_calls(&calls, arena, found, error) : arena_check(arena, error);
}
