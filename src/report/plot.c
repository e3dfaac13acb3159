/* llot_plot and llot_plot_map: from options to a figure. */
#include "llot/report.h"

#include "llot/inspect.h"
#include "query/handle.h"
#include "report/charts/charts.h"
#include "report/maps/backdrop.h"
#include "report/maps/subjects.h"

#define HEAT_MAP_BLOCKS ((size_t)256)

typedef enum plot_kind {
    PLOT_GENES,
    PLOT_CELLS,
    PLOT_CELL_TYPES,
    PLOT_COLUMN,
    PLOT_CONVERGENCE,
    PLOT_TUNING,
    PLOT_SCORES
} plot_kind;

static llot_status choose_kind(const llot_options *options, plot_kind *kind, llot_error *error) {
    const bool genes =
        option_given(options, OPTION_GENES) || option_given(options, OPTION_GENES_FILE);
    const bool overlay = option_switch(options, OPTION_OVERLAY);
    const bool asked[] = {
        [PLOT_GENES] = genes || overlay,
        [PLOT_CELLS] = option_given(options, OPTION_IDS),
        [PLOT_CELL_TYPES] = option_switch(options, OPTION_CELL_TYPES) ||
                            (option_given(options, OPTION_TYPES) && (!genes || overlay)),
        [PLOT_COLUMN] = option_given(options, OPTION_COLUMN),
        [PLOT_CONVERGENCE] = option_switch(options, OPTION_CONVERGENCE),
        [PLOT_TUNING] = option_switch(options, OPTION_TUNING),
        [PLOT_SCORES] = option_given(options, OPTION_SCORES),
    };
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(asked); i++) {
        count += asked[i];
        if (asked[i])
            *kind = (plot_kind)i;
    }
    if (count == 1)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_USAGE,
                "%s\n  pass one of --genes, --ids, --cell-types, --types, --column, --convergence, "
                "--tuning and --scores",
                count ? "a picture shows one kind of thing" : "there is nothing to draw");
}

static llot_status save(run *run, figure figure, const llot_options *options, const char *path,
                        llot_error *error) {
    return figure_save(run, &figure, option_number(options, OPTION_DPI, 0), path, error);
}

/* What the user wrote, or else what the maps show and how far to believe them. */
static const char *caption_for(const llot_store *handle, const llot_options *options,
                               const sheet *sheet, arena *arena) {
    if (!option_is(options, OPTION_CAPTION, "auto"))
        return option_is(options, OPTION_CAPTION, "none") ? ""
                                                          : option_text(options, OPTION_CAPTION);
    const tissue *tissue = &sheet->specimen->tissue;
    const json_t *verdict = json_object_get(handle->status, "verdict");
    const char *warning = json_flag_at(verdict, "beats_chance")
                              ? "Warning: this fit's reference does not match the tissue. "
                              : "Warning: this fit predicts held-out genes no better than chance. ";
    return arena_printf(
        arena, "%s%s %zu spots%s%s.%s",
        json_is_false(json_object_get(verdict, "informative")) ? warning : "", sheet->caption,
        tissue->spots, tissue->depth ? ", seen along " : "", tissue->depth ? tissue->depth : "",
        sheet->specimen->microns_per_unit > 0 ? "" : " The scale is in the positions' own unit.");
}

static llot_status plot_sheet(llot_store *handle, sheet_filler *fill, const llot_options *options,
                              const char *path, llot_error *error) {
    TRY(handle_require_coupling(handle, error));
    SCOPED_ARENA(scratch, &handle->run.budget);
    specimen specimen;
    sheet sheet = {.specimen = &specimen};
    TRY(colouring_read(options, &sheet.colouring, error));
    TRY(specimen_prepare(handle, options, &scratch, &specimen, error));
    TRY(fill(handle, options, &scratch, &sheet, error));
    sheet.caption = caption_for(handle, options, &sheet, &scratch);
    TRY(arena_check(&scratch, error));
    raster backdrop;
    if (specimen.has_image) {
        const double pixels = option_number(options, OPTION_DPI, 0) / POINTS_PER_INCH;
        TRY(backdrop_make(&handle->run, &specimen, pixels * sheet_scale(&sheet), &scratch,
                          &backdrop, error));
        sheet.backdrop = &backdrop;
    }
    const lettering *lettering;
    TRY(lettering_open(&scratch, &lettering, error));
    return save(&handle->run, sheet_figure(lettering, &sheet), options, path, error);
}

