/* A window of the coupling, or of its tiles, as means over a grid of at most the screen's size. The
 * parameters are the ranges "rows" and "columns", the grid's "size", and the "layer". */
#include "selection.h"

#include <math.h>
#include <string.h>

enum {
    MOST_BLOCKS = 1024,
    MOST_NAMES = 100,
    MOST_BANDS = 500,
    CELLS_PER_SAMPLED_BLOCK = 8 /* Fewer would show mostly the luck of the sample. */
};

/* The rows or the columns. */
typedef struct window_axis {
    const char *name;
    size_t range[2], blocks;
} window_axis;

static size_t length_of(const window_axis *axis) {
    return axis->range[1] - axis->range[0];
}

/* LLOT_NO_GROUP outside the window. */
static uint32_t block_at(const window_axis *axis, size_t position) {
    return position < axis->range[0] || position >= axis->range[1]
               ? LLOT_NO_GROUP
               : (uint32_t)((position - axis->range[0]) * axis->blocks / length_of(axis));
}

static llot_status read_window(request *request, const size_t lengths[2], window_axis axes[2]) {
    double size[2];
    if (parse_numbers(parameter(request, "size"), size, 2) != 2 ||
        !is_index(size[0] - 1, MOST_BLOCKS - 1) || !is_index(size[1] - 1, MOST_BLOCKS - 1))
        return FAIL(request->call, LLOT_ERROR_USAGE, "size takes two numbers from 1 to %d",
                    MOST_BLOCKS);
    for (size_t k = 0; k < 2; k++) {
        axes[k].name = k == 0 ? "rows" : "columns";
        TRY(range_parameter(request, axes[k].name, lengths[k], axes[k].range));
        axes[k].blocks = smaller((size_t)size[k], length_of(&axes[k]));
    }
    return LLOT_OK;
}

static llot_status put_axis(request *request, const window_axis *axis, json_t *bands,
                            json_t *items) {
    return put(request, axis->name,
               json_pack("{sI sI sI sO sO}", "first", (json_int_t)axis->range[0], "end",
                         (json_int_t)axis->range[1], "blocks", (json_int_t)axis->blocks, "bands",
                         bands, "items", items));
}

/* Bands are runs of one label, as [label, name, first, end], without those too thin to see. Items
 * are [index, name], given once they are few. */
static llot_status put_labelled_axis(request *request, const window_axis *axis, const side *side) {
    json_auto_t *bands = json_array(), *items = json_array();
    for (size_t first = axis->range[0], end = first; first < axis->range[1]; first = end) {
        const uint32_t label = side->labels[side->order[first]];
        while (end < axis->range[1] && side->labels[side->order[end]] == label)
            end++;
        if ((end - first) * MOST_BANDS >= length_of(axis))
            TRY(push(request, bands,
                     json_pack("[IOII]", (json_int_t)label, label_name(side, label),
                               (json_int_t)first, (json_int_t)end)));
    }
    for (size_t at = axis->range[0]; length_of(axis) <= MOST_NAMES && at < axis->range[1]; at++)
        TRY(push(request, items,
                 json_pack("[Io]", (json_int_t)side->order[at],
                           name_of(request, side->axis, side->order[at]))));
    return put_axis(request, axis, bands, items);
}

/* Joins the columns of `sums`, and their `sizes`, down to `kept` of them. */
static void join_columns(double *sums, size_t rows, double *sizes, size_t columns, size_t kept) {
    for (size_t row = 0; row <= rows; row++) {
        double joined[MOST_BLOCKS] = {0};
        for (size_t column = 0; column < columns; column++)
            joined[column * kept / columns] +=
                row < rows ? sums[row * columns + column] : sizes[column];
        memcpy(row < rows ? sums + row * kept : sizes, joined, kept * sizeof *joined);
    }
}

