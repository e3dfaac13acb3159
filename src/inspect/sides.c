/* llot_read_labels and llot_read_umap: what is known about each spot or cell. */
#include "inspect/sides.h"

#include "fit/request.h"
#include "formats/files/output_file.h"
#include "import/annotations/annotations.h"
#include "llot/browse.h"

#include <unistd.h>

_Static_assert(LLOT_NO_GROUP == NO_LABEL, "labels are handed out as groups");

llot_status require_side(const llot_store *handle, llot_axis axis, side_id *side,
                         llot_error *error) {
    if (axis != LLOT_SPOTS && axis != LLOT_CELLS)
        return FAIL(error, LLOT_ERROR_USAGE, "the axis must be LLOT_SPOTS or LLOT_CELLS");
    *side = axis == LLOT_SPOTS ? SIDE_SPOTS : SIDE_CELLS;
    return handle->imported ? LLOT_OK : handle_fail_too_early(handle, "spots or cells", error);
}

llot_status llot_read_labels(llot_store *store, llot_axis side, const llot_options *options,
                             uint32_t *groups, char **json, llot_error *error) {
    side_id id;
    TRY(require_side(store, side, &id, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    const char *source =
        option_text(options, id == SIDE_CELLS ? OPTION_LABELS : OPTION_SPOT_LABELS);
    labels found = id == SIDE_CELLS ? store->dataset.cell_types : (labels){0};
    if (source)
        TRY(dataset_labels(&store->run, &store->dataset, id, source, &scratch, &found, error));
    for (size_t i = 0; i < store->dataset.sides[id].count; i++)
        groups[i] = found.levels.count ? found.codes[i] : LLOT_NO_GROUP;
    SCOPED_JSON(list, json_array());
    for (size_t level = 0; level < found.levels.count; level++)
        TRY(json_push(list, json_text(name_at(&found.levels, level)), error));
    return list ? json_export(list, json, error) : FAIL_MEMORY(error);
}

/* Leaves `*path` alone unless the cells came from an AnnData that is still there. The request of a
 * fit against a reference names the reference, and the reference's own names the file. */
static llot_status find_cells_file(const store *store, bool follows, arena *arena,
                                   const char **path, llot_error *error) {
    SCOPED_JSON(request, NULL);
    TRY(request_read(store, &request, error));
    const char *file =
        json_text_at(json_object_get(json_object_get(request, "inputs"), "cells"), "path");
    if (follows && store_exists(file)) {
        SCOPED_STORE(reference);
        TRY(store_open(file, DATABASE_READ, &reference, error));
        return find_cells_file(reference, false, arena, path, error);
    }
    if ((has_extension(file, ".h5ad") || has_extension(file, ".zarr")) && access(file, R_OK) == 0)
        *path = arena_printf(arena, "%s", file);
    return arena_check(arena, error);
}

/* The store has made repeated names unique by an ending, so its names begin with the file's. */
static bool holds_same_cells(const matrix_reader *reader, const side *cells) {
    const names *names = &reader->observation_names;
    bool same = reader->observations == cells->count;
    for (size_t i = 0; same && i < names->count; i++)
        same =
            strncmp(name_at(&cells->names, i), name_at(names, i), strlen(name_at(names, i))) == 0;
    return same;
}

static llot_status read_umap(llot_store *handle, const char *path, float *xy, llot_error *error) {
    const side *cells = &handle->dataset.sides[SIDE_CELLS];
    const matrix_request request = {.path = path, .spatial_key = "X_umap", .chooses_layer = true};
    SCOPED_ARENA(scratch, &handle->run.budget);
    SCOPED_READER(reader);
    frame umap = {0};
    llot_status status = matrix_open(&handle->run, &request, &reader, error);
    if (status == LLOT_OK)
        status = matrix_positions(reader, &scratch, &umap, error);
    if (status != LLOT_OK && status != LLOT_ERROR_INPUT)
        return status;
    if (status != LLOT_OK || umap.column_count < 2 || !umap.columns[0].numbers ||
        !umap.columns[1].numbers)
        return FAIL(error, LLOT_ERROR_INPUT, "cannot read %s as an AnnData with obsm/X_umap", path);
    if (!holds_same_cells(reader, cells))
        return FAIL(
            error, LLOT_ERROR_INPUT,
            "%s does not hold this fit's %zu cells in their order, so its UMAP is of no use", path,
            cells->count);
    for (size_t at = 0; at < 2 * cells->count; at++)
        xy[at] = (float)umap.columns[at % 2].numbers[at / 2];
    return LLOT_OK;
}

llot_status llot_read_umap(llot_store *store, const llot_options *options, float *xy, bool *found,
                           llot_error *error) {
    side_id id;
    TRY(require_side(store, LLOT_CELLS, &id, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    const char *named = option_text(options, OPTION_CELLS), *path = named;
    if (!named)
        TRY(find_cells_file(store->store, true, &scratch, &path, error));
    const llot_status status = path ? read_umap(store, path, xy, error) : LLOT_ERROR_INPUT;
    *found = status == LLOT_OK;
    return status == LLOT_ERROR_INPUT && !named ? LLOT_OK : status;
}
