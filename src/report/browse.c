/* llot_lay_out and llot_read_gene: the maps of llot_plot, as numbers for a viewer to draw. */
#include "llot/browse.h"

#include "inspect/sides.h"
#include "report/drawing/axes.h"
#include "report/maps/spot_values.h"
#include "report/tissue_record.h"

/* As fine as Space Ranger's high-resolution image. */
#define MOST_IMAGE_PIXELS 4e6

/* The slices of a 3-D tissue go back to where they were cut, so that it can be turned whole. */
static void place_spot(const dataset *dataset, const tissue *tissue, size_t spot, float place[3]) {
    const point origin =
        tissue->depth ? tissue->sections[slice_of(tissue->slices, spot)].origin : (point){0};
    place[0] = (float)(tissue->places[spot].x - origin.x);
    place[1] = (float)(tissue->places[spot].y - origin.y);
    place[2] = 0;
    if (tissue->depth) /* The axes are right-handed: with x to the right and z up, y points away. */
        place[2] = (float)((*tissue->depth == 'y' ? -1 : 1) *
                           dataset->positions[3 * spot + (size_t)(*tissue->depth - 'x')]);
}

llot_status llot_lay_out(llot_store *store, const llot_options *options, float *places,
                         uint32_t *sections, uint32_t *order, char **json, llot_error *error) {
    side_id id;
    TRY(require_side(store, LLOT_SPOTS, &id, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    specimen specimen;
    TRY(specimen_prepare(store, options, &scratch, &specimen, error));
    const tissue *tissue = &specimen.tissue;
    for (size_t spot = 0; spot < tissue->spots; spot++) {
        place_spot(&store->dataset, tissue, spot, places + 3 * spot);
        sections[spot] = (uint32_t)section_of(tissue, spot);
        order[spot] = store->dataset.spot_at_row[spot];
    }
    SCOPED_JSON(record, NULL);
    TRY(tissue_record(&specimen, option_text(options, OPTION_COLORMAP), tissue->spots, &record,
                      error));
    TRY(json_put(record, "classColours", json_array(), error));
    for (size_t index = 0; index < SHADES; index++)
        TRY(json_push(json_object_get(record, "classColours"), json_integer(class_colour(index)),
                      error));
    json_t *image = json_null();
    if (specimen.has_image)
        TRY(image_record(&store->run, &specimen, MOST_IMAGE_PIXELS, &scratch, &image, error));
    TRY(json_put(record, "image", image, error));
    return json_export(record, json, error);
}

typedef struct gene_copy {
    llot_store *handle;
    float *predicted, *measured;
    char **json;
} gene_copy;

static json_t *copy_field(const float *values, size_t spots, double weight, float *copy) {
    if (!values)
        return json_null();
    memcpy(copy, values, spots * sizeof *values);
    const shading shading = shading_widened(shading_of(RAMP_LEVEL, values, spots), weight);
    return json_pack("{sf sf}", "low", shading.low, "high", shading.high);
}

static llot_status copy_gene(void *context, const gene_field *gene, llot_error *error) {
    const gene_copy *copy = context;
    const size_t spots = llot_store_count(copy->handle, LLOT_SPOTS);
    SCOPED_ARENA(scratch, &copy->handle->run.budget);
    SCOPED_JSON(record,
                json_pack("{ss so so}", "remark", describe_prediction(gene, &scratch), "predicted",
                          copy_field(gene->predicted, spots, gene->weight, copy->predicted),
                          "measured", copy_field(gene->measured, spots, 1, copy->measured)));
    return record ? json_export(record, copy->json, error) : FAIL_MEMORY(error);
}

llot_status llot_read_gene(llot_store *store, size_t gene, const llot_options *options,
                           float *predicted, float *measured, char **json, llot_error *error) {
    side_id id;
    TRY(require_side(store, LLOT_CELLS, &id, error));
    if (gene >= llot_store_count(store, LLOT_GENES))
        return FAIL(error, LLOT_ERROR_INPUT, "%s has no gene %zu", store->store->path, gene);
    if (store->coupling)
        TRY(handle_require_coupling(store, error));
    return visit_genes(store, &(uint32_t){(uint32_t)gene}, 1, scale_asked(options), copy_gene,
                       &(gene_copy){store, predicted, measured, json}, error);
}
