/* The spots in sight on the tissue, or the cells on the UMAP, and the values that colour them. */
#include "selection.h"

#include <math.h>

/* More could not be told apart on a screen. Zooming in then shows the rest. */
enum { MOST_POINTS = 100000 };

typedef struct sample {
    side *side;
    size_t count;
    uint32_t *items;
    float *floats;     /* Room for a value of each, */
    uint32_t *indices; /* of either type. */
} sample;

/* The parameter "window" is a lens, then the left, top, right and bottom that it sees. A sample is
 * even along the space-filling curve. */
static llot_status take_sample(request *request, sample *sample) {
    const side *side = sample->side;
    const char *text = parameter(request, "window");
    double window[LENS_NUMBERS + 4] = {0}, xy[2];
    if (text && parse_numbers(text, window, COUNT_OF(window)) != COUNT_OF(window))
        return FAIL(request->call, LLOT_ERROR_USAGE, "window takes %zu numbers", COUNT_OF(window));
    const lens lens = lens_from(window);
    const double *box = window + LENS_NUMBERS;
    size_t seen = 0;
    TAKE(request->call, request->pool, sample->items, side->count);
    for (size_t at = 0; at < side->count; at++) {
        const uint32_t item = side->curve ? side->curve[at] : (uint32_t)at;
        if (!text || (lens_project(&lens, side, item, xy) && xy[0] >= box[0] && xy[1] >= box[1] &&
                      xy[0] <= box[2] && xy[1] <= box[3]))
            sample->items[seen++] = item;
    }
    sample->count = smaller(seen, MOST_POINTS);
    for (size_t k = 0; k < sample->count; k++)
        sample->items[k] = sample->items[k * seen / sample->count];
    TAKE(request->call, request->pool, sample->floats, sample->count);
    TAKE(request->call, request->pool, sample->indices, sample->count);
    TRY(put(request, "seen", json_integer((json_int_t)seen)));
    return put(request, "items", index_array(request, sample->items, sample->count));
}

static llot_status put_floats(request *request, const sample *sample, const char *name,
                              const float *values, size_t stride) {
    for (size_t k = 0; k < sample->count; k++)
        sample->floats[k] = values[sample->items[k] * stride];
    return put(request, name, float_array(request, sample->floats, sample->count));
}

static llot_status put_indices(request *request, const sample *sample, const char *name,
                               const uint32_t *values) {
    for (size_t k = 0; values && k < sample->count; k++)
        sample->indices[k] = values[sample->items[k]];
    return values ? put(request, name, index_array(request, sample->indices, sample->count))
                  : LLOT_OK;
}

static void release_options(llot_options **options) {
    llot_options_free(*options);
}

/* Adds every number that llot_quality has for the gene. Some fits have none, which is no error. */
static llot_status add_evidence(invocation *call, const char *gene, json_t *facts) {
    SCOPED(release_options) llot_options *options = llot_options_new();
    SCOPED(release_table) llot_table *table = NULL;
    json_t *evidence = json_object();
    if (json_object_set_new(facts, "evidence", evidence) != 0 || !options)
        return FAIL_MEMORY(call);
    TRY(llot_options_append(options, "genes", gene, &call->error));
    TRY(llot_table_in_memory(&table, &call->error));
    const llot_status status = llot_quality(call->store, options, table, &call->error);
    if (status != LLOT_OK)
        return status == LLOT_ERROR_USAGE || status == LLOT_ERROR_INPUT ? LLOT_OK : status;
    for (size_t column = 0; column < llot_table_columns(table); column++) {
        const double value = llot_table_numbers(table)[column];
        if (isfinite(value) &&
            json_object_set_new(evidence, llot_table_column_name(table, column), json_real(value)))
            return FAIL_MEMORY(call);
    }
    return LLOT_OK;
}

