#include "scene.h"

#include "tree.h"

#include <stdlib.h>
#include <string.h>

/* Cells are sorted within their type by the mean row of their mass. (The row of their greatest
 * entry would draw a sharp diagonal even through noise.) That takes a pass over
 * the whole coupling, so only a small one gets it. */
#define MOST_ENTRIES_TO_SORT 1e8
enum { MOST_SORTING_BLOCKS = 512, MOST_SORTING_SUMS = 1 << 22 };

json_t *label_name(const side *side, uint32_t label) {
    json_t *name = json_array_get(side->label_names, label);
    return name ? name : json_null();
}

llot_status scene_need_tissue(scene *scene) {
    if (scene->layout)
        return LLOT_OK;
    invocation *call = scene->call;
    for (llot_axis axis = LLOT_SPOTS; axis <= LLOT_CELLS; axis++) {
        scene->sides[axis].axis = axis;
        scene->sides[axis].count = llot_store_count(call->store, axis);
    }
    side *spots = &scene->sides[LLOT_SPOTS];
    if (!spots->curve) {
        TAKE(call, &scene->pool, spots->places, 3 * spots->count);
        TAKE(call, &scene->pool, spots->sections, spots->count);
        TAKE(call, &scene->pool, spots->curve, spots->count);
    }
    char *text;
    TRY(llot_lay_out(call->store, call->options, spots->places, spots->sections, spots->curve,
                     &text, &call->error));
    return adopt_json(call, text, &scene->layout);
}

llot_status scene_read_labels(scene *scene, side *side) {
    invocation *call = scene->call;
    char *text;
    if (!side->labels)
        TAKE(call, &scene->pool, side->labels, side->count);
    TRY(llot_read_labels(call->store, side->axis, call->options, side->labels, &text,
                         &call->error));
    return adopt_json(call, text, &side->label_names);
}

static llot_status read_umap(scene *scene, side *cells) {
    invocation *call = scene->call;
    SCOPED(pool_free) pool scratch = {0};
    float *xy;
    bool found;
    TAKE(call, &scratch, xy, 2 * cells->count);
    TRY(llot_read_umap(call->store, call->options, xy, &found, &call->error));
    if (found && !cells->places)
        TAKE(call, &scene->pool, cells->places, 3 * cells->count);
    for (size_t cell = 0; found && cell < cells->count; cell++) {
        cells->places[3 * cell] = xy[2 * cell];
        cells->places[3 * cell + 1] = -xy[2 * cell + 1]; /* The screen's y runs downward. */
    }
    return LLOT_OK;
}

llot_status scene_need_types(scene *scene) {
    if (scene->branches)
        return LLOT_OK;
    side *cells = &scene->sides[LLOT_CELLS];
    TRY(scene_need_tissue(scene));
    TRY(read_umap(scene, cells));
    TRY(scene_read_labels(scene, cells));
    scene->types = json_array_size(cells->label_names);
    return tree_grow(scene->call, cells, &scene->branches);
}

static llot_status copy_share(scene *scene, const llot_table *table, size_t column) {
    json_auto_t *name = json_from_text(llot_table_column_name(table, column));
    if (!name)
        return FAIL_MEMORY(scene->call);
    size_t type = 0;
    while (type < scene->types &&
           !json_equal(name, label_name(&scene->sides[LLOT_CELLS], (uint32_t)type)))
        type++;
    const double *numbers = llot_table_numbers(table) + column;
    const size_t spots = llot_table_rows(table), columns = llot_table_columns(table);
    for (size_t spot = 0; type < scene->types && spot < spots; spot++)
        scene->shares[spot * scene->types + type] = (float)numbers[spot * columns];
    return LLOT_OK;
}

static llot_status read_shares(scene *scene) {
    invocation *call = scene->call;
    const size_t spots = scene->sides[LLOT_SPOTS].count, types = scene->types;
    SCOPED(release_table) llot_table *table = NULL;
    TRY(llot_table_in_memory(&table, &call->error));
    if (llot_deconvolve(call->store, call->options, table, &call->error) != LLOT_OK) {
        scene->problem = json_from_text(call->error.message);
        return scene->problem ? LLOT_OK : FAIL_MEMORY(call);
    }
    TAKE(call, &scene->pool, scene->leading, spots);
    TAKE(call, &scene->pool, scene->shares, spots * types);
    for (size_t column = 0; column < llot_table_columns(table); column++)
        TRY(copy_share(scene, table, column));
    for (size_t spot = 0; spot < spots; spot++) {
        const float *shares = scene->shares + spot * types;
        uint32_t best = 0;
        for (uint32_t type = 1; type < types; type++)
            best = shares[type] > shares[best] ? type : best;
        scene->leading[spot] = shares[best] > 0 ? best : LLOT_NO_GROUP;
    }
    return LLOT_OK;
}

llot_status scene_need_shares(scene *scene) {
    TRY(scene_need_types(scene));
    if (!scene->has_shares && scene->types > 0 && scene_has_coupling(scene))
        TRY(read_shares(scene));
    scene->has_shares = true;
    return LLOT_OK;
}

/* A stable counting sort of `from` by `keys`, which are under `limit` or else LLOT_NO_GROUP. NULL
 * for `from` means 0, 1, 2 and so on. */
