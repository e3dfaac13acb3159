/* An import does the same steps however often it was interrupted. Those that take long find their
 * earlier work in the store and go on from there; the rest are simply done again. */
#include "import/import.h"

#include "import/annotations/annotations.h"
#include "import/annotations/columns.h"
#include "import/annotations/sections.h"
#include "import/annotations/spot_choice.h"
#include "import/genes/aliases.h"
#include "import/genes/genes.h"
#include "import/genes/orient.h"
#include "import/graph/graph.h"
#include "import/graph/hilbert.h"
#include "import/matrices/ingest.h"
#include "import/matrices/moments.h"
#include "import/matrices/normalize.h"
#include "import/naming.h"
#include "import/packed_inputs.h"
#include "import/reference.h"

#include <string.h>

/* With fewer shared genes than this, a user should doubt the result. */
#define FEW_GENES ((size_t)10)

typedef struct import {
    arena arena;
    journal journal;
    const store *store;
    const llot_options *options;
    matrix_request requests[2];
    matrix_reader *readers[2];
    size_t guesses_told[2], doubts_told[2];
    dataset dataset;
    bool tried_genes;
    gene_match match;
} import;

static void import_release(import *import) {
    matrix_close(import->readers[SIDE_SPOTS]);
    matrix_close(import->readers[SIDE_CELLS]);
    json_decref(import->journal.notes);
    json_decref(import->journal.warnings);
    arena_free(&import->arena);
}

static llot_status tell_guesses(import *import, side_id id, llot_error *error) {
    const names *guesses = &import->readers[id]->guesses;
    for (size_t *told = &import->guesses_told[id]; *told < guesses->count; ++*told)
        TRY(journal_note(&import->journal, error, "%s: %s", import->dataset.sides[id].path,
                         name_at(guesses, *told)));
    const names *doubts = &import->readers[id]->doubts;
    for (size_t *told = &import->doubts_told[id]; *told < doubts->count; ++*told)
        TRY(journal_warn(&import->journal, error, "%s: %s", import->dataset.sides[id].path,
                         name_at(doubts, *told)));
    return LLOT_OK;
}

static const char *weights_source(const import *import, side_id id) {
    return option_text(import->options,
                       id == SIDE_SPOTS ? OPTION_SPOT_WEIGHTS : OPTION_CELL_WEIGHTS);
}

static bool weighs_by_counts(const import *import, side_id id) {
    return weights_source(import, id) && strcmp(weights_source(import, id), "counts") == 0;
}

static llot_status annotate(import *import, side_id id, llot_error *error) {
    const journal *journal = &import->journal;
    const llot_options *options = import->options;
    dataset *dataset = &import->dataset;
    arena *arena = &import->arena;
    matrix_reader *reader = import->readers[id];
    const matrix_request *request = &import->requests[id];
    if (dataset->sides[id].count == 0)
        TRY(side_take_names(journal, reader, id, arena, &dataset->sides[id], error));
    TRY(id == SIDE_SPOTS ? positions_read(journal, dataset, options, request, reader, arena, error)
                         : columns_keep(journal->run, dataset, id, reader, NULL, error));
    if (weights_source(import, id) && !weighs_by_counts(import, id))
        TRY(weights_read(journal, dataset, id, weights_source(import, id), arena, error));
    if (id == SIDE_CELLS && option_given(options, OPTION_LABELS))
        TRY(labels_read(journal, dataset, OPTION_LABELS, option_text(options, OPTION_LABELS), arena,
                        &dataset->cell_types, error));
    const char *batches = option_text(options, OPTION_CELL_BATCHES);
    if (id == SIDE_CELLS)
        return batches ? labels_read(journal, dataset, OPTION_CELL_BATCHES, batches, arena,
                                     &dataset->cell_batches, error)
                       : LLOT_OK;
    TRY(sections_settle(journal, options, request, reader->region_column, dataset, arena, error));
    TRY(hilbert_order(dataset, arena, error));
    return graph_build(journal, options, dataset, arena, error);
}

