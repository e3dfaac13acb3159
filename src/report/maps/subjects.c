#include "report/maps/subjects.h"

#include "analysis/maps.h"
#include "base/order.h"
#include "import/annotations/annotations.h"
#include "llot/analysis.h"
#include "report/maps/spot_values.h"

#include <math.h>

/* Genes, cells or types on one sheet. Past this the maps could not be read. */
#define MOST_SUBJECTS ((size_t)100)

#define MOST_NUMBERED_CLASSES ((size_t)30)

typedef struct gene_sheet {
    sheet *sheet;
    arena *arena;
} gene_sheet;

static size_t spots_of(const sheet *sheet) {
    return sheet->specimen->tissue.spots;
}

static void shade_map(tissue_map *map, const float *values, size_t spots) {
    for (size_t spot = 0; map->shades && spot < spots; spot++)
        map->shades[spot] = shade_of(&map->shading, values[spot]);
}

/* Appends a map. If `arena` fails the map has no shades, and the caller's check finds out. */
static tissue_map *add_shaded_map(sheet *sheet, arena *arena, const char *title, const char *remark,
                                  shading shading, const float *values) {
    const size_t spots = spots_of(sheet);
    tissue_map *map = &sheet->maps[sheet->count++];
    *map = (tissue_map){
        .title = title, .remark = remark, .shades = NEW(arena, uint8_t, spots), .shading = shading};
    if (sheet->colouring.rule == LIMITS_SHARED)
        map->values = arena_copy(arena, values, spots * sizeof *values);
    else
        shade_map(map, values, spots);
    return map;
}

static tissue_map *add_map(sheet *sheet, arena *arena, const char *title, const char *remark,
                           ramp usual, const float *values) {
    const shading shading = colouring_shade(&sheet->colouring, usual, values, spots_of(sheet));
    return add_shaded_map(sheet, arena, title, remark, shading, values);
}

/* Shades the maps that have waited for one another's limits. */
static void share_limits(sheet *sheet, arena *arena) {
    shading shared = sheet->maps[sheet->count - 1].shading;
    for (size_t i = 0; i < sheet->count; i++)
        shared = sheet->maps[i].values ? shading_union(shared, sheet->maps[i].shading) : shared;
    for (tissue_map *map = sheet->maps; map < sheet->maps + sheet->count; map++) {
        if (!map->values)
            continue;
        map->shading = shared;
        shade_map(map, map->values, spots_of(sheet));
        arena_release(arena, map->values);
        map->values = NULL;
    }
}

static llot_status make_room(sheet *sheet, arena *arena, size_t subjects, const char *kind,
                             llot_error *error) {
    if (subjects == 0 || subjects > MOST_SUBJECTS)
        return FAIL(error, LLOT_ERROR_USAGE, "a picture shows from 1 to %zu %s, not %zu",
                    MOST_SUBJECTS, kind, subjects);
    sheet->maps = NEW(arena, tissue_map, 2 * subjects);
    return arena_check(arena, error);
}

static llot_status add_gene(void *context, const gene_field *gene, llot_error *error) {
    sheet *sheet = ((gene_sheet *)context)->sheet;
    arena *arena = ((gene_sheet *)context)->arena;
    add_map(sheet, arena, gene->name, describe_prediction(gene, arena), RAMP_LEVEL, gene->predicted)
        ->paired = gene->measured != NULL;
    if (gene->measured)
        add_map(sheet, arena, gene->name, "measured", RAMP_LEVEL, gene->measured);
    return arena_check(arena, error);
}

static llot_status add_genes(llot_store *handle, const llot_options *options,
                             const selection *genes, arena *arena, sheet *sheet,
                             llot_error *error) {
    TRY(make_room(sheet, arena, genes->count, "genes", error));
    const expression_scale scale = scale_asked(options);
    sheet->caption = scale == SCALE_LINEAR
                         ? "Expression on the linear scale, each in its own platform's units."
                         : "Normalized expression, each in its own platform's units.";
    TRY(visit_genes(handle, genes->indices, genes->count, scale, add_gene,
                    &(gene_sheet){sheet, arena}, error));
    share_limits(sheet, arena);
    return LLOT_OK;
}

llot_status show_genes(llot_store *handle, const llot_options *options, arena *arena, sheet *sheet,
                       llot_error *error) {
    selection genes;
    TRY(lookup_genes(handle, options, arena, &genes, error));
    return add_genes(handle, options, &genes, arena, sheet, error);
}

