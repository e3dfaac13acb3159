#include "report/page_map.h"

#include "analysis/cell_types/calls.h"
#include "base/order.h"
#include "model/spot_records.h"
#include "report/maps/spot_values.h"
#include "report/page_fields.h"
#include "report/page_tissue.h"

#include <math.h>

/* More spots than this could not be told apart on a screen, and would crowd out the genes. */
#define MOST_SPOTS ((size_t)50000)
#define MOST_TYPES ((size_t)100)
#define MOST_GENES ((size_t)2000)

/* More than a field's or a record's keys, numbers and tags take. */
#define FIELD_OVERHEAD ((size_t)200)

/* What Jansson holds for each spot of the largest record, which has their names. */
#define JSON_BYTES_PER_SPOT ((size_t)160)

static size_t field_bytes(const map_writer *writer) {
    return base64_length(writer->count * writer->value_bytes) + FIELD_OVERHEAD;
}

static llot_status write_unexplained(map_writer *writer, const model *model, llot_error *error) {
    SCOPED_ARENA(scratch, &writer->handle->run.budget);
    float *matches = NEW(&scratch, float, writer->spots);
    uint8_t *flagged = NEW(&scratch, uint8_t, writer->spots);
    TRY(arena_check(&scratch, error));
    TRY(model_read_matches(&writer->handle->run, model, matches, error));
    for (size_t spot = 0; spot < writer->spots; spot++)
        flagged[spot] = matches[spot] < model->least_match;
    writer->value_bytes = 2;
    const spot_check check = {
        .name = "Unexplained spots",
        .classes = flagged,
        .class_names = (const char *const[]){"explained", "no reference cell explains it"},
        .class_colours = (const colour[]){RULE, HIGHLIGHT},
        .class_count = 2,
        .scores = matches,
        .score_name = "Match",
        .score_remark = "with the most similar reference cells"};
    return page_check_write(writer, &check, error);
}

static llot_status write_confidence(const map_writer *writer, const composition *types,
                                    llot_error *error) {
    static const char *const names[CLASS_COUNT] = {[CLASS_SINGLE] = "single type",
                                                   [CLASS_MIXED] = "mixed",
                                                   [CLASS_UNLIKE] = "unlike the reference's types",
                                                   [CLASS_EMPTY] = "empty"};
    static const colour colours[CLASS_COUNT] = {[CLASS_SINGLE] = ACCENT,
                                                [CLASS_MIXED] = 0x9CCBE6,
                                                [CLASS_UNLIKE] = HIGHLIGHT,
                                                [CLASS_EMPTY] = RULE};
    const spot_check check = {.name = "Labels' confidence",
                              .classes = types->classes,
                              .class_names = names,
                              .class_colours = colours,
                              .class_count = CLASS_COUNT,
                              .scores = types->probability,
                              .score_name = "Probability",
                              .score_remark = "that the commonest type is the right label"};
    return page_check_write(writer, &check, error);
}

static llot_status write_types(map_writer *writer, const llot_options *options, size_t *left_out,
                               llot_error *error) {
    SCOPED_ARENA(scratch, &writer->handle->run.budget);
    composition types;
    TRY(composition_find(writer->handle, options, MOST_TYPES, &scratch, &types, error));
    *left_out = types.left_out;
    /* At worst MOST_TYPES of MOST_SPOTS take 7 MB in single bytes, which always fits. */
    writer->value_bytes = types.count * writer->count <= MIB ? 2 : 1;
    for (size_t type = 0; type < types.count; type++)
        TRY(page_record(
            writer->page, "type",
            json_pack("{so si so}", "name", json_text(types.names[type]), "colour",
                      (int)class_colour(type), "share",
                      pack_field(writer, RAMP_SHARE, types.shares + type * types.spots)),
            error));
    if (types.classes)
        TRY(write_confidence(writer, &types, error));
    return page_record(writer->page, "leading",
                       json_pack("{so}", "codes", pack_classes(writer, types.leading)), error);
}

/* The genes that could go on the page, the most wanted first. */
typedef struct gene_queue {
    uint32_t *genes;
    size_t count;
    const uint32_t *shared_index;
} gene_queue;

/* First the genes that were asked for. Then, by falling spread among the cells, a measured and an
 * unmeasured one by turns: the first kind tests the fit, and the second is what it is for. */
