/* A default fit's proportions are read from its coupling. Any other fit places every cell, so its
 * coupling has the reference's composition whatever the tissue's is. For those, and where the
 * options overrule what a default fit assumed, the spots' counts are fitted anew. */
#include "analysis/cell_types/deconvolve.h"

#include "analysis/cell_types/count_shares.h"
#include "analysis/maps.h"
#include "llot/analysis.h"
#include "model/spot_records.h"

static bool same_labels(const labels *first, const labels *second, size_t count) {
    return first->levels.count == second->levels.count &&
           (first->levels.count == 0 ||
            memcmp(first->codes, second->codes, count * sizeof *first->codes) == 0);
}

/* Whether each of the fit's groups is of one of these types, so that its states can stand for it.
 */
static bool follows_groups(const llot_store *handle, const labels *types) {
    const model *model = handle->coupling->model;
    uint32_t type_of[MOST_GROUPS];
    memset(type_of, 0xFF, sizeof type_of);
    for (size_t cell = 0; cell < handle->coupling->cells; cell++) {
        uint32_t *known = &type_of[model->states.group[model->cell_state[cell]]];
        if (types->codes[cell] != NO_LABEL && *known != NO_LABEL && *known != types->codes[cell])
            return false;
        *known = types->codes[cell] == NO_LABEL ? *known : types->codes[cell];
    }
    return true;
}

/* The option that a default fit did not reckon with, or NULL. */
static const char *overruling(const llot_store *handle, const typed_cells *cells,
                              const spot_sizes *sizes) {
    const model *model = handle->coupling->model;
    if (!same_labels(&cells->batches, &handle->dataset.cell_batches, handle->coupling->cells))
        return "--cell-batches";
    if (!model->uses_counts)
        return NULL;
    if (groups_follow(&cells->types) && !follows_groups(handle, &cells->types))
        return "--labels";
    return sizes->mean > 0 && sizes->cell_sized != model->counts.single_cells ? "--spots-are"
                                                                              : NULL;
}

static llot_status read_coupling(llot_store *handle, bool whole, deconvolution *result,
                                 llot_error *error) {
    const coupling *coupling = handle->coupling;
    const model *model = coupling->model;
    const bool follows = follows_groups(handle, &result->types);
    result->of_single_cells = model->counts.single_cells;
    if (result->evidence)
        TRY(model_read_evidence(&handle->run, model, result->evidence, error));
    const bool as_modelled = coupling->smoothing == 0 && model->lambda1 >= LEAST_STATE_LAMBDA1;
    return map_type_proportions(handle, &result->types, follows && as_modelled && !whole,
                                result->proportions, error);
}

static void warn_of_doubts(const llot_store *handle, size_t types) {
    const side *sides = handle->dataset.sides;
    const side *scaled = sides[SIDE_SPOTS].smallest < 0 ? &sides[SIDE_SPOTS] : &sides[SIDE_CELLS];
    if (scaled->smallest < 0)
        run_warn(
            &handle->run,
            "%s holds scaled values, which cannot give proportions: the types keep about their "
            "shares of the reference, whatever the tissue's are; fit counts instead",
            scaled->path);
    else if (!counts_are_given(&handle->dataset))
        run_warn(&handle->run,
                 "%s holds intensities and not counts, so proportions say where each type is more "
                 "common, but little of how common it is",
                 sides[SIDE_SPOTS].path);
    if (handle->coupling->gene_count < types)
        run_warn(&handle->run,
                 "%zu genes cannot tell mixtures of %zu types apart: prefer coarser --labels",
                 handle->coupling->gene_count, types);
}

static llot_status find(llot_store *handle, const llot_options *options, bool with_evidence,
                        arena *arena, deconvolution *result, llot_error *error) {
    TRY(handle_require_coupling(handle, error));
    typed_cells cells;
    TRY(typed_cells_read(handle, options, arena, &cells, error));
    const size_t spots = handle->coupling->spots, types = cells.types.levels.count;
    *result = (deconvolution){.types = cells.types,
                              .proportions = arena_alloc(arena, spots, types * sizeof(float)),
                              .evidence = with_evidence ? NEW(arena, spot_evidence, spots) : NULL};
    TRY(spot_sizes_find(handle, options, arena, &result->sizes, error));
    TRY(arena_check(arena, error));
    warn_of_doubts(handle, types);
    const bool plain = !with_evidence && option_is(options, OPTION_REFINE, "no");
    if (!coupling_has_groups(handle->coupling))
        return plain ? map_type_proportions(handle, &cells.types, false, result->proportions, error)
                     : count_shares(handle, &cells, result, error);
    const char *option = plain ? NULL : overruling(handle, &cells, &result->sizes);
    if (!option)
        return read_coupling(handle, plain, result, error);
    run_warn(
        &handle->run,
        "these proportions are fitted anew, and differ from the store's other answers; give %s "
        "to llot fit to have them agree",
        option);
    return count_shares(handle, &cells, result, error);
}

llot_status deconvolve(llot_store *handle, const llot_options *options, arena *arena,
                       deconvolution *result, llot_error *error) {
    return find(handle, options, false, arena, result, error);
}

llot_status deconvolve_with_evidence(llot_store *handle, const llot_options *options, arena *arena,
                                     deconvolution *result, llot_error *error) {
    return find(handle, options, true, arena, result, error);
}

llot_status llot_deconvolve(llot_store *store, const llot_options *options, llot_table *table,
                            llot_error *error) {
    SCOPED_ARENA(scratch, &store->run.budget);
    deconvolution found;
    TRY(deconvolve(store, options, &scratch, &found, error));
    return map_write(store, &found.types.levels, found.proportions, table, error);
}
