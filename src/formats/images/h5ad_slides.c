#include "formats/images/h5ad_slides.h"

#include "base/numbers.h"
#include "formats/arrays/contents.h"
#include "formats/arrays/stored_array.h"
#include "formats/hdf5/h5_file.h"

#include <math.h>

#define POSITIONS_PER_READ ((size_t)8192)

/* Leaves `*factor` alone unless the slide has a positive number of that name. */
static llot_status read_factor(const hierarchy *file, const char *group, const char *name,
                               double *factor, llot_error *error) {
    const char *object;
    TRY(contents_find(file, group, "scalefactors", &object, error));
    TRY(contents_find(file, object, name, &object, error));
    if (hierarchy_kind(file, object) != NODE_ARRAY)
        return LLOT_OK;
    SCOPED_ARRAY(array);
    TRY(array_open(file, object, NULL, &array, error));
    double value = 0;
    if (array.content == HOLDS_NUMBERS && array.shape[0] == 1 && array.shape[1] == 1)
        TRY(array_read_rows(&array, AS_DOUBLE, 0, 1, &value, error));
    if (isfinite(value) && value > 0)
        *factor = value;
    return LLOT_OK;
}

static llot_status read_slide(const hierarchy *file, const char *group, slide *slide,
                              llot_error *error) {
    TRY(read_factor(file, group, "spot_diameter_fullres", &slide->spot_diameter, error));
    TRY(read_factor(file, group, "microns_per_pixel", &slide->microns_per_unit, error));
    const char *images;
    contents keys;
    TRY(contents_find(file, group, "images", &images, error));
    TRY(contents_list(file, images, &keys, error));
    if (keys.names.count == 0)
        return LLOT_OK;
    const char *key = contents_key_of(file, &keys, "hires")    ? "hires"
                      : contents_key_of(file, &keys, "lowres") ? "lowres"
                                                               : name_at(&keys.names, 0);
    const char *scale = arena_printf(file->arena, "tissue_%s_scalef", key);
    slide->path = file->path;
    slide->object = hierarchy_join(file, images, contents_key_of(file, &keys, key));
    TRY(arena_check(file->arena, error));
    return read_factor(file, group, scale, &slide->scale, error);
}

llot_status h5ad_slides_read(run *run, const char *path, arena *arena, slide_list *slides,
                             llot_error *error) {
    SCOPED(hierarchy_close) hierarchy file = {0};
    TRY(h5_open(&file, run, arena, path, error));
    const char *group;
    contents members;
    TRY(contents_find(&file, "uns", "spatial", &group, error));
    TRY(contents_list(&file, group, &members, error));
    *slides = (slide_list){.items = NEW(arena, slide, members.names.count)};
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < members.names.count; i++) {
        slide found = {.name = name_at(&members.names, i)};
        TRY(read_slide(&file, hierarchy_join(&file, group, contents_key_at(&file, &members, i)),
                       &found, error));
        /* Squidpy's and others' settings lie in the same group. */
        if (found.path || found.spot_diameter > 0 || found.microns_per_unit > 0)
            slides->items[slides->count++] = found;
    }
    return arena_check(arena, error);
}

llot_status h5ad_lacks_position(run *run, const char *path, double x, double y, bool *lacks,
                                llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    SCOPED(hierarchy_close) hierarchy file = {0};
    TRY(h5_open(&file, run, &scratch, path, error));
    SCOPED_ARRAY(array);
    const char *object;
    TRY(contents_find(&file, "obsm", "spatial", &object, error));
    if (hierarchy_kind(&file, object) == NODE_ARRAY)
        TRY(array_open(&file, object, NULL, &array, error));
    double *pairs = NEW(&scratch, double, 2 * POSITIONS_PER_READ);
    TRY(arena_check(&scratch, error));
    const double rounding = 1e-6 * (fabs(x) + fabs(y));
    *lacks = array.content == HOLDS_NUMBERS && array.shape[1] >= 2;
    for (size_t first = 0; *lacks && first < array.shape[0]; first += POSITIONS_PER_READ) {
        const size_t count = smaller(POSITIONS_PER_READ, array.shape[0] - first);
        TRY(array_read_block(&array, AS_DOUBLE, (size_t[]){first, 0}, (size_t[]){count, 2}, pairs,
                             error));
        for (size_t i = 0; i < count; i++)
            *lacks &= !(fabs(pairs[2 * i] - x) + fabs(pairs[2 * i + 1] - y) <= rounding);
    }
    return LLOT_OK;
}
