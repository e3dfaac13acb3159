#include "ranking.h"

#include "queries.h"

#include <math.h>
#include <stdlib.h>

/* A batch's values lie outside the library's budget, so they are kept to about 4 MiB. */
enum { DEFAULT_TOP = 10, BATCH_VALUES = 1 << 20 };

typedef struct partner {
    uint32_t index;
    float value;
} partner;

typedef struct ranking {
    llot_axis axis, other;
    size_t length; /* Of the other axis. */
    size_t top;
    size_t batch;  /* Queries answered together. */
    float *values; /* A batch of rows or of columns. */
    partner *best; /* Room for 2 x top. */
    /* Of the cells that a spot lists; the names are NULL if those have no types. */
    uint32_t *types;
    json_t *type_names;
} ranking;

static const char *noun(llot_axis axis) {
    return axis == LLOT_SPOTS ? "spot" : "cell";
}

static int largest_first(const void *left, const void *right) {
    const partner *a = left, *b = right;
    if (a->value != b->value)
        return a->value > b->value ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

/* Sorts the largest values to the front of `best`, and returns the sum of them all. Candidates
 * gather until the room is full and are then cut back, which takes O(length log top). */
static double find_best(const ranking *ranking, const float *values, size_t stride) {
    double mass = 0;
    float bar = -INFINITY;
    size_t count = 0;
    for (size_t i = 0; i < ranking->length; i++) {
        const float value = values[i * stride];
        mass += value;
        if (value > bar)
            ranking->best[count++] = (partner){(uint32_t)i, value};
        if (count == 2 * ranking->top) {
            qsort(ranking->best, count, sizeof(partner), largest_first);
            count = ranking->top;
            bar = ranking->best[count - 1].value;
        }
    }
    qsort(ranking->best, count, sizeof(partner), largest_first);
    return mass;
}

static double share_of(const partner *partner, double mass) {
    return mass > 0 ? partner->value / mass : 0;
}

static json_t *type_of(const ranking *ranking, const partner *partner) {
    json_t *name = json_array_get(ranking->type_names, ranking->types[partner->index]);
    return name ? name : json_null();
}

static llot_status put_json(queries *queries, size_t index, double mass) {
    invocation *call = queries->call;
    const ranking *ranking = queries->context;
    json_auto_t *top = json_array();
    for (const partner *at = ranking->best; at < ranking->best + ranking->top; at++) {
        const char *name = llot_store_name(call->store, ranking->other, at->index);
        json_t *item = json_pack("{s:o, s:I, s:f, s:f}", noun(ranking->other), json_from_text(name),
                                 "index", (json_int_t)at->index, "value", (double)at->value,
                                 "share", share_of(at, mass));
        if (json_array_append_new(top, item) != 0 ||
            (ranking->type_names && json_object_set(item, "type", type_of(ranking, at)) != 0))
            return FAIL_MEMORY(call);
    }
    const char *name = llot_store_name(call->store, ranking->axis, index);
    return queries_put(queries,
                       json_pack("{s:o, s:I, s:f, s:O}", noun(ranking->axis), json_from_text(name),
                                 "index", (json_int_t)index, "mass", mass, "top", top));
}

static void put_rows(queries *queries, size_t index, double mass) {
    const llot_store *store = queries->call->store;
    const ranking *ranking = queries->context;
    for (size_t rank = 0; rank < ranking->top; rank++) {
        const partner *partner = &ranking->best[rank];
        grid_text(queries->grid, llot_store_name(store, ranking->axis, index));
        grid_number(queries->grid, (double)rank + 1);
        grid_text(queries->grid, llot_store_name(store, ranking->other, partner->index));
        grid_number(queries->grid, partner->index);
        grid_number(queries->grid, partner->value);
        grid_number(queries->grid, share_of(partner, mass));
        if (ranking->type_names) {
            const char *type = json_string_value(type_of(ranking, partner));
            grid_text(queries->grid, type ? type : "-");
        }
    }
}

static llot_status answer(queries *queries) {
    invocation *call = queries->call;
    const ranking *ranking = queries->context;
    const size_t *asked = queries->indices[0], count = queries->count, length = ranking->length;
    const bool rows = ranking->axis == LLOT_SPOTS;
    TRY(rows ? llot_read_coupling(call->store, asked, count, NULL, length, ranking->values,
                                  &call->error)
             : llot_read_coupling(call->store, NULL, length, asked, count, ranking->values,
                                  &call->error));
    for (size_t i = 0; i < count; i++) {
        const double mass = rows ? find_best(ranking, ranking->values + i * length, 1)
                                 : find_best(ranking, ranking->values + i, count);
        if (call->json)
            TRY(put_json(queries, asked[i], mass));
        else
            put_rows(queries, asked[i], mass);
    }
    return LLOT_OK;
}

static llot_status read_types(invocation *call, ranking *ranking) {
    char *text;
    json_auto_t *names = NULL;
    ranking->types = calloc(ranking->length, sizeof *ranking->types);
    if (!ranking->types)
        return FAIL_MEMORY(call);
    TRY(llot_read_labels(call->store, LLOT_CELLS, call->options, ranking->types, &text,
                         &call->error));
    TRY(adopt_json(call, text, &names));
    ranking->type_names = json_array_size(names) ? json_incref(names) : NULL;
    return LLOT_OK;
}

static llot_status answer_all(invocation *call, ranking *ranking) {
    if (ranking->other == LLOT_CELLS)
        TRY(read_types(call, ranking));
    const char *const header[] = {
        noun(ranking->axis), "rank", noun(ranking->other), "index", "value", "share", "type"};
    const size_t columns = COUNT_OF(header) - !ranking->type_names;
    SCOPED(grid_free) grid grid = grid_new(call, columns);
    for (size_t i = 0; i < columns; i++)
        grid_text(&grid, header[i]);
    return queries_run(&(queries){.call = call,
                                  .grid = &grid,
                                  .name_count = 1,
                                  .axes = {ranking->axis},
                                  .batch_limit = ranking->batch,
                                  .context = ranking,
                                  .answer = answer});
}

llot_status run_ranking(invocation *call, llot_axis axis) {
    TRY(open_store(call));
    ranking ranking = {.axis = axis, .other = axis == LLOT_SPOTS ? LLOT_CELLS : LLOT_SPOTS};
    ranking.length = llot_store_count(call->store, ranking.other);
    if (ranking.length == 0)
        return FAIL(call, LLOT_ERROR_STORE, "%s has no coupling yet: its import is unfinished",
                    call->operands[0]);
    const char *top = option_value(call, "top");
    ranking.top =
        (size_t)fmin(top ? strtod(top, NULL) : (double)DEFAULT_TOP, (double)ranking.length);
    ranking.batch = (size_t)fmin(MAX_BATCH, ceil((double)BATCH_VALUES / (double)ranking.length));
    ranking.values = calloc(ranking.batch * ranking.length, sizeof *ranking.values);
    ranking.best = calloc(2 * ranking.top, sizeof *ranking.best);
    const llot_status status =
        ranking.values && ranking.best ? answer_all(call, &ranking) : FAIL_MEMORY(call);
    free(ranking.values);
    free(ranking.best);
    free(ranking.types);
    json_decref(ranking.type_names);
    return status;
}
