/* What a selection holds: its types, its strongest partners in the coupling, and its genes. */
#include "selection.h"

#include <string.h>

enum { LISTED = 10, MOST_MARKS = 2000 };

/* The largest positive values so far, the largest first and of equals the earliest. */
typedef struct leaders {
    size_t count;
    size_t items[LISTED + 1];
    double values[LISTED + 1];
} leaders;

static void leaders_offer(leaders *list, size_t item, double value) {
    if (!(value > 0))
        return;
    size_t at = list->count;
    for (; at > 0 && value > list->values[at - 1]; at--) {
        list->items[at] = list->items[at - 1];
        list->values[at] = list->values[at - 1];
    }
    list->items[at] = item;
    list->values[at] = value;
    list->count = smaller(list->count + 1, LISTED);
}

static llot_status read_request(request *request, side **side, selection *chosen) {
    TRY(side_parameter(request, side));
    TRY(selection_read(request, *side, chosen));
    if (!chosen->text)
        return FAIL(request->call, LLOT_ERROR_USAGE, "no %s are selected", side_name(*side));
    return scene_need_shares(request->scene);
}

/* The mean proportions of spots, or the fractions of cells. */
static llot_status put_types(request *request, const side *side, const selection *chosen) {
    const scene *scene = request->scene;
    const bool spots = side->axis == LLOT_SPOTS;
    if (spots && !scene->shares)
        return LLOT_OK;
    double *sums;
    float *means;
    TAKE(request->call, request->pool, sums, scene->types);
    TAKE(request->call, request->pool, means, scene->types);
    for (size_t item = 0; item < side->count; item++) {
        if (chosen->groups[item] == LLOT_NO_GROUP)
            continue;
        if (!spots && side->labels[item] != LLOT_NO_GROUP)
            sums[side->labels[item]]++;
        for (size_t type = 0; spots && type < scene->types; type++)
            sums[type] += scene->shares[item * scene->types + type];
    }
    for (size_t type = 0; type < scene->types; type++)
        means[type] = (float)(sums[type] / (double)chosen->count);
    return put(request, "types", float_array(request, means, scene->types));
}

static json_t *describe_item(const request *request, const side *side, size_t item) {
    const uint32_t *types = side->axis == LLOT_CELLS ? side->labels : request->scene->leading;
    return json_pack("{sI so sI}", "index", (json_int_t)item, "name",
                     name_of(request, side->axis, item), "type",
                     (json_int_t)(types ? types[item] : LLOT_NO_GROUP));
}

static llot_status put_partners(request *request, const side *side, const selection *chosen) {
    TRY(selection_find_partners(request, side, chosen));
    const struct side *other = other_side(request, side);
    leaders best = {0};
    for (size_t item = 0; item < other->count; item++)
        leaders_offer(&best, item, other->partners.values[0][item]);
    json_auto_t *list = json_array();
    for (size_t k = 0; k < best.count; k++)
        TRY(push(request, list,
                 json_pack("[of]", describe_item(request, other, best.items[k]), best.values[k])));
    TRY(put(request, "strongest", json_incref(list)));
    return put(request, "partners", json_incref(other->partners.facts));
}

/* The rows or columns of the matrix that an even sample of the members have. */
static llot_status put_marks(request *request, const side *side, const selection *chosen) {
    TRY(scene_need_order(request->scene));
    uint32_t marks[MOST_MARKS];
    const size_t wanted = smaller(chosen->count, MOST_MARKS);
    size_t count = 0;
    for (size_t at = 0, passed = 0; at < side->count && count < wanted; at++)
        if (chosen->groups[side->order[at]] != LLOT_NO_GROUP &&
            passed++ == count * chosen->count / wanted)
            marks[count++] = (uint32_t)at;
    return put(request, "marks", index_array(request, marks, count));
}