/* Two genes' backgrounds would add up to grey, so each starts at its lower quartile. */
static void drop_background(uint8_t *shades, size_t spots) {
    size_t counts[SHADES] = {0}, quartile = 0;
    for (size_t spot = 0; spot < spots; spot++)
        counts[shades[spot]]++;
    for (size_t below = counts[0]; below < spots / 4 && quartile < SHADES / 2;)
        below += counts[++quartile];
    const shading rest = {.low = (double)quartile, .high = SHADES - 1};
    for (size_t spot = 0; spot < spots; spot++)
        shades[spot] = shade_of(&rest, shades[spot]);
}

llot_status show_overlay(llot_store *handle, const llot_options *options, arena *arena,
                         sheet *sheet, llot_error *error) {
    selection genes;
    TRY(lookup_genes(handle, options, arena, &genes, error));
    if (genes.count != 2)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "--overlay takes two different genes, not %zu\n  pass --genes A,B",
                    genes.count);
    TRY(add_genes(handle, options, &genes, arena, sheet, error));
    const bool own_limits = sheet->colouring.rule == LIMITS_EACH;
    for (size_t i = 0; own_limits && i < sheet->count; i++)
        drop_background(sheet->maps[i].shades, spots_of(sheet));
    const tissue_map *first = sheet->maps, *second = first + (first->paired ? 2 : 1);
    const size_t count = first->paired && second->paired ? 2 : 1;
    tissue_map *overlays = NEW(arena, tissue_map, count);
    const char **names = NEW(arena, const char *, 2);
    const char *title = arena_printf(arena, "%s and %s", first->title, second->title);
    TRY(arena_check(arena, error));
    names[0] = first->title;
    names[1] = second->title;
    for (size_t i = 0; i < count; i++)
        overlays[i] = (tissue_map){.kind = MAP_OVERLAY,
                                   .title = title,
                                   .remark = i == 0 ? "predicted" : "measured",
                                   .paired = i + 1 < count,
                                   .shades = first[i].shades,
                                   .second_shades = second[i].shades,
                                   .classes = names};
    sheet->maps = overlays;
    sheet->count = count;
    sheet->caption = own_limits ? "Each gene runs from its own background to its own high values."
                                : arena_printf(arena, "Both genes run from %s to %s.",
                                               number_text(first->shading.low, 3).text,
                                               number_text(first->shading.high, 3).text);
    return arena_check(arena, error);
}

/* Of equally likely spots the earliest must come last, to be the one that llot_locate names. */
static void move_likeliest_last(const float *probabilities, size_t spots, uint32_t *order) {
    const uint32_t last = order[spots - 1];
    size_t earliest = spots - 1;
    while (earliest > 0 && probabilities[order[earliest - 1]] == probabilities[last])
        earliest--;
    order[spots - 1] = order[earliest];
    order[earliest] = last;
}

/* The likeliest spots are drawn last, even those at the back, and none is clipped. */
static llot_status add_cell(llot_store *handle, size_t cell, const float *probabilities,
                            arena *arena, sheet *sheet, llot_error *error) {
    const size_t spots = spots_of(sheet);
    uint32_t *order = NEW(arena, uint32_t, spots);
    TRY(arena_check(arena, error));
    TRY(order_by(arena->budget, probabilities, spots, order, error));
    move_likeliest_last(probabilities, spots, order);
    const uint32_t likeliest = order[spots - 1];
    const char *remark =
        arena_printf(arena, "likeliest at spot %s", llot_store_name(handle, LLOT_SPOTS, likeliest));
    shading shading = colouring_shade(&sheet->colouring, RAMP_SHARE, probabilities, spots);
    if (sheet->colouring.rule != LIMITS_GIVEN && probabilities[likeliest] > 0)
        shading.high = probabilities[likeliest];
    const char *name = arena_printf(arena, "Cell %s", llot_store_name(handle, LLOT_CELLS, cell));
    add_shaded_map(sheet, arena, name, remark, shading, probabilities)->order = order;
    return arena_check(arena, error);
}

llot_status show_cells(llot_store *handle, const llot_options *options, arena *arena, sheet *sheet,
                       llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    selection cells;
    TRY(lookup_names(handle, LLOT_CELLS, option_list(options, OPTION_IDS), &scratch, &cells,
                     error));
    TRY(make_room(sheet, arena, cells.count, "cells", error));
    float *probabilities = NEW(&scratch, float, spots_of(sheet));
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < cells.count; i++) {
        TRY(run_poll(&handle->run, error));
        TRY(map_cell(handle, cells.indices[i], option_switch(options, OPTION_KEEP_UNIFORM),
                     probabilities, error));
        TRY(add_cell(handle, cells.indices[i], probabilities, arena, sheet, error));
    }
    share_limits(sheet, arena);
    sheet->caption = "The probability that the cell sits at each spot; the likeliest is ringed.";
    return LLOT_OK;
}