static gene_list genes_to_read(const import *import, side_id id) {
    const side *side = &import->dataset.sides[id];
    return (gene_list){side->path, import->readers[id], id, .spread = side->spread};
}

static llot_status match_genes(import *import, llot_error *error) {
    gene_list lists[2] = {genes_to_read(import, SIDE_SPOTS), genes_to_read(import, SIDE_CELLS)};
    TRY(genes_match(&import->journal, import->options, lists, &import->arena, &import->match,
                    error));
    for (side_id id = SIDE_SPOTS; id <= SIDE_CELLS; id++)
        import->dataset.sides[id].genes = lists[id].names;
    return LLOT_OK;
}

/* The values decide which copy of a gene gets its name, so this match is only a trial. */
static llot_status try_genes(import *import, llot_error *error) {
    SCOPED_ARENA(scratch, import->arena.budget);
    const journal silent = {.run = import->journal.run, .is_silent = true};
    gene_list lists[2] = {genes_to_read(import, SIDE_SPOTS), genes_to_read(import, SIDE_CELLS)};
    import->tried_genes = true;
    return genes_match(&silent, import->options, lists, &scratch, NULL, error);
}

static bool knows_genes(const matrix_reader *reader) {
    return reader->sized || reader->order != BY_GENE;
}

static bool knows_observations(const matrix_reader *reader) {
    return reader->sized || reader->order == BY_GENE;
}

/* Does all that needs only names which the readers have by now, so that a mistake in a small file
 * or an option shows before a large matrix is read. */
static llot_status use_known_names(import *import, llot_error *error) {
    side *sides = import->dataset.sides;
    for (side_id id = SIDE_SPOTS; id <= SIDE_CELLS; id++)
        TRY(tell_guesses(import, id, error));
    /* Once the cells are read, the real match is as soon as a trial would be. */
    const bool is_early = sides[SIDE_CELLS].nonzeros == 0 || import->dataset.reference;
    if (!import->tried_genes && is_early && knows_genes(import->readers[SIDE_SPOTS]) &&
        knows_genes(import->readers[SIDE_CELLS]))
        TRY(try_genes(import, error));
    for (side_id id = SIDE_SPOTS; id <= SIDE_CELLS; id++)
        if ((id == SIDE_SPOTS ? !import->dataset.positions : sides[id].count == 0) &&
            knows_observations(import->readers[id]))
            TRY(annotate(import, id, error));
    return LLOT_OK;
}

static llot_status settle_values(import *import, side_id id, double *totals, llot_error *error) {
    side *side = &import->dataset.sides[id];
    TRY(normalize_choose(&import->journal, import->options, id, totals, NULL, &import->dataset,
                         error));
    if (weighs_by_counts(import, id))
        return weights_from_totals(side, id, totals, error);
    arena_release(&import->arena, totals);
    return LLOT_OK;
}

/* The file's own, which serve until the genes are matched. */
static llot_status take_gene_names(const matrix_reader *reader, side *side, llot_error *error) {
    side->genes = reader->gene_names;
    return genes_require_names(side->path, reader, error);
}

static llot_status import_side(import *import, side_id id, llot_error *error) {
    side *side = &import->dataset.sides[id];
    double *totals;
    TRY(ingest_matrix(import->journal.run, import->store, id, import->readers[id], &import->arena,
                      side, &totals, error));
    TRY(take_gene_names(import->readers[id], side, error));
    TRY(use_known_names(import, error));
    return settle_values(import, id, totals, error);
}

static llot_status no_gene_varies(const import *import, size_t varying_in_spots,
                                  llot_error *error) {
    const side_id id = varying_in_spots == 0 ? SIDE_SPOTS : SIDE_CELLS;
    const side *sides = import->dataset.sides;
    error_set(error, LLOT_ERROR_INPUT,
              "none of the %zu genes that %s and %s share varies in both, so there is nothing to "
              "fit",
              import->match.exact + import->match.loose, sides[SIDE_CELLS].path,
              sides[SIDE_SPOTS].path);
    if (sides[id].count == 1)
        error_hint(error, "%s has only one %s: at least two are needed", sides[id].path,
                   id == SIDE_SPOTS ? "spot" : "cell");
    else
        error_hint(error, "they are constant over the %s of %s: check --layer and --normalize",
                   side_noun(id), sides[id].path);
    return LLOT_ERROR_INPUT;
}

