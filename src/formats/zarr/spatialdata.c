#include "formats/zarr/spatialdata.h"

#include "base/numbers.h"
#include "formats/text/decimal.h"
#include "formats/zarr/centroids.h"
#include "formats/zarr/zarr_node.h"

#include <math.h>

#define WAY_OUT "put the positions in the table's obsm['spatial'], or pass --coords"
/* Beyond this, two instances could share a double. */
#define LARGEST_INSTANCE 0x1p53
#define NO_AXIS 3

/* Where a transformation takes the origin, and then the unit vector along each axis. */
typedef struct affine_map {
    double images[4][3];
} affine_map;

llot_status spatialdata_open(const hierarchy *table, hierarchy *store, names *regions,
                             llot_error *error) {
    TRY(attribute_texts(table, ".", "region", regions, error));
    return zarr_open(store, table->run, table->arena, hierarchy_join(table, table->path, "../.."),
                     error);
}

const char *spatialdata_element(const hierarchy *store, const char *region) {
    static const char *const kinds[] = {"shapes", "points", "labels"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const char *element = hierarchy_join(store, kinds[i], region);
        if (hierarchy_has(store, element))
            return element;
    }
    return NULL;
}

static const json_t *axes_of(const json_t *step, const char *end) {
    return json_object_get(json_object_get(step, end), "axes");
}

static size_t axis_named(const char *name) {
    return *name >= 'x' && *name <= 'z' && !name[1] ? (size_t)(*name - 'x') : NO_AXIS;
}

static size_t axis_at(const json_t *axes, size_t index) {
    return axis_named(json_text_at(json_array_get(axes, index), "name"));
}

static double number_at(const json_t *list, size_t index) {
    const json_t *item = json_array_get(list, index);
    return json_is_number(item) ? json_number_value(item) : NAN;
}

/* An affine step has a row for each output axis, with an entry for each input axis and a shift. A
 * mapAxis step names the input axis that each output axis takes. */
static void apply_step(const json_t *step, const char *type, double point[3]) {
    const json_t *input = axes_of(step, "input"), *output = axes_of(step, "output");
    const json_t *numbers = json_object_get(step, type);
    const double before[] = {point[0], point[1], point[2], [NO_AXIS] = 0};
    if (strcmp(type, "mapAxis") == 0) {
        for (size_t axis = 0; axis < 3; axis++) {
            const char *from = json_text_at(numbers, (char[]){(char)('x' + axis), '\0'});
            point[axis] = *from ? before[axis_named(from)] : before[axis];
        }
        return;
    }
    const bool affine = strcmp(type, "affine") == 0;
    for (size_t i = 0; i < json_array_size(affine ? output : input); i++) {
        const size_t axis = axis_at(affine ? output : input, i);
        const json_t *row = json_array_get(numbers, i);
        if (axis == NO_AXIS)
            continue;
        point[axis] = affine                       ? number_at(row, json_array_size(input))
                      : strcmp(type, "scale") == 0 ? before[axis] * number_at(numbers, i)
                                                   : before[axis] + number_at(numbers, i);
        for (size_t j = 0; affine && j < json_array_size(input); j++)
            point[axis] += number_at(row, j) * before[axis_at(input, j)];
    }
}

/* Returns the type of a step that it does not know, or NULL. */
// NOLINTNEXTLINE(misc-no-recursion): Jansson bounds the depth.
static const char *extend_map(affine_map *map, const json_t *step) {
    const char *type = json_text_at(step, "type"), *unknown = NULL;
    if (strcmp(type, "sequence") == 0) {
        const json_t *steps = json_object_get(step, "transformations");
        for (size_t i = 0; i < json_array_size(steps) && !unknown; i++)
            unknown = extend_map(map, json_array_get(steps, i));
        return unknown;
    }
    if (strcmp(type, "affine") != 0 && strcmp(type, "scale") != 0 &&
        strcmp(type, "translation") != 0 && strcmp(type, "mapAxis") != 0)
        return strcmp(type, "identity") == 0 ? NULL : type;
    for (size_t i = 0; i < COUNT_OF(map->images); i++)
        apply_step(step, type, map->images[i]);
    return NULL;
}