llot_status show_cell_types(llot_store *handle, const llot_options *options, arena *arena,
                            sheet *sheet, llot_error *error) {
    composition types;
    TRY(composition_find(handle, options, MOST_SUBJECTS, arena, &types, error));
    if (types.left_out)
        run_warn(&handle->run, "drawing the %zu most abundant cell types, and leaving out %zu",
                 types.count, types.left_out);
    TRY(make_room(sheet, arena, types.count, "cell types", error));
    sheet->maps[sheet->count++] = (tissue_map){.kind = MAP_CLASSES,
                                               .title = "Commonest type",
                                               .remark = "",
                                               .shades = types.leading,
                                               .classes = types.names,
                                               .class_count = types.count};
    for (size_t type = 0; type < types.count; type++)
        add_map(sheet, arena, types.names[type], "", RAMP_SHARE, types.shares + type * types.spots);
    TRY(arena_check(arena, error));
    share_limits(sheet, arena);
    arena_release(arena, types.shares);
    sheet->caption = "Each type's share of a spot's cells, most abundant type first.";
    return LLOT_OK;
}

/* Fails unless the cells have every one of the "types". */
static llot_status check_types(llot_store *handle, const llot_options *options, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const names *wanted = option_list(options, OPTION_TYPES);
    labels types;
    name_index index;
    TRY(dataset_labels(&handle->run, &handle->dataset, SIDE_CELLS,
                       option_text(options, OPTION_LABELS), &scratch, &types, error));
    TRY(name_index_build(&index, &scratch, &types.levels, false, error));
    examples known = {0};
    for (size_t type = 0; type < types.levels.count; type++)
        examples_add(&known, name_at(&types.levels, type), 20);
    for (size_t k = 0; k < wanted->count; k++)
        if (name_index_find(&index, name_at(wanted, k), NULL) == NOT_FOUND)
            return FAIL(error, LLOT_ERROR_INPUT, "%s has no cell type called '%s'\n  it has %s",
                        handle->store->path, name_at(wanted, k), known.text);
    return LLOT_OK;
}

/* Runs an analysis with a row for each spot. Its table lies outside the budget. */
static llot_status tabulate(llot_store *handle, const llot_options *options, bool by_type,
                            llot_table **table, llot_error *error) {
    TRY(check_types(handle, options, error));
    TRY(llot_table_in_memory(table, error));
    if (!by_type)
        return llot_deconvolve(handle, options, *table, error);
    SCOPED_OPTIONS(typed, llot_options_new());
    if (!typed)
        return FAIL_MEMORY(error);
    static const option_id passed_on[] = {OPTION_GENES_FILE, OPTION_SCALE, OPTION_LABELS,
                                          OPTION_CELL_BATCHES, OPTION_WORK_DIR};
    for (const option_id *id = passed_on; id < passed_on + COUNT_OF(passed_on); id++)
        if (option_given(options, *id))
            TRY(llot_options_set(typed, option_spec_of(*id)->info.name, option_text(options, *id),
                                 error));
    const names *genes = option_list(options, OPTION_GENES);
    for (size_t k = 0; k < genes->count; k++)
        TRY(llot_options_append(typed, "genes", name_at(genes, k), error));
    TRY(llot_options_set(typed, "by-type", "yes", error));
    return llot_predict(handle, typed, *table, error);
}

static llot_status add_table_column(const llot_table *table, const char *name, const char *title,
                                    const char *remark, ramp usual, arena *arena, sheet *sheet,
                                    llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    float *values = NEW(&scratch, float, spots_of(sheet));
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    const size_t columns = llot_table_columns(table);
    size_t column = 0;
    while (column < columns && strcmp(llot_table_column_name(table, column), name) != 0)
        column++;
    if (column == columns)
        return FAIL(error, LLOT_ERROR_INPUT, "the fit has no answer for '%s'", name);
    for (size_t spot = 0; spot < spots_of(sheet); spot++)
        values[spot] = (float)llot_table_numbers(table)[spot * columns + column];
    add_map(sheet, arena, title, remark, usual, values);
    return arena_check(arena, error);
}

