#include "formats/zarr/centroids.h"

#include "base/numbers.h"
#include "formats/arrays/array_columns.h"
#include "formats/files/output_file.h"
#include "formats/matrix.h"
#include "formats/outline.h"
#include "formats/parquet/parquet_column.h"
#include "formats/parquet/wkb.h"
#include "formats/text/decimal.h"
#include "formats/zarr/zarr_node.h"

#define PIXELS_PER_READ ((size_t)8192)
#define LOCATING_COLUMNS ((size_t)4)

static void add_point(centroid_list *list, const char *instance, const double point[3],
                      double weight) {
    const size_t found = name_index_find(&list->instances, instance, NULL);
    if (found == NOT_FOUND)
        return;
    for (size_t axis = 0; axis < 3; axis++)
        list->items[found].sums[axis] += weight * point[axis];
    list->items[found].weight += weight;
}

/* The columns of one Parquet file: its index, and a geometry in WKB or else x, y and perhaps z. */
typedef struct located_rows {
    const parquet_field *fields[LOCATING_COLUMNS];
    parquet_column *columns[LOCATING_COLUMNS];
    bool shapes, is_wkb;
    int64_t first, step; /* Of an index that is only a range, and has no column. */
} located_rows;

static llot_status open_rows(parquet_file *file, located_rows *rows, llot_error *error) {
    static const char *const axes[] = {"x", "y", "z"};
    static const char *const geoarrow_axes[] = {"geometry.x", "geometry.y"};
    SCOPED_JSON(indices, parquet_pandas_index(file));
    const json_t *index = json_array_get(indices, 0);
    rows->fields[0] = json_is_string(index) ? parquet_find(file, json_string_value(index)) : NULL;
    rows->first = json_integer_value(json_object_get(index, "start"));
    rows->step = json_is_object(index) ? json_integer_value(json_object_get(index, "step")) : 1;
    rows->fields[1] = rows->shapes ? parquet_find(file, "geometry") : NULL;
    rows->is_wkb = rows->fields[1] != NULL;
    for (size_t axis = 0; !rows->is_wkb && axis < (rows->shapes ? 2 : 3); axis++)
        rows->fields[1 + axis] = parquet_find(file, (rows->shapes ? geoarrow_axes : axes)[axis]);
    if (!rows->fields[1] || (!rows->is_wkb && !rows->fields[2]) ||
        (json_is_string(index) && !rows->fields[0]))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s lacks its index, or %s\n  put the positions in the table's obsm['spatial']",
                    file->input.path,
                    rows->shapes ? "a geometry in WKB or GeoArrow" : "the columns x and y");
    for (size_t i = 0; i < LOCATING_COLUMNS; i++)
        if (rows->fields[i])
            TRY(parquet_column_open(file, rows->fields[i], &file->arena, &rows->columns[i], error));
    return LLOT_OK;
}

/* GeoArrow nests vertices in rings, those in polygons, and those perhaps in multipolygons. `point`
 * comes in as the row's first vertex, and leaves as its centroid. */
static llot_status read_outline(const located_rows *rows, double point[2], llot_error *error) {
    const unsigned lists = rows->fields[1]->lists;
    outline shape = {0};
    for (bool is_hole = false;;) {
        unsigned depth;
        outline_add_vertex(&shape, point[0], point[1]);
        TRY(parquet_peek_depth(rows->columns[1], &depth, error));
        if (depth < lists) {
            outline_end_ring(&shape, is_hole);
            is_hole = depth + 1 == lists;
        }
        if (depth == 0)
            break;
        for (size_t axis = 0; axis < 2; axis++) {
            byte_cursor value;
            TRY(parquet_next(rows->columns[1 + axis], &value, error));
            point[axis] = parquet_number(rows->fields[1 + axis], value);
        }
    }
    outline_centroid(&shape, point);
    return LLOT_OK;
}

static llot_status add_row(const parquet_file *file, const located_rows *rows, size_t row,
                           centroid_list *list, llot_error *error) {
    byte_cursor values[LOCATING_COLUMNS] = {{0}};
    double point[3] = {0};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        if (rows->columns[i])
            TRY(parquet_next(rows->columns[i], &values[i], error));
        if (rows->columns[i] && i > 0)
            point[i - 1] = parquet_number(rows->fields[i], values[i]);
    }
    if (rows->shapes && !rows->is_wkb)
        TRY(read_outline(rows, point, error));
    if (rows->is_wkb && !values[1].broken && !wkb_centroid(values[1], point))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s, row %zu: the geometry is not a point or a polygon", file->input.path,
                    row + 1);
    short_text digits =
        spell_integer((int64_t)((uint64_t)rows->first + row * (uint64_t)rows->step));
    if (!rows->fields[0]) {
        add_point(list, digits.text, point, 1);
        return LLOT_OK;
    }
    const byte_cursor name = parquet_name(rows->fields[0], values[0], &digits);
    char text[MAX_NAME_LENGTH + 1];
    if (name.left > 0 && name.left <= MAX_NAME_LENGTH) {
        memcpy(text, name.at, name.left);
        text[name.left] = '\0';
        add_point(list, text, point, 1);
    }
    return LLOT_OK;
}

