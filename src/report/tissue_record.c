#include "report/tissue_record.h"

#include "report/drawing/figure.h"
#include "report/maps/backdrop.h"
#include "report/page.h"

#include <math.h>

static llot_status put_palettes(const char *colormap, json_t *record, llot_error *error) {
    static const char *const keys[] = {
        [RAMP_LEVEL] = "levelColours", [RAMP_SHARE] = "shareColours"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        colour palette[SHADES];
        ramp_palette(ramp_named(colormap, (ramp)i), palette);
        TRY(json_put(record, keys[i], json_array(), error));
        for (size_t shade = 0; shade < SHADES; shade++)
            TRY(json_push(json_object_get(record, keys[i]), json_integer(palette[shade]), error));
    }
    return LLOT_OK;
}

/* A section has "corners" if its spots are tiles, and else a "radius". Of a sample of the spots the
 * tiles would not meet, so it gets dots that are large enough to. */
static json_t *pack_section(const tissue *tissue, size_t slice, size_t shown) {
    const section *section = &tissue->sections[slice];
    const box room = section->caption;
    const point *corner = section->lattice.corners;
    const double radius = shown == tissue->spots
                              ? section->radius
                              : tissue->radius * sqrt((double)tissue->spots / (double)shown);
    json_t *corners =
        radius > 0 ? json_null()
                   : json_pack("[[ff][ff][ff][ff][ff][ff]]", corner[0].x, corner[0].y, corner[1].x,
                               corner[1].y, corner[2].x, corner[2].y, corner[3].x, corner[3].y,
                               corner[4].x, corner[4].y, corner[5].x, corner[5].y);
    return json_pack("{so sf sf sf sf so}", "name",
                     json_text(tissue->named_slices ? name_at(&tissue->slices->levels, slice) : ""),
                     "x", room.x + room.width / 2, "y", room.y + room.height / 2, "width",
                     room.width, "radius", radius, "corners", corners);
}

llot_status tissue_record(const specimen *specimen, const char *colormap, size_t shown,
                          json_t **record, llot_error *error) {
    const tissue *tissue = &specimen->tissue;
    const bool leftward = tissue->direction.x<0, downward = tissue->direction.y> 0;
    *record =
        json_pack("{sf sf ss ss ss? sb sb sf sf s[]}", "width", tissue->width, "height",
                  tissue->height, "across", tissue->across, "up", tissue->up, "depth",
                  tissue->depth, "leftward", leftward, "downward", downward, "opacity",
                  specimen->opacity, "micronsPerUnit", specimen->microns_per_unit, "sections");
    /* Slices that are too many to tell apart are all drawn like the first. */
    for (size_t slice = 0; slice < larger(1, tissue->named_slices); slice++)
        TRY(json_push(json_object_get(*record, "sections"), pack_section(tissue, slice, shown),
                      error));
    return put_palettes(colormap, *record, error);
}

static llot_status draw_backdrop(canvas *canvas, const void *subject, llot_error *error) {
    const raster *backdrop = subject;
    raster_paint(backdrop, canvas->cairo,
                 (box){0, 0, (double)backdrop->width, (double)backdrop->height}, 1);
    return run_poll(canvas->run, error);
}

llot_status image_record(run *run, const specimen *specimen, double pixels, arena *arena,
                         json_t **record, llot_error *error) {
    const double area = specimen->tissue.width * specimen->tissue.height;
    raster backdrop;
    TRY(backdrop_make(run, specimen, sqrt(pixels / area), arena, &backdrop, error));
    const figure figure = {(double)backdrop.width, (double)backdrop.height, draw_backdrop,
                           &backdrop, 0};
    char *png;
    size_t size;
    TRY(figure_encode(run, &figure, PICTURE_PNG, arena, &png, &size, error));
    TRY(arena_set_aside(arena, 2 * base64_length(size), error));
    *record = json_pack("{sf sf so}", "width", backdrop.box.width, "height", backdrop.box.height,
                        "png", json_base64(png, size));
    return *record ? LLOT_OK : FAIL_MEMORY(error);
}