static llot_status read_map(const hierarchy *store, const char *element, const json_t *facts,
                            affine_map *map, llot_error *error) {
    const json_t *choices = json_object_get(facts, "coordinateTransformations");
    const json_t *chosen = json_array_get(choices, 0);
    for (size_t i = 0; i < json_array_size(choices); i++)
        if (strcmp(json_text_at(json_object_get(json_array_get(choices, i), "output"), "name"),
                   "global") == 0)
            chosen = json_array_get(choices, i);
    *map = (affine_map){{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    const char *unknown = chosen ? extend_map(map, chosen) : NULL;
    if (unknown)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s: %s has the transformation '%.64s', which llot does not apply\n  " WAY_OUT,
                    store->path, element, unknown);
    return LLOT_OK;
}

/* A mask describes itself as an OME image, of which the first scale is the finest. */
static llot_status read_element(const hierarchy *store, const char *element, centroid_list *list,
                                affine_map *map, llot_error *error) {
    SCOPED_ZARR_NODE(node);
    TRY(zarr_node_read(store, element, &node, error));
    if (strncmp(element, "labels/", strlen("labels/")) != 0) {
        const bool points = strncmp(element, "points/", strlen("points/")) == 0;
        TRY(read_map(store, element, node.attributes, map, error));
        return (points ? centroids_of_points : centroids_of_shapes)(store, element, list, error);
    }
    const json_t *ome = json_object_get(node.attributes, "ome");
    const json_t *image =
        json_array_get(json_object_get(ome ? ome : node.attributes, "multiscales"), 0);
    const char *finest =
        json_text_at(json_array_get(json_object_get(image, "datasets"), 0), "path");
    TRY(read_map(store, element, image, map, error));
    return centroids_of_mask(store, hierarchy_join(store, element, finest), list, error);
}

/* The column of obs that one of the table's attributes names. */
static llot_status read_key(const array_reader *reader, const char *attribute, arena *arena,
                            column *key, llot_error *error) {
    const column_list *columns = &reader->observation_table;
    const char *name;
    TRY(attribute_text(&reader->file, ".", attribute, &name, error));
    for (size_t i = 0; i < columns->count; i++)
        if (strcmp(columns->columns[i].name, name) == 0) {
            frame one;
            TRY(column_list_read(&reader->file, columns, i, 1, arena, &one, error));
            *key = one.columns[0];
            return LLOT_OK;
        }
    return FAIL(error, LLOT_ERROR_INPUT, "%s: obs lacks the column '%.64s', its %s\n  " WAY_OUT,
                reader->file.path, name, attribute);
}

static const char *key_text(const column *key, size_t row, short_text *room) {
    if (key->codes)
        return column_text(key, row);
    if (!(fabs(key->numbers[row]) < LARGEST_INSTANCE))
        return "";
    *room = spell_integer((int64_t)key->numbers[row]);
    return room->text;
}

static llot_status place_region(hierarchy store, const char *region, const column keys[2],
                                frame *positions, llot_error *error) {
    SCOPED_ARENA(scratch, &store.run->budget);
    store.arena = &scratch;
    short_text room;
    names instances = {0};
    for (size_t row = 0; row < positions->rows; row++)
        if (strcmp(key_text(&keys[0], row, &room), region) == 0) {
            const char *instance = key_text(&keys[1], row, &room);
            TRY(names_add(&instances, &scratch, instance, strlen(instance), error));
        }
    centroid_list list = {.items = NEW(&scratch, centroid, instances.count)};
    const char *element = spatialdata_element(&store, region);
    TRY(name_index_build(&list.instances, &scratch, &instances, false, error));
    if (!element)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has no shapes, points or labels called %.64s, which its table annotates\n "
                    " " WAY_OUT,
                    store.path, region);
    affine_map map;
    TRY(read_element(&store, element, &list, &map, error));
    for (size_t row = 0, next = 0; next < instances.count; row++) {
        if (strcmp(key_text(&keys[0], row, &room), region) != 0)
            continue;
        const centroid *found =
            &list.items[name_index_find(&list.instances, name_at(&instances, next++), NULL)];
        for (size_t axis = 0; axis < 3 && found->weight > 0; axis++) {
            double *position = &positions->columns[axis].numbers[row];
            *position = map.images[0][axis];
            for (size_t from = 0; from < 3; from++)
                *position += (map.images[1 + from][axis] - map.images[0][axis]) *
                             found->sums[from] / found->weight;
        }
    }
    return LLOT_OK;
}

llot_status spatialdata_positions(matrix_reader *base, arena *arena, frame *frame,
                                  llot_error *error) {
    const array_reader *reader = (array_reader *)base;
    SCOPED_ARENA(scratch, arena->budget);
    hierarchy store;
    names regions = {0};
    *frame = (struct frame){.rows = base->observations};
    TRY(spatialdata_open(&reader->file, &store, &regions, error));
    /* A table that was copied out of its store may still have positions among its columns. */
    if (regions.count == 0 || !hierarchy_has(&store, "."))
        return LLOT_OK;
    column keys[2];
    TRY(read_key(reader, "region_key", &scratch, &keys[0], error));
    TRY(read_key(reader, "instance_key", &scratch, &keys[1], error));
    frame->columns = NEW(arena, column, 3);
    double *numbers = NEW(arena, double, 3 * frame->rows);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < 3 * frame->rows; i++)
        numbers[i] = NAN;
    for (size_t axis = 0; axis < 3; axis++)
        frame->columns[axis].numbers = numbers + axis * frame->rows;
    for (size_t i = 0; i < regions.count; i++)
        TRY(place_region(store, name_at(&regions, i), keys, frame, error));
    frame->column_count = 2;
    for (size_t row = 0; row < frame->rows; row++)
        if (fabs(frame->columns[2].numbers[row]) > 0)
            frame->column_count = 3;
    run_note(reader->file.run, "%s: took the centroids of %s for positions; --coords overrides",
             base->path, hierarchy_listing(&reader->file, &regions));
    return columns_name_axes(&reader->file, "its regions", frame, error);
}