/* Keeps the matched genes that vary on both sides, and counts what each filter leaves. */
static llot_status select_genes(import *import, json_t **counts, llot_error *error) {
    dataset *dataset = &import->dataset;
    const side *spots = &dataset->sides[SIDE_SPOTS], *cells = &dataset->sides[SIDE_CELLS];
    const size_t matched = import->match.exact + import->match.loose;
    for (side_id id = SIDE_SPOTS; id <= SIDE_CELLS; id++)
        dataset->shared[id] = NEW(&import->arena, uint32_t, matched);
    TRY(arena_check(&import->arena, error));
    size_t varying_in_spots = 0;
    for (uint32_t gene = 0; gene < spots->genes.count; gene++) {
        const uint32_t partner = import->match.partner[gene];
        if (partner == UNMATCHED || spots->spread[gene] == 0)
            continue;
        varying_in_spots++;
        if (cells->spread[partner] == 0)
            continue;
        dataset->shared[SIDE_SPOTS][dataset->shared_count] = gene;
        dataset->shared[SIDE_CELLS][dataset->shared_count++] = partner;
    }
    if (dataset->shared_count == 0)
        return no_gene_varies(import, varying_in_spots, error);
    *counts = json_pack("{sI sI sI sI sI sI}", "spatial", (json_int_t)spots->genes.count, "cells",
                        (json_int_t)cells->genes.count, "matched_exactly",
                        (json_int_t)import->match.exact, "matched", (json_int_t)matched,
                        "varying_in_spots", (json_int_t)varying_in_spots, "shared",
                        (json_int_t)dataset->shared_count);
    TRY(journal_note(&import->journal, error,
                     "genes: %zu at %zu spots and %zu in %zu cells; %zu shared, of which %zu vary "
                     "over the spots, and %zu over the cells too",
                     spots->genes.count, spots->count, cells->genes.count, cells->count, matched,
                     varying_in_spots, dataset->shared_count));
    if (dataset->shared_count >= FEW_GENES)
        return LLOT_OK;
    return journal_warn(&import->journal, error,
                        "only %zu shared genes vary, which says little about where cells belong",
                        dataset->shared_count);
}

static llot_status put_weights_in_store_order(dataset *dataset, arena *arena, llot_error *error) {
    side *spots = &dataset->sides[SIDE_SPOTS];
    double *ordered = NEW(arena, double, spots->count);
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < spots->count; row++)
        ordered[row] = spots->weight[dataset->spot_at_row[row]];
    spots->weight = ordered;
    return LLOT_OK;
}

static llot_status describe_tissue(const tissue_facts *facts, arena *arena, json_t *spatial,
                                   llot_error *error) {
    if (facts->microns_per_unit > 0)
        TRY(json_put(spatial, "microns_per_unit", json_finite(facts->microns_per_unit), error));
    if (facts->spot_diameter > 0)
        TRY(json_put(spatial, "spot_diameter", json_finite(facts->spot_diameter), error));
    if (facts->y_down)
        TRY(json_put(spatial, "y_down", json_true(), error));
    if (!facts->image)
        return LLOT_OK;
    const char *image;
    TRY(import_absolute_path(facts->image, arena, &image, error));
    return json_put(spatial, "image",
                    json_pack("{so sf}", "path", json_text(image), "scale", facts->image_scale),
                    error);
}

