#include "analysis/quality.h"

#include "import/annotations/annotations.h"
#include "llot/analysis.h"
#include "model/predictor.h"
#include "model/spot_records.h"

#include <math.h>

llot_status require_model(const llot_store *handle, const char *option, llot_error *error) {
    if (handle->coupling->model)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s needs a fit that has learned from held-out genes, and %s holds none\n"
                "  fit again with the default method and cost, on at least 8 shared genes",
                option, handle->store->path);
}

static llot_status add_held_out(llot_store *handle, const uint32_t *genes, size_t count,
                                gene_accuracy *accuracy, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const dataset *data = &handle->dataset;
    uint32_t *place = NEW(&scratch, uint32_t, data->sides[SIDE_CELLS].genes.count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < count; k++)
        place[genes[k]] = (uint32_t)k + 1;
    for (size_t shared = 0; shared < data->shared_count; shared++) {
        const uint32_t at = place[data->shared[SIDE_CELLS][shared]];
        const float correlation = handle->coupling->model->held_out[shared];
        if (at > 0 && !isnan(correlation)) {
            accuracy[at - 1].held_out = correlation;
            accuracy[at - 1].expected = fmaxf(correlation, 0);
        }
    }
    return LLOT_OK;
}

llot_status genes_accuracy(llot_store *handle, const uint32_t *genes, size_t count,
                           gene_accuracy *accuracy, llot_error *error) {
    model *model = handle->coupling->model;
    const size_t batch = predictor_capacity(&handle->run, model, false);
    for (size_t first = 0; first < count; first += batch) {
        SCOPED_ARENA(scratch, &handle->run.budget);
        predictor made;
        TRY(predictor_new(&handle->run, model, genes + first, smaller(batch, count - first),
                          SCALE_NORMALIZED, &scratch, &made, error));
        for (size_t k = 0; k < made.count; k++)
            accuracy[first + k] =
                (gene_accuracy){made.genes[k].accuracy, NAN, made.genes[k].mean,
                                made.genes[k].spread, model_evidence(model, genes[first + k])};
    }
    return add_held_out(handle, genes, count, accuracy, error);
}

static llot_status keep_accurate(llot_store *handle, double least, arena *arena, selection *genes,
                                 llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    TRY(require_model(handle, "--min-accuracy", error));
    gene_accuracy *accuracy = NEW(&scratch, gene_accuracy, genes->count);
    TRY(arena_check(&scratch, error));
    TRY(genes_accuracy(handle, genes->indices, genes->count, accuracy, error));
    selection kept = {.indices = genes->indices};
    float best = 0;
    for (size_t k = 0; k < genes->count; k++) {
        best = fmaxf(best, accuracy[k].expected);
        if (accuracy[k].expected < least)
            continue;
        kept.indices[kept.count++] = genes->indices[k];
        TRY(add_name(&kept.names, arena, name_at(&genes->names, k), error));
    }
    if (kept.count == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "no gene in %s is expected to reach a correlation of %g; the best is %.2f\n  "
                    "lower --min-accuracy",
                    handle->store->path, least, best);
    run_note(&handle->run, "%zu of %zu genes are expected to reach a correlation of %g", kept.count,
             genes->count, least);
    *genes = kept;
    return LLOT_OK;
}

static llot_status keep_evident(llot_store *handle, double most, arena *arena, selection *genes,
                                llot_error *error) {
    TRY(require_model(handle, "--max-q", error));
    const gene_evidence *evidence = handle->coupling->model->evidence;
    if (!evidence)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "--max-q needs q values, and %s is from a release that had none\n  fit again",
                    handle->store->path);
    selection kept = {.indices = genes->indices};
    double best = 1;
    for (size_t k = 0; k < genes->count; k++) {
        const double q_value = evidence[genes->indices[k]].q_value;
        best = fmin(best, q_value);
        if (q_value > most)
            continue;
        kept.indices[kept.count++] = genes->indices[k];
        TRY(add_name(&kept.names, arena, name_at(&genes->names, k), error));
    }
    if (kept.count == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "none of these genes in %s has a q value of at most %g; the least is %.2g\n  "
                    "raise --max-q",
                    handle->store->path, most, best);
    run_note(&handle->run, "%zu of %zu genes have a q value of at most %g", kept.count,
             genes->count, most);
    *genes = kept;
    return LLOT_OK;
}

void warn_of_noise(const llot_store *handle, const selection *genes) {
    const model *model = handle->coupling->model;
    examples noise = {0};
    size_t count = 0;
    for (size_t k = 0; model && k < genes->count; k++) {
        if (model_evidence(model, genes->indices[k]).q_value >= USUAL_MAX_Q) {
            examples_add(&noise, name_at(&genes->names, k), 5);
            count++;
        }
    }
    if (count > 0)
        run_warn(&handle->run,
                 "the cells give no evidence of a pattern (q >= %g) for %zu of %zu genes: %s; "
                 "predict --max-q %g leaves such genes out",
                 USUAL_MAX_Q, count, genes->count, noise.text, USUAL_MAX_Q);
}

llot_status choose_genes(llot_store *handle, const llot_options *options, arena *arena,
                         selection *genes, llot_error *error) {
    TRY(lookup_genes(handle, options, arena, genes, error));
    if (genes->count == 0) {
        const names *all = handle_names(handle, LLOT_GENES);
        *genes = (selection){all->count, NEW(arena, uint32_t, all->count), *all};
        TRY(arena_check(arena, error));
        for (size_t g = 0; g < all->count; g++)
            genes->indices[g] = (uint32_t)g;
    }
    if (option_given(options, OPTION_MAX_Q))
        TRY(keep_evident(handle, option_number(options, OPTION_MAX_Q, 1), arena, genes, error));
    return option_given(options, OPTION_MIN_ACCURACY)
               ? keep_accurate(handle, option_number(options, OPTION_MIN_ACCURACY, 0), arena, genes,
                               error)
               : LLOT_OK;
}