static llot_status plot_convergence(llot_store *handle, const llot_options *options,
                                    const char *path, llot_error *error) {
    if (!has_convergence(handle->status))
        return FAIL(error, LLOT_ERROR_STORE,
                    "%s: the fit has not made a pass yet\n  wait for it, or run llot resume",
                    handle->store->path);
    return save(&handle->run, convergence_figure(handle->status), options, path, error);
}

static llot_status plot_tuning(llot_store *handle, const llot_options *options, const char *path,
                               llot_error *error) {
    if (!has_tuning(handle->status))
        return FAIL(error, LLOT_ERROR_STORE,
                    "%s: the fit has tuned nothing\n"
                    "  a fit tunes the settings that are auto, such as --lambda1 auto",
                    handle->store->path);
    return save(&handle->run, tuning_figure(handle->status), options, path, error);
}

static llot_status plot_scores(run *run, const llot_options *options, const char *path,
                               llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    scores scores;
    TRY(scores_read(run, option_text(options, OPTION_SCORES), &scratch, &scores, error));
    const lettering *lettering;
    TRY(lettering_open(&scratch, &lettering, error));
    return save(run, scores_figure(lettering, &scores), options, path, error);
}

llot_status llot_plot(llot_store *store, const llot_options *options, const char *path,
                      llot_error *error) {
    plot_kind kind = PLOT_GENES;
    picture_format format;
    TRY(choose_kind(options, &kind, error));
    TRY(picture_format_of(path, &format, error));
    if (!store && kind != PLOT_SCORES)
        return FAIL(error, LLOT_ERROR_USAGE, "only --scores can be drawn without a store");
    run alone;
    run_init(&alone, options);
    switch (kind) {
    case PLOT_GENES:
        if (option_given(options, OPTION_TYPES))
            return plot_sheet(store, show_genes_in_types, options, path, error);
        return plot_sheet(store, option_switch(options, OPTION_OVERLAY) ? show_overlay : show_genes,
                          options, path, error);
    case PLOT_CELLS:
        return plot_sheet(store, show_cells, options, path, error);
    case PLOT_CELL_TYPES:
        return plot_sheet(store,
                          option_given(options, OPTION_TYPES) ? show_named_types : show_cell_types,
                          options, path, error);
    case PLOT_COLUMN:
        return plot_sheet(store, show_column, options, path, error);
    case PLOT_CONVERGENCE:
        return plot_convergence(store, options, path, error);
    case PLOT_TUNING:
        return plot_tuning(store, options, path, error);
    default:
        return plot_scores(store ? &store->run : &alone, options, path, error);
    }
}

llot_status llot_plot_map(llot_store *store, const llot_options *options, const char *path,
                          llot_error *error) {
    picture_format format;
    TRY(picture_format_of(path, &format, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    const size_t blocks = HEAT_MAP_BLOCKS * HEAT_MAP_BLOCKS;
    double *sums = NEW(&scratch, double, blocks);
    float *values = NEW(&scratch, float, blocks);
    TRY(arena_check(&scratch, error));
    heat_map map = {.title = option_is(options, OPTION_MEASURE, "bytes")
                                 ? "Stored bytes per entry"
                                 : "Mass of the coupling in each block",
                    .spots = llot_store_count(store, LLOT_SPOTS),
                    .cells = llot_store_count(store, LLOT_CELLS),
                    .rows = HEAT_MAP_BLOCKS,
                    .columns = HEAT_MAP_BLOCKS,
                    .values = values};
    TRY(llot_map(store, options, &map.rows, &map.columns, sums, error));
    for (size_t i = 0; i < map.rows * map.columns; i++)
        values[i] = (float)sums[i];
    return save(&store->run, heat_map_figure(&map), options, path, error);
}