static llot_status answer_coupling(request *request) {
    invocation *call = request->call;
    const side *sides = request->scene->sides;
    window_axis axes[2], *rows = &axes[LLOT_SPOTS], *columns = &axes[LLOT_CELLS];
    uint32_t *groups[2];
    double *sums, sizes[2][MOST_BLOCKS] = {0};
    TRY(scene_need_order(request->scene));
    TRY(read_window(request, (size_t[]){sides[0].count, sides[1].count}, axes));
    for (size_t k = 0; k < 2; k++) {
        TAKE(call, request->pool, groups[k], sides[k].count);
        for (size_t at = 0; at < sides[k].count; at++)
            groups[k][sides[k].order[at]] = block_at(&axes[k], at);
    }
    TAKE(call, request->pool, sums, rows->blocks * columns->blocks);
    TRY(llot_sum_coupling(call->store, call->options, groups[LLOT_SPOTS], rows->blocks,
                          groups[LLOT_CELLS], columns->blocks, sums, &call->error));
    for (size_t k = 0; k < 2; k++)
        for (size_t item = 0; item < sides[k].count; item++)
            if (groups[k][item] != LLOT_NO_GROUP)
                sizes[k][groups[k][item]]++;
    const size_t read = count_grouped(groups[LLOT_CELLS], sides[LLOT_CELLS].count);
    if (read < length_of(columns)) {
        const size_t kept = smaller(columns->blocks, 1 + read / CELLS_PER_SAMPLED_BLOCK);
        join_columns(sums, rows->blocks, sizes[LLOT_CELLS], columns->blocks, kept);
        columns->blocks = kept;
    }
    float *means;
    const size_t blocks = rows->blocks * columns->blocks;
    TAKE(call, request->pool, means, blocks);
    for (size_t at = 0; at < blocks; at++) {
        const double entries =
            sizes[LLOT_SPOTS][at / columns->blocks] * sizes[LLOT_CELLS][at % columns->blocks];
        means[at] = entries > 0 ? (float)(sums[at] / entries) : NAN;
    }
    for (size_t k = 0; k < 2; k++)
        TRY(put_labelled_axis(request, &axes[k], &sides[k]));
    TRY(put(request, "read", json_integer((json_int_t)read)));
    TRY(put(request, "region", json_string(request->scene->region)));
    return put(request, "values", float_array(request, means, blocks));
}

/* NULL if the table has no such column. */
static const double *column_named(const llot_table *table, const char *name) {
    for (size_t column = 0; column < llot_table_columns(table); column++)
        if (strcmp(llot_table_column_name(table, column), name) == 0)
            return llot_table_numbers(table) + column;
    return NULL;
}

/* Tiles that are not stored have no bytes or error, and listing them would compute them all. */
static llot_status need_tiles(scene *scene, const json_t *grid) {
    invocation *call = scene->call;
    if (!json_is_true(json_object_get(grid, "stored")))
        return FAIL(call, LLOT_ERROR_INPUT, "this fit stores no tiles");
    if (scene->tiles)
        return LLOT_OK;
    SCOPED(release_table) llot_table *table = NULL;
    TRY(llot_table_in_memory(&table, &call->error));
    TRY(llot_tiles(call->store, NULL, table, &call->error));
    scene->tiles = table;
    table = NULL;
    return LLOT_OK;
}

/* The grid of tiles, in the store's own order. The layer is a column of llot_tiles. */
static llot_status answer_tiles(request *request, const char *layer) {
    const json_t *grid = json_object_get(request->scene->summary, "tiles");
    TRY(need_tiles(request->scene, grid));
    const llot_table *table = request->scene->tiles;
    const double *values = column_named(table, layer), *row = column_named(table, "row"),
                 *column = column_named(table, "column");
    if (!values || !row || !column)
        return FAIL(request->call, LLOT_ERROR_USAGE, "there is no layer '%.60s'", layer);
    const size_t lengths[] = {(size_t)json_integer_value(json_object_get(grid, "rows")),
                              (size_t)json_integer_value(json_object_get(grid, "columns"))};
    window_axis axes[2];
    TRY(read_window(request, lengths, axes));
    const size_t blocks = axes[0].blocks * axes[1].blocks, width = llot_table_columns(table);
    float *means, *sizes;
    TAKE(request->call, request->pool, means, blocks);
    TAKE(request->call, request->pool, sizes, blocks);
    for (size_t at = 0; at < llot_table_rows(table) * width; at += width) {
        const size_t down = block_at(&axes[0], (size_t)row[at]);
        const size_t across = block_at(&axes[1], (size_t)column[at]);
        if (down == LLOT_NO_GROUP || across == LLOT_NO_GROUP)
            continue;
        const size_t block = down * axes[1].blocks + across;
        means[block] += ((float)values[at] - means[block]) / ++sizes[block];
    }
    json_auto_t *none = json_array();
    for (size_t k = 0; k < 2; k++)
        TRY(put_axis(request, &axes[k], none, none));
    return put(request, "values", float_array(request, means, blocks));
}

llot_status answer_matrix(request *request) {
    const char *layer = parameter(request, "layer");
    return layer ? answer_tiles(request, layer) : answer_coupling(request);
}