static llot_status read_gene(request *request, const char *asked, remembered *memory) {
    invocation *call = request->call;
    size_t gene;
    char *text;
    json_auto_t *facts = NULL;
    TRY(llot_store_find(call->store, LLOT_GENES, asked, &gene, &call->error));
    TRY(remember_anew(request->scene, memory, 2, request->scene->sides[LLOT_SPOTS].count));
    TRY(llot_read_gene(call->store, gene, call->options, memory->values[0], memory->values[1],
                       &text, &call->error));
    TRY(adopt_json(call, text, &facts));
    if (json_object_set_new(facts, "name", name_of(request, LLOT_GENES, gene)) != 0)
        return FAIL_MEMORY(call);
    if (scene_has_coupling(request->scene))
        TRY(add_evidence(call, llot_store_name(call->store, LLOT_GENES, gene), facts));
    return remember_as(request->scene, memory, asked, json_incref(facts));
}

static llot_status put_gene(request *request, const sample *sample, const char *name) {
    static const char *const fields[] = {"predicted", "measured"};
    remembered *gene = &request->scene->gene;
    if (!remembers(gene, name))
        TRY(read_gene(request, name, gene));
    for (size_t k = 0; k < COUNT_OF(fields); k++)
        if (json_is_object(json_object_get(gene->facts, fields[k])))
            TRY(put_floats(request, sample, fields[k], gene->values[k], 1));
    return put(request, "gene", json_incref(gene->facts));
}

/* The sum of some types' shares at each spot. */
static llot_status put_type_share(request *request, const sample *sample, const selection *types) {
    const scene *scene = request->scene;
    float *sums, highest = 0;
    TAKE(request->call, request->pool, sums, sample->side->count);
    for (size_t spot = 0; spot < sample->side->count; spot++) {
        for (size_t type = types->first; type < types->end; type++)
            sums[spot] += scene->shares[spot * scene->types + type];
        highest = fmaxf(highest, sums[spot]);
    }
    TRY(put(request, "highestShare", json_real(highest)));
    return put_floats(request, sample, "share", sums, 1);
}

/* A gene if one is named, or else where the other side's selection lies, or else the types. */
static llot_status put_values(request *request, const sample *sample) {
    scene *scene = request->scene;
    side *side = sample->side, *other = other_side(request, side);
    const bool spots = side->axis == LLOT_SPOTS;
    if (spots && parameter(request, "gene"))
        return put_gene(request, sample, parameter(request, "gene"));
    if (parameter(request, "plain"))
        return LLOT_OK;
    selection chosen;
    TRY(scene_need_shares(scene));
    TRY(selection_read(request, other, &chosen));
    TRY(put_indices(request, sample, "types", spots ? scene->leading : side->labels));
    if (!chosen.text || !scene_has_coupling(scene))
        return LLOT_OK;
    if (spots && chosen.end > 0 && scene->shares)
        return put_type_share(request, sample, &chosen);
    TRY(selection_find_partners(request, other, &chosen));
    TRY(put(request, "partners", json_incref(side->partners.facts)));
    return put_floats(request, sample, "partnerShare", side->partners.values[0], 1);
}

llot_status answer_points(request *request) {
    static const char *const axes[] = {"x", "y", "z"};
    sample sample;
    selection own;
    TRY(side_parameter(request, &sample.side));
    if (sample.side->axis == LLOT_CELLS)
        TRY(scene_need_types(request->scene));
    if (!sample.side->places)
        return FAIL(request->call, LLOT_ERROR_INPUT, "the cells' file has no UMAP");
    TRY(take_sample(request, &sample));
    for (size_t k = 0; k < COUNT_OF(axes); k++)
        TRY(put_floats(request, &sample, axes[k], sample.side->places + k, COUNT_OF(axes)));
    TRY(put_indices(request, &sample, "sections", sample.side->sections));
    TRY(selection_read(request, sample.side, &own));
    TRY(put_indices(request, &sample, "groups", own.text ? own.groups : NULL));
    return put_values(request, &sample);
}