static llot_status add_file(const hierarchy *store, const char *path, bool shapes,
                            centroid_list *list, llot_error *error) {
    SCOPED_PARQUET(file);
    located_rows rows = {.shapes = shapes};
    TRY(arena_check(store->arena, error));
    TRY(parquet_open(store->run, path, &file, error));
    TRY(open_rows(&file, &rows, error));
    for (size_t row = 0; row < file.rows; row++)
        TRY(add_row(&file, &rows, row, list, error));
    return LLOT_OK;
}

/* Up to SpatialData 0.2.1, shapes were arrays. Circles have one row of coordinates each. */
static llot_status add_circles(const hierarchy *store, const char *element, centroid_list *list,
                               llot_error *error) {
    const column_source index = {"Index", .values = hierarchy_join(store, element, "Index")};
    const column_source centres = {"coords", .values = hierarchy_join(store, element, "coords")};
    if (!hierarchy_has(store, hierarchy_join(store, element, "radius")))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s: %s holds polygons in SpatialData's first format\n"
                    "  write the store again: spatialdata.read_zarr(path).write(new)",
                    store->path, element);
    SCOPED_ARRAY(array);
    TRY(array_open_numbers(store, centres.values, 2, &array, error));
    names instances = {0};
    frame points;
    TRY(column_read_names(store, &index, array.shape[0], &instances, error));
    TRY(column_read_positions(store, &centres, array.shape[0], store->arena, &points, error));
    for (size_t row = 0; row < points.rows; row++)
        add_point(list, name_at(&instances, row),
                  (double[]){points.columns[0].numbers[row], points.columns[1].numbers[row], 0}, 1);
    return LLOT_OK;
}

llot_status centroids_of_shapes(const hierarchy *store, const char *element, centroid_list *list,
                                llot_error *error) {
    if (hierarchy_has(store, hierarchy_join(store, element, "coords")))
        return add_circles(store, element, list, error);
    return add_file(store, arena_printf(store->arena, "%s/%s/shapes.parquet", store->path, element),
                    true, list, error);
}

llot_status centroids_of_points(const hierarchy *store, const char *element, centroid_list *list,
                                llot_error *error) {
    const char *folder = arena_printf(store->arena, "%s/%s/points.parquet", store->path, element);
    names parts = {0};
    TRY(arena_check(store->arena, error));
    TRY(folder_entries(folder, store->arena, &parts, error));
    for (size_t i = 0; i < parts.count; i++)
        if (*name_at(&parts, i) != '.' && has_extension(name_at(&parts, i), ".parquet"))
            TRY(add_file(store, hierarchy_join(store, folder, name_at(&parts, i)), false, list,
                         error));
    /* Each part may count its rows from 0, and the table cannot say which it means. */
    for (size_t i = 0; i < list->instances.list->count; i++)
        if (list->items[i].weight > 1)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s has several points with the index %.64s\n"
                        "  put the positions in the table's obsm['spatial']",
                        folder, name_at(list->instances.list, i));
    return LLOT_OK;
}

/* A pixel counts at its centre. Label 0 is the background. `start` is the first one's x, y and z.
 */
static void add_pixels(centroid_list *list, const int64_t *labels, size_t count,
                       const double start[3]) {
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && labels[end] == labels[first])
            end++;
        const double middle[3] = {start[0] + (double)(first + end) / 2, start[1], start[2]};
        if (labels[first] != 0)
            add_point(list, spell_integer(labels[first]).text, middle, (double)(end - first));
    }
}

static llot_status add_chunk(const stored_array *mask, size_t top, size_t left, int64_t *labels,
                             centroid_list *list, llot_error *error) {
    const size_t right = smaller(left + mask->chunk[1], mask->shape[1]);
    for (size_t row = top; row < smaller(top + mask->chunk[0], mask->shape[0]); row++) {
        size_t y = row, z = 0;
        const bool is_volume = mask->rank == 3;
        if (is_volume && !zarr_volume_row(mask, row, &y, &z))
            continue;
        for (size_t column = left; column < right; column += PIXELS_PER_READ) {
            const size_t count = smaller(PIXELS_PER_READ, right - column);
            TRY(array_read_block(mask, AS_INT64, (size_t[]){row, column}, (size_t[]){1, count},
                                 labels, error));
            add_pixels(
                list, labels, count,
                (double[]){(double)column, (double)y + 0.5, is_volume ? (double)z + 0.5 : 0});
        }
    }
    return LLOT_OK;
}

llot_status centroids_of_mask(const hierarchy *store, const char *object, centroid_list *list,
                              llot_error *error) {
    SCOPED_ARRAY(mask);
    TRY(zarr_volume_open(store, object, &mask, error));
    if (mask.content != HOLDS_NUMBERS || mask.rank < 2)
        return FAIL(error, LLOT_ERROR_INPUT, "%s: %s is not a mask of two or three dimensions",
                    store->path, object);
    int64_t *labels = NEW(&mask.arena, int64_t, smaller(PIXELS_PER_READ, mask.shape[1]));
    TRY(arena_check(&mask.arena, error));
    for (size_t top = 0; top < mask.shape[0] && mask.shape[1] > 0; top += mask.chunk[0])
        for (size_t left = 0; left < mask.shape[1]; left += mask.chunk[1])
            TRY(add_chunk(&mask, top, left, labels, list, error));
    return LLOT_OK;
}
