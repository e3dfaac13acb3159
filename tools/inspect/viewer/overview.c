/* Answers about the store as a whole, and look-ups of names. */
#include "request.h"

#include <math.h>
#include <string.h>

enum { MOST_SUGGESTIONS = 20 };

static llot_status ask_store(invocation *call, llot_store *store,
                             llot_status (*question)(llot_store *, char **, llot_error *),
                             json_t **answer) {
    char *text;
    TRY(question(store, &text, &call->error));
    return adopt_json(call, text, answer);
}

static void release_store(llot_store **store) {
    llot_store_close(*store);
}

/* Whether a fit has moved on so far that what was read from it is out of date. */
static bool has_moved_on(const json_t *before, const json_t *now) {
    static const char *const keys[] = {"spots", "has_coupling", "iterations", "finished"};
    for (size_t k = 0; k < COUNT_OF(keys); k++) {
        const json_t *old = json_object_get(before, keys[k]), *new = json_object_get(now, keys[k]);
        if (old != new && !json_equal(old, new))
            return true;
    }
    return false;
}

/* A handle shows the store as it was opened, so an unfinished one is opened again. */
llot_status answer_status(request *request) {
    invocation *call = request->call;
    scene *scene = request->scene;
    SCOPED(release_store) llot_store *newer = NULL;
    json_auto_t *summary = json_incref(scene->summary), *history = NULL;
    if (!llot_store_finished(call->store)) {
        TRY(llot_store_open(call->operands[0], call->options, &newer, &call->error));
        TRY(ask_store(call, newer, llot_summary, &summary));
    }
    TRY(ask_store(call, newer ? newer : call->store, llot_history, &history));
    if (has_moved_on(scene->summary, summary)) {
        llot_store *older = call->store;
        call->store = newer;
        newer = older;
        scene_clear(scene);
        scene->summary = json_incref(summary);
    }
    TRY(put(request, "summary", json_incref(summary)));
    TRY(put(request, "trace", json_incref(json_object_get(history, "trace"))));
    return put(request, "epoch", json_integer((json_int_t)scene->epoch));
}

/* For each section, the least and the greatest x, y and z, and then its number of members. */
static llot_status put_bounds(request *request, const char *name, const side *side,
                              size_t sections) {
    float(*bounds)[7];
    TAKE(request->call, request->pool, bounds, sections);
    for (size_t item = 0; item < side->count; item++) {
        const float *place = side->places + 3 * item;
        float *box = bounds[side->sections ? side->sections[item] : 0];
        for (size_t k = 0; k < 3; k++) {
            box[k] = box[6] > 0 ? fminf(box[k], place[k]) : place[k];
            box[3 + k] = box[6] > 0 ? fmaxf(box[3 + k], place[k]) : place[k];
        }
        box[6]++;
    }
    return put(request, name, float_array(request, *bounds, 7 * sections));
}

llot_status answer_layout(request *request) {
    scene *scene = request->scene;
    TRY(scene_need_tissue(scene));
    TRY(put(request, "layout", json_incref(scene->layout)));
    return put_bounds(request, "bounds", &scene->sides[LLOT_SPOTS],
                      json_array_size(json_object_get(scene->layout, "sections")));
}

llot_status answer_types(request *request) {
    scene *scene = request->scene;
    const side *spots = &scene->sides[LLOT_SPOTS], *cells = &scene->sides[LLOT_CELLS];
    TRY(scene_need_shares(scene));
    uint32_t *counts;
    float *tissue;
    TAKE(request->call, request->pool, counts, scene->types);
    TAKE(request->call, request->pool, tissue, scene->types);
    for (size_t cell = 0; cell < cells->count; cell++)
        if (cells->labels[cell] != LLOT_NO_GROUP)
            counts[cells->labels[cell]]++;
    for (size_t type = 0; scene->shares && type < scene->types; type++) {
        double sum = 0;
        for (size_t spot = 0; spot < spots->count; spot++)
            sum += scene->shares[spot * scene->types + type];
        tissue[type] = (float)(sum / (double)spots->count);
    }
    TRY(put(request, "names", json_incref(cells->label_names)));
    TRY(put(request, "branches", json_incref(scene->branches)));
    TRY(put(request, "counts", index_array(request, counts, scene->types)));
    if (scene->problem)
        TRY(put(request, "problem", json_incref(scene->problem)));
    if (scene->shares)
        TRY(put(request, "tissue", float_array(request, tissue, scene->types)));
    return cells->places ? put_bounds(request, "umap", cells, 1) : LLOT_OK;
}

/* A spot's or cell's name and index, from either. */
llot_status answer_find(request *request) {
    invocation *call = request->call;
    side *side;
    TRY(side_parameter(request, &side));
    const char *name = parameter(request, "name");
    double number;
    size_t index;
    if (name)
        TRY(llot_store_find(call->store, side->axis, name, &index, &call->error));
    else if (parse_numbers(parameter(request, "index"), &number, 1) &&
             is_index(number, side->count - 1))
        index = (size_t)number;
    else
        return FAIL(call, LLOT_ERROR_USAGE, "give a name, or an index under %zu", side->count);
    TRY(put(request, "index", json_integer((json_int_t)index)));
    return put(request, "name", name_of(request, side->axis, index));
}

/* The genes that begin with "text", then those that contain it. */
llot_status answer_genes(request *request) {
    const llot_store *store = request->call->store;
    const char *text = parameter(request, "text");
    text = text ? text : "";
    json_auto_t *found = json_array();
    for (int within = 0; within < 2; within++)
        for (size_t gene = 0; gene < llot_store_count(store, LLOT_GENES) &&
                              json_array_size(found) < MOST_SUGGESTIONS;
             gene++) {
            const char *name = llot_store_name(store, LLOT_GENES, gene);
            const char *match = strcasestr(name, text);
            if (match && (match != name) == within)
                TRY(push(request, found, json_from_text(name)));
        }
    return put(request, "genes", json_incref(found));
}