static llot_status sort_by(invocation *call, const uint32_t *keys, size_t limit,
                           const uint32_t *from, size_t count, uint32_t *sorted) {
    SCOPED(pool_free) pool scratch = {0};
    size_t *starts;
    TAKE(call, &scratch, starts, limit + 2);
    for (size_t i = 0; i < count; i++)
        starts[smaller(keys[i], limit) + 1]++;
    for (size_t key = 0; key < limit; key++)
        starts[key + 1] += starts[key];
    for (size_t i = 0; i < count; i++) {
        const uint32_t item = from ? from[i] : (uint32_t)i;
        sorted[starts[smaller(keys[item], limit)]++] = item;
    }
    return LLOT_OK;
}

/* The user's regions, or else the commonest types, or else the slices. */
static llot_status label_spots(scene *scene, side *spots) {
    TRY(scene_read_labels(scene, spots));
    scene->region = "region";
    if (json_array_size(spots->label_names) > 0)
        return LLOT_OK;
    scene->region = scene->shares ? "commonest type" : "position";
    memcpy(spots->labels, scene->shares ? scene->leading : spots->sections,
           spots->count * sizeof *spots->labels);
    const json_t *sections = json_object_get(scene->layout, "sections");
    int failed = 0;
    if (scene->shares)
        failed = json_array_extend(spots->label_names, scene->sides[LLOT_CELLS].label_names);
    for (size_t i = 0; !scene->shares && i < json_array_size(sections); i++)
        failed |= json_array_append(spots->label_names,
                                    json_object_get(json_array_get(sections, i), "name"));
    return failed ? FAIL_MEMORY(scene->call) : LLOT_OK;
}

/* Sets `*sorted` to the cells in the order of their mean rows, unless that is too much
 * work. It ignores --max-entries, so that an address means the same with any. */
static llot_status sort_cells_by_rows(scene *scene, pool *scratch, uint32_t **sorted) {
    invocation *call = scene->call;
    const side *spots = &scene->sides[LLOT_SPOTS];
    const size_t cells = scene->sides[LLOT_CELLS].count;
    const size_t blocks =
        smaller(spots->count, smaller(MOST_SORTING_BLOCKS, MOST_SORTING_SUMS / cells));
    if (blocks < 2 || (double)spots->count * (double)cells > MOST_ENTRIES_TO_SORT)
        return LLOT_OK;
    uint32_t *block_of_spot, *groups;
    double *sums;
    TAKE(call, scratch, block_of_spot, spots->count);
    TAKE(call, scratch, groups, cells);
    TAKE(call, scratch, sums, blocks * cells);
    TAKE(call, scratch, *sorted, cells);
    for (size_t row = 0; row < spots->count; row++)
        block_of_spot[spots->order[row]] = (uint32_t)(row * blocks / spots->count);
    for (uint32_t cell = 0; cell < cells; cell++)
        groups[cell] = cell;
    TRY(llot_sum_coupling(call->store, NULL, block_of_spot, blocks, groups, cells, sums,
                          &call->error));
    for (size_t cell = 0; cell < cells; cell++) {
        double mass = 0, moment = 0;
        for (size_t block = 0; block < blocks; block++) {
            mass += sums[block * cells + cell];
            moment += sums[block * cells + cell] * ((double)block + 0.5);
        }
        groups[cell] = mass > 0 ? (uint32_t)(moment / mass) : LLOT_NO_GROUP;
    }
    return sort_by(call, groups, blocks, NULL, cells, *sorted);
}

static llot_status order_side(scene *scene, side *side, const uint32_t *from) {
    uint32_t *order;
    TAKE(scene->call, &scene->pool, order, side->count);
    TRY(sort_by(scene->call, side->labels, json_array_size(side->label_names), from, side->count,
                order));
    side->order = order;
    return LLOT_OK;
}

llot_status scene_need_order(scene *scene) {
    side *spots = &scene->sides[LLOT_SPOTS], *cells = &scene->sides[LLOT_CELLS];
    TRY(scene_need_shares(scene));
    if (!spots->order) {
        TRY(label_spots(scene, spots));
        TRY(order_side(scene, spots, spots->curve));
    }
    if (cells->order)
        return LLOT_OK;
    SCOPED(pool_free) pool scratch = {0};
    uint32_t *by_rows = NULL;
    TRY(sort_cells_by_rows(scene, &scratch, &by_rows));
    return order_side(scene, cells, by_rows);
}

bool remembers(const remembered *memory, const char *key) {
    return memory->key && strcmp(memory->key, key) == 0;
}

static void forget(remembered *memory) {
    free(memory->key);
    json_decref(memory->facts);
    memory->key = NULL;
    memory->facts = NULL;
}

llot_status remember_anew(scene *scene, remembered *memory, size_t fields, size_t count) {
    forget(memory);
    for (size_t field = 0; field < fields; field++)
        if (!memory->values[field])
            TAKE(scene->call, &scene->pool, memory->values[field], count);
    return LLOT_OK;
}

llot_status remember_as(scene *scene, remembered *memory, const char *key, json_t *facts) {
    memory->facts = facts;
    memory->key = facts ? strdup(key) : NULL;
    return memory->key ? LLOT_OK : FAIL_MEMORY(scene->call);
}

void scene_clear(scene *scene) {
    for (side *side = scene->sides; side < scene->sides + COUNT_OF(scene->sides); side++) {
        json_decref(side->label_names);
        forget(&side->partners);
    }
    forget(&scene->gene);
    json_decref(scene->layout);
    json_decref(scene->branches);
    json_decref(scene->problem);
    json_decref(scene->summary);
    llot_table_free(scene->tiles);
    pool_free(&scene->pool);
    *scene = (struct scene){.call = scene->call, .epoch = scene->epoch + 1};
}