static llot_status finish(import *import, llot_error *error) {
    dataset *dataset = &import->dataset;
    SCOPED_JSON(genes, NULL);
    TRY(match_genes(import, error));
    TRY(select_genes(import, &genes, error));
    if (dataset->sides[SIDE_SPOTS].weighted)
        TRY(put_weights_in_store_order(dataset, &import->arena, error));
    SCOPED_JSON(description,
                json_pack("{s{ss} s{ss} sO sO sO}", "spatial", "format",
                          import->readers[SIDE_SPOTS]->format, "cells", "format",
                          import->readers[SIDE_CELLS]->format, "genes", genes, "notes",
                          import->journal.notes, "warnings", import->journal.warnings));
    if (!description)
        return FAIL_MEMORY(error);
    /* Other coordinates than the vendor's may be in any unit. */
    if (!option_given(import->options, OPTION_COORDS) &&
        !option_given(import->options, OPTION_COORD_COLUMNS))
        TRY(describe_tissue(&import->readers[SIDE_SPOTS]->tissue, &import->arena,
                            json_object_get(description, "spatial"), error));
    if (import->store->format > 1)
        TRY(aliases_save(dataset, import->readers, &import->match, import->arena.budget, error));
    TRY(dataset_save(dataset, description, error));
    return database_commit(dataset->data, error);
}

static llot_status open_inputs(import *import, llot_error *error) {
    /* What release 1 began to store has all of a file's spots and features, and its X. */
    const bool as_begun = import->store->format == 1;
    for (side_id id = SIDE_SPOTS; id <= SIDE_CELLS; id++) {
        matrix_request *request = &import->requests[id];
        *request = matrix_request_for(import->options, id);
        request->drops_non_genes &= !as_begun;
        request->chooses_layer &= !as_begun;
    }
    TRY(orient_pair(&import->journal, import->options, import->requests, import->readers, error));
    TRY(tell_guesses(import, SIDE_SPOTS, error));
    if (as_begun)
        return LLOT_OK;
    return spots_choose(&import->journal, import->options, &import->requests[SIDE_SPOTS],
                        &import->dataset, &import->readers[SIDE_SPOTS], &import->arena, error);
}

static llot_status import_all(import *import, llot_error *error) {
    TRY(reference_take(&import->journal, import->options, import->store, &import->dataset,
                       &import->readers[SIDE_CELLS], error));
    const side_id last = import->dataset.reference ? SIDE_SPOTS : SIDE_CELLS;
    TRY(open_inputs(import, error));
    TRY(use_known_names(import, error));
    for (side_id id = SIDE_SPOTS; id <= last; id++)
        TRY(import_side(import, id, error));
    for (side_id id = SIDE_SPOTS; id <= last; id++)
        TRY(moments_measure(import->journal.run, import->store, &import->dataset, id,
                            &import->arena, error));
    return finish(import, error);
}

static llot_status import_cells_alone(import *import, llot_error *error) {
    run *run = import->journal.run;
    dataset *dataset = &import->dataset;
    const matrix_request request = matrix_request_for(import->options, SIDE_CELLS);
    TRY(matrix_open(run, &request, &import->readers[SIDE_CELLS], error));
    matrix_reader *reader = import->readers[SIDE_CELLS];
    if (knows_observations(reader))
        TRY(annotate(import, SIDE_CELLS, error));
    double *totals;
    TRY(ingest_matrix(run, import->store, SIDE_CELLS, reader, &import->arena,
                      &dataset->sides[SIDE_CELLS], &totals, error));
    TRY(tell_guesses(import, SIDE_CELLS, error));
    if (dataset->sides[SIDE_CELLS].count == 0)
        TRY(annotate(import, SIDE_CELLS, error));
    TRY(reference_keep_genes(import->options, reader, dataset, &import->arena, error));
    TRY(settle_values(import, SIDE_CELLS, totals, error));
    TRY(moments_measure(run, import->store, dataset, SIDE_CELLS, &import->arena, error));
    return reference_save(&import->journal, dataset, reader->format, error);
}