static llot_status queue_genes(llot_store *handle, const selection *asked, arena *arena,
                               gene_queue *queue, llot_error *error) {
    const side *cells = &handle->dataset.sides[SIDE_CELLS];
    const size_t genes = cells->genes.count;
    *queue = (gene_queue){.genes = NEW(arena, uint32_t, genes),
                          .shared_index = shared_index_of_genes(&handle->dataset, arena)};
    SCOPED_ARENA(scratch, arena->budget);
    float *turn = NEW(&scratch, float, genes);
    TRY(arena_check(arena, error));
    TRY(arena_check(&scratch, error));
    for (size_t gene = 0; gene < genes; gene++)
        turn[gene] = (float)-cells->spread[gene];
    TRY(order_by(arena->budget, turn, genes, queue->genes, error));

    size_t measured = 0, unmeasured = 0;
    for (size_t rank = 0; rank < genes; rank++) {
        const uint32_t gene = queue->genes[rank];
        if (queue->shared_index[gene] != NOT_SHARED)
            turn[gene] = (float)measured++;
        else
            turn[gene] = handle->coupling ? (float)unmeasured++ + 0.5F : INFINITY;
    }
    for (size_t i = 0; handle->coupling && i < asked->count; i++)
        turn[asked->indices[i]] = (float)i - (float)asked->count;
    queue->count = smaller(measured + unmeasured, larger(MOST_GENES, asked->count));
    return order_by(arena->budget, turn, genes, queue->genes, error);
}

static size_t genes_that_fit(const map_writer *writer, const gene_queue *queue, size_t room) {
    size_t bytes = 0;
    for (size_t i = 0; i < queue->count; i++) {
        const uint32_t gene = queue->genes[i];
        const size_t fields =
            (size_t)(writer->handle->coupling != NULL) + (queue->shared_index[gene] != NOT_SHARED);
        bytes += fields * field_bytes(writer) + FIELD_OVERHEAD +
                 page_text_bytes(llot_store_name(writer->handle, LLOT_GENES, gene));
        if (bytes > room)
            return i;
    }
    return queue->count;
}

static llot_status write_gene(void *context, const gene_field *gene, llot_error *error) {
    const map_writer *writer = context;
    SCOPED_ARENA(scratch, &writer->handle->run.budget);
    return page_record(writer->page, "gene",
                       json_pack("{so so so ss}", "name", json_text(gene->name), "predicted",
                                 pack_field(writer, RAMP_LEVEL, gene->predicted), "measured",
                                 pack_field(writer, RAMP_LEVEL, gene->measured), "remark",
                                 describe_prediction(gene, &scratch)),
                       error);
}

static llot_status write_genes(map_writer *writer, const selection *asked, expression_scale scale,
                               llot_error *error) {
    llot_store *handle = writer->handle;
    SCOPED_ARENA(scratch, &handle->run.budget);
    gene_queue queue;
    TRY(queue_genes(handle, asked, &scratch, &queue, error));
    /* Finer values only where they cost no gene, and leave the page light. */
    const size_t room = page_room(writer->page);
    writer->value_bytes = 2;
    if (genes_that_fit(writer, &queue, room / 2) < queue.count)
        writer->value_bytes = 1;
    const size_t count = genes_that_fit(writer, &queue, room);
    if (handle->coupling && count < asked->count)
        run_warn(&handle->run, "the report has room for the first %zu of the %zu genes asked for",
                 count, asked->count);
    return visit_genes(handle, queue.genes, count, scale, write_gene, writer, error);
}

llot_status page_map_write(page *page, llot_store *handle, const llot_options *options,
                           llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    selection asked;
    TRY(lookup_genes(handle, options, &scratch, &asked, error));
    const size_t spots = llot_store_count(handle, LLOT_SPOTS), count = smaller(spots, MOST_SPOTS);
    map_writer writer = {.page = page,
                         .handle = handle,
                         .spots = spots,
                         .colouring.colormap = option_text(options, OPTION_COLORMAP),
                         .count = count,
                         .shown = NEW(&scratch, uint32_t, count),
                         .codes = NEW(&scratch, uint8_t, 2 * count)};
    TRY(arena_check(&scratch, error));
    TRY(arena_set_aside(&scratch, count * JSON_BYTES_PER_SPOT, error));
    TRY(page_tissue_write(&writer, options, error));
    if (handle->coupling && handle->coupling->model)
        TRY(write_unexplained(&writer, handle->coupling->model, error));
    size_t types_left_out = 0;
    const bool labelled =
        option_given(options, OPTION_LABELS) || handle->dataset.cell_types.levels.count > 0;
    if (handle->coupling && labelled)
        TRY(write_types(&writer, options, &types_left_out, error));
    TRY(write_genes(&writer, &asked, scale_asked(options), error));
    return page_record(
        page, "extent",
        json_pack("{sI sb}", "typesLeftOut", (json_int_t)types_left_out, "labelled", labelled),
        error);
}
