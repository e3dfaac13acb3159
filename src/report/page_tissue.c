#include "report/page_tissue.h"

#include "query/handle.h"
#include "report/tissue_record.h"

#define MOST_NAME_BYTES ((size_t)2000000)

/* Of the tissue image, which then takes at most 4 MB of the page. */
#define MOST_IMAGE_PIXELS 1e6

/* Takes one spot from each of `count` equal stretches of the space-filling curve, so that the
 * sample covers the tissue evenly. */
static llot_status choose_spots(map_writer *writer, const tissue *tissue, llot_error *error) {
    SCOPED_ARENA(scratch, &writer->handle->run.budget);
    bool *taken = NEW(&scratch, bool, writer->spots);
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < writer->count; i++)
        taken[writer->handle->dataset.spot_at_row[i * writer->spots / writer->count]] = true;
    for (size_t i = 0, count = 0; i < writer->spots; i++)
        if (taken[tissue->order[i]])
            writer->shown[count++] = tissue->order[i];
    return LLOT_OK;
}

/* Spots go by their index where their names would take too much of the page. */
static llot_status put_spot_names(const map_writer *writer, json_t *record, llot_error *error) {
    const names *names = handle_names(writer->handle, LLOT_SPOTS);
    size_t bytes = 0;
    for (size_t i = 0; i < writer->count; i++)
        bytes += page_text_bytes(name_at(names, writer->shown[i]));
    TRY(json_put(record, "names", json_array(), error));
    for (size_t i = 0; i < writer->count; i++) {
        const uint32_t spot = writer->shown[i];
        TRY(json_push(json_object_get(record, "names"),
                      bytes <= MOST_NAME_BYTES ? json_text(name_at(names, spot))
                                               : json_integer(spot),
                      error));
    }
    return LLOT_OK;
}

static llot_status write_image(const map_writer *writer, const specimen *specimen,
                               llot_error *error) {
    run *run = &writer->handle->run;
    SCOPED_ARENA(scratch, &run->budget);
    json_t *record;
    TRY(image_record(run, specimen, MOST_IMAGE_PIXELS, &scratch, &record, error));
    return page_record(writer->page, "image", record, error);
}

llot_status page_tissue_write(map_writer *writer, const llot_options *options, llot_error *error) {
    SCOPED_ARENA(scratch, &writer->handle->run.budget);
    specimen specimen;
    TRY(specimen_prepare(writer->handle, options, &scratch, &specimen, error));
    if (specimen.has_image)
        TRY(write_image(writer, &specimen, error));
    const tissue *tissue = &specimen.tissue;
    TRY(choose_spots(writer, tissue, error));
    float *x = NEW(&scratch, float, writer->spots), *y = NEW(&scratch, float, writer->spots);
    TRY(arena_check(&scratch, error));
    for (size_t spot = 0; spot < writer->spots; spot++) {
        x[spot] = (float)tissue->places[spot].x;
        y[spot] = (float)tissue->places[spot].y;
    }
    SCOPED_JSON(record, NULL);
    TRY(tissue_record(&specimen, writer->colouring.colormap, writer->count, &record, error));
    TRY(json_put(record, "x", pack_values(writer, x, 2), error));
    TRY(json_put(record, "y", pack_values(writer, y, 2), error));
    TRY(put_spot_names(writer, record, error));
    for (size_t i = 0; i < writer->count; i++)
        writer->codes[i] = (uint8_t)section_of(tissue, writer->shown[i]);
    TRY(json_put(record, "sectionOfSpot", json_base64(writer->codes, writer->count), error));
    return page_record(writer->page, "tissue", json_incref(record), error);
}