/* Does `steps`, unless the store has the record `last`, with which they end. */
static llot_status import_once(run *run, store *store, const llot_options *options,
                               llot_status (*steps)(import *, llot_error *), const char *last,
                               llot_error *error) {
    SCOPED_PACKED_INPUTS(packed);
    SCOPED(import_release)
    struct import import = {
        .arena.budget = &run->budget,
        .journal = {.run = run, .notes = json_array(), .warnings = json_array()},
        .store = store,
        .dataset = {.data = store->data,
                    .sides[SIDE_SPOTS].path = option_text(options, OPTION_SPATIAL),
                    .sides[SIDE_CELLS].path = option_text(options, OPTION_CELLS)}};
    if (!import.journal.notes || !import.journal.warnings)
        return FAIL_MEMORY(error);
    bool ready;
    TRY(database_has(store->data, KEY(last, 0, 0), &ready, error));
    if (!ready) {
        TRY(packed_inputs_open(&packed, run, store, options, error));
        import.options = packed.options;
        TRY(packed_inputs_explain(&packed, steps(&import, error), error));
    }
    for (side_id id = SIDE_SPOTS; id <= SIDE_CELLS; id++) {
        store_remove_work(store, MOMENTS_WORK(id));
        store_remove_work(store, BOOKMARK_WORK(id));
    }
    return LLOT_OK;
}

llot_status import_dataset(run *run, store *store, const llot_options *options, llot_error *error) {
    if (!option_given(options, OPTION_SPATIAL) || !option_given(options, OPTION_CELLS))
        return FAIL(error, LLOT_ERROR_USAGE, "both --spatial and --cells are needed");
    return import_once(run, store, options, import_all, "dataset", error);
}

llot_status import_reference(run *run, store *store, const llot_options *options,
                             llot_error *error) {
    return import_once(run, store, options, import_cells_alone, REFERENCE_KIND, error);
}

/* Copies a list out of an import, which is about to end. */
static llot_status keep_names(names *list, arena *arena, llot_error *error) {
    char *text = arena_copy(arena, list->text, list->text_size);
    TRY(arena_check(arena, error));
    return names_adopt(list, arena, text, list->text_size, error);
}

llot_status import_new_cells(run *run, store *store, const llot_options *options,
                             const dataset *fitted, arena *arena, dataset *fresh,
                             uint32_t **gene_of, llot_error *error) {
    const char *path = option_text(options, OPTION_CELLS);
    if (!path)
        return FAIL(error, LLOT_ERROR_USAGE, "--cells is needed");
    SCOPED_PACKED_INPUTS(packed);
    TRY(packed_inputs_open(&packed, run, store, options, error));
    SCOPED(import_release)
    struct import import = {.arena.budget = &run->budget,
                            .journal.run = run,
                            .options = options,
                            .dataset = {.data = store->data, .sides[SIDE_CELLS].path = path}};
    const side *old = &fitted->sides[SIDE_CELLS];
    side *cells = &import.dataset.sides[SIDE_CELLS];
    matrix_reader **reader = &import.readers[SIDE_CELLS];
    double *totals;
    const matrix_request request = matrix_request_for(packed.options, SIDE_CELLS);
    TRY(packed_inputs_explain(&packed, orient_by_genes(run, request, &old->genes, reader, error),
                              error));
    TRY(ingest_matrix(run, store, SIDE_CELLS, *reader, &import.arena, cells, &totals, error));
    TRY(tell_guesses(&import, SIDE_CELLS, error));
    TRY(side_take_names(&import.journal, *reader, SIDE_CELLS, &import.arena, cells, error));
    TRY(take_gene_names(*reader, cells, error));
    TRY(normalize_choose(&import.journal, options, SIDE_CELLS, totals, old, &import.dataset,
                         error));
    TRY(moments_measure(run, store, &import.dataset, SIDE_CELLS, arena, error));
    gene_list lists[2] = {{.path = old->path, .names = old->genes},
                          genes_to_read(&import, SIDE_CELLS)};
    TRY(genes_match(&import.journal, options, lists, arena, &import.match, error));
    cells->genes = lists[1].names;
    TRY(weights_make_equal(cells, arena, error));
    TRY(keep_names(&cells->names, arena, error));
    TRY(keep_names(&cells->genes, arena, error));
    *fresh = import.dataset;
    *gene_of = import.match.partner;
    return LLOT_OK;
}