/* `titles` ends with NULL. */
static llot_status begin_table(llot_table *table, table_layout *layout, const char *const *titles,
                               arena *arena, llot_error *error) {
    names *columns = NEW(arena, names, 1);
    TRY(arena_check(arena, error));
    for (; *titles; titles++)
        TRY(add_name(columns, arena, *titles, error));
    layout->columns = columns;
    return table_begin(table, layout, error);
}

static llot_status describe_genes(llot_store *handle, const llot_options *options, arena *arena,
                                  llot_table *table, llot_error *error) {
    selection genes;
    TRY(require_model(handle, "--of genes", error));
    TRY(choose_genes(handle, options, arena, &genes, error));
    gene_accuracy *accuracy = NEW(arena, gene_accuracy, genes.count);
    TRY(arena_check(arena, error));
    TRY(genes_accuracy(handle, genes.indices, genes.count, accuracy, error));
    table_layout layout = {.row_title = "gene", .rows = &genes.names, .about = handle->about};
    TRY(begin_table(
        table, &layout,
        (const char *[]){"expected_pcc", "held_out_pcc", "mean", "sd", "p_value", "q_value", NULL},
        arena, error));
    for (const gene_accuracy *gene = accuracy; gene < accuracy + genes.count; gene++)
        TRY(table_write(table,
                        (double[]){gene->expected, gene->held_out, gene->mean, gene->spread,
                                   gene->evidence.p_value, gene->evidence.q_value},
                        NULL, error));
    return table_finish(table, error);
}

static llot_status describe_spots(llot_store *handle, arena *arena, llot_table *table,
                                  llot_error *error) {
    TRY(require_model(handle, "--of spots", error));
    const model *model = handle->coupling->model;
    const size_t spots = handle->coupling->spots;
    float *matches = NEW(arena, float, spots);
    const bool knows_empty = coupling_has_groups(handle->coupling);
    spot_evidence *evidence = NEW(arena, spot_evidence, knows_empty ? spots : 0);
    TRY(arena_check(arena, error));
    TRY(model_read_matches(&handle->run, model, matches, error));
    if (knows_empty)
        TRY(model_read_evidence(&handle->run, model, evidence, error));
    table_layout layout = handle_spot_layout(handle, NULL);
    TRY(begin_table(table, &layout,
                    (const char *[]){"match", "unexplained", knows_empty ? "empty" : NULL, NULL},
                    arena, error));
    for (size_t spot = 0; spot < spots; spot++) {
        TRY(table_write(table,
                        (double[]){matches[spot], matches[spot] < model->least_match,
                                   knows_empty && evidence[spot].counts == 0},
                        NULL, error));
        TRY(handle_row_written(handle, spot, spots, error));
    }
    return table_finish(table, error);
}

static llot_status write_shares_of(llot_store *handle, table_layout layout, const double *reference,
                                   const double *tissue, arena *arena, llot_table *table,
                                   llot_error *error) {
    layout.about = handle->about;
    TRY(begin_table(table, &layout,
                    (const char *[]){"share", "reference_share", "enrichment", NULL}, arena,
                    error));
    for (size_t row = 0; row < layout.rows->count; row++) {
        TRY(table_write(table,
                        (double[]){tissue[row], reference[row],
                                   reference[row] > 0 ? tissue[row] / reference[row] : 0},
                        NULL, error));
        TRY(handle_row_written(handle, row, layout.rows->count, error));
    }
    return table_finish(table, error);
}

static llot_status describe_cells(llot_store *handle, const llot_options *options, arena *arena,
                                  llot_table *table, llot_error *error) {
    const side *cells = &handle->dataset.sides[SIDE_CELLS];
    const double *shares;
    TRY(coupling_cell_shares(&handle->run, handle->coupling, arena, &shares, error));
    if (option_is(options, OPTION_OF, "cells"))
        return write_shares_of(handle, (table_layout){.row_title = "cell", .rows = &cells->names},
                               cells->weight, shares, arena, table, error);
    labels types;
    TRY(dataset_labels(&handle->run, &handle->dataset, SIDE_CELLS,
                       option_text(options, OPTION_LABELS), arena, &types, error));
    double *reference = NEW(arena, double, types.levels.count),
           *tissue = NEW(arena, double, types.levels.count);
    TRY(arena_check(arena, error));
    add_by_label(&types, cells->count, cells->weight, reference);
    add_by_label(&types, cells->count, shares, tissue);
    scale_to_labelled(&types, reference);
    scale_to_labelled(&types, tissue);
    return write_shares_of(handle, (table_layout){.row_title = "type", .rows = &types.levels},
                           reference, tissue, arena, table, error);
}

llot_status llot_quality(llot_store *store, const llot_options *options, llot_table *table,
                         llot_error *error) {
    TRY(handle_require_coupling(store, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    if (option_is(options, OPTION_OF, "coupling") || option_is(options, OPTION_OF, "places"))
        return FAIL(error, LLOT_ERROR_USAGE, "quality describes --of genes, spots, cells or types");
    if (!option_given(options, OPTION_OF) || option_is(options, OPTION_OF, "genes"))
        return describe_genes(store, options, &scratch, table, error);
    return option_is(options, OPTION_OF, "spots")
               ? describe_spots(store, &scratch, table, error)
               : describe_cells(store, options, &scratch, table, error);
}