/* The genes whose mean is furthest above that of the whole side. This spoils the selection. */
static llot_status put_genes(request *request, const side *side, selection *chosen) {
    invocation *call = request->call;
    const size_t genes = llot_store_count(call->store, LLOT_GENES);
    double *means;
    TAKE(call, request->pool, means, 2 * genes);
    TRY(llot_mean_expression(call->store, side->axis, call->options, chosen->groups, 1, means,
                             &call->error));
    leaders best = {0};
    for (size_t gene = 0; gene < genes; gene++)
        leaders_offer(&best, gene, means[gene] - means[genes + gene]);
    json_auto_t *list = json_array();
    for (const size_t *gene = best.items; gene < best.items + best.count; gene++)
        TRY(push(request, list,
                 json_pack("[off]", name_of(request, LLOT_GENES, *gene), means[*gene],
                           means[genes + *gene])));
    TRY(put(request, "genes", json_incref(list)));
    return put(request, "genesRead",
               json_integer((json_int_t)count_grouped(chosen->groups, side->count)));
}

llot_status answer_details(request *request) {
    side *side;
    selection chosen;
    TRY(read_request(request, &side, &chosen));
    TRY(put(request, "count", json_integer((json_int_t)chosen.count)));
    if (chosen.count == 0)
        return LLOT_OK;
    for (size_t item = 0; chosen.count == 1 && item < side->count; item++)
        if (chosen.groups[item] != LLOT_NO_GROUP)
            TRY(put(request, "only", describe_item(request, side, item)));
    TRY(put_types(request, side, &chosen));
    if (scene_has_coupling(request->scene)) {
        TRY(put_partners(request, side, &chosen));
        TRY(put_marks(request, side, &chosen));
    }
    return put_genes(request, side, &chosen);
}

/* As in llot's tables, an apostrophe keeps a spreadsheet from running a name as a formula. */
static void write_field(FILE *file, const char *before, const char *text) {
    const char *start = text + strspn(text, "' \t\r\n");
    double number;
    const bool formula = *start == '=' || *start == '@' ||
                         ((*start == '+' || *start == '-') && start[1] != '\0' &&
                          parse_numbers(start, &number, 1) == 0);
    (void)fprintf(file, "%s\"%s", before, formula ? "'" : "");
    for (; *text; text++)
        (void)(*text == '"' ? fputs("\"\"", file) : fputc(*text, file));
    (void)fputc('"', file);
}

static const char *type_text(const scene *scene, uint32_t type) {
    const char *name = json_string_value(label_name(&scene->sides[LLOT_CELLS], type));
    return name ? name : "";
}

static void write_spots(request *request, const selection *chosen) {
    const scene *scene = request->scene;
    const llot_store *store = request->call->store;
    const size_t types = scene->shares ? scene->types : 0;
    double xyz[3];
    const size_t dimensions = llot_store_position(store, 0, xyz);
    (void)fputs(dimensions == 3 ? "spot,x,y,z" : "spot,x,y", request->body);
    for (uint32_t type = 0; type < types; type++)
        write_field(request->body, ",", type_text(scene, type));
    for (size_t spot = 0; spot < scene->sides[LLOT_SPOTS].count; spot++) {
        if (chosen->groups[spot] == LLOT_NO_GROUP)
            continue;
        write_field(request->body, "\n", llot_store_name(store, LLOT_SPOTS, spot));
        (void)llot_store_position(store, spot, xyz);
        for (size_t k = 0; k < dimensions; k++)
            (void)fprintf(request->body, ",%.10g", xyz[k]);
        for (size_t type = 0; type < types; type++)
            (void)fprintf(request->body, ",%.7g", scene->shares[spot * types + type]);
    }
}

static void write_cells(request *request, const side *cells, const selection *chosen) {
    (void)fputs("cell,type", request->body);
    for (size_t cell = 0; cell < cells->count; cell++) {
        if (chosen->groups[cell] == LLOT_NO_GROUP)
            continue;
        write_field(request->body, "\n", llot_store_name(request->call->store, LLOT_CELLS, cell));
        write_field(request->body, ",", type_text(request->scene, cells->labels[cell]));
    }
}

llot_status answer_csv(request *request) {
    side *side;
    selection chosen;
    TRY(read_request(request, &side, &chosen));
    if (side->axis == LLOT_SPOTS)
        write_spots(request, &chosen);
    else
        write_cells(request, side, &chosen);
    (void)fputc('\n', request->body);
    return LLOT_OK;
}