llot_status show_named_types(llot_store *handle, const llot_options *options, arena *arena,
                             sheet *sheet, llot_error *error) {
    const names *types = option_list(options, OPTION_TYPES);
    SCOPED(release_table) llot_table *table = NULL;
    TRY(make_room(sheet, arena, types->count, "cell types", error));
    TRY(tabulate(handle, options, false, &table, error));
    for (size_t k = 0; k < types->count; k++)
        TRY(add_table_column(table, name_at(types, k), name_at(types, k), "", RAMP_SHARE, arena,
                             sheet, error));
    share_limits(sheet, arena);
    sheet->caption = "Each type's share of a spot's cells.";
    return LLOT_OK;
}

llot_status show_genes_in_types(llot_store *handle, const llot_options *options, arena *arena,
                                sheet *sheet, llot_error *error) {
    const names *types = option_list(options, OPTION_TYPES);
    selection genes;
    SCOPED(release_table) llot_table *table = NULL;
    TRY(lookup_genes(handle, options, arena, &genes, error));
    TRY(make_room(sheet, arena, genes.count * types->count, "genes within types", error));
    TRY(tabulate(handle, options, true, &table, error));
    for (size_t k = 0; k < genes.count * types->count; k++) {
        const char *gene = name_at(&genes.names, k / types->count);
        const char *type = name_at(types, k % types->count);
        TRY(add_table_column(table, arena_printf(arena, "%s:%s", gene, type), gene,
                             arena_printf(arena, "predicted in %s", type), RAMP_LEVEL, arena, sheet,
                             error));
    }
    share_limits(sheet, arena);
    sheet->caption =
        "Expression in the reference's cells of the type that the fit puts at each "
        "spot; where it puts none, their overall mean. It cannot show a change in the sample.";
    return LLOT_OK;
}

static llot_status add_labels(llot_store *handle, const char *source, const char *title,
                              arena *arena, sheet *sheet, llot_error *error) {
    labels found;
    TRY(dataset_labels(&handle->run, &handle->dataset, SIDE_SPOTS, source, arena, &found, error));
    const size_t count = found.levels.count;
    if (count > MOST_SUBJECTS)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has %zu different labels, and a picture can tell only %zu apart", source,
                    count, MOST_SUBJECTS);
    const char **classes = NEW(arena, const char *, count);
    uint8_t *shades = NEW(arena, uint8_t, spots_of(sheet));
    TRY(arena_check(arena, error));
    for (size_t level = 0; level < count; level++)
        classes[level] = name_at(&found.levels, level);
    for (size_t spot = 0; spot < spots_of(sheet); spot++)
        shades[spot] = (uint8_t)found.codes[spot];
    sheet->maps[sheet->count++] = (tissue_map){.kind = MAP_CLASSES,
                                               .title = title,
                                               .remark = "",
                                               .shades = shades,
                                               .classes = classes,
                                               .class_count = count};
    return LLOT_OK;
}

/* Whether a column is of numbers, and not of categories that are merely numbered. A text file
 * cannot say, so there a few whole numbers are taken for clusters. */
static bool holds_amounts(const column *column, size_t rows) {
    if (!column->numbers || !column->codes || column->levels.count > MOST_NUMBERED_CLASSES)
        return column->numbers != NULL;
    for (size_t row = 0; row < rows; row++)
        if (column->numbers[row] != floor(column->numbers[row]))
            return true;
    return false;
}

llot_status show_column(llot_store *handle, const llot_options *options, arena *arena, sheet *sheet,
                        llot_error *error) {
    const char *source = option_text(options, OPTION_COLUMN);
    const journal journal = {.run = &handle->run};
    const purpose purpose = {"--column", "values", 1, false, (const char *const[]){"value", NULL}};
    SCOPED_ANNOTATION_TABLE(table, &journal, &handle->dataset, SIDE_SPOTS, &purpose);
    column *column;
    TRY(annotation_table_open_column(&table, source, &column, error));
    const char *title = arena_printf(arena, "%s", column->name);
    TRY(make_room(sheet, arena, 1, "columns", error));
    sheet->caption = "Your own values.";
    if (!holds_amounts(column, table.frame.rows))
        return add_labels(handle, source, title, arena, sheet, error);
    double *numbers = NEW(&table.arena, double, spots_of(sheet));
    float *values = NEW(&table.arena, float, spots_of(sheet));
    TRY(arena_check(&table.arena, error));
    TRY(annotation_table_numbers(&table, column, numbers, 1, error));
    for (size_t spot = 0; spot < spots_of(sheet); spot++)
        values[spot] = (float)numbers[spot];
    add_map(sheet, arena, title, "", RAMP_LEVEL, values);
    share_limits(sheet, arena);
    return arena_check(arena, error);
}
