#include "prepare/annotations.h"

#include "base/numbers.h"
#include "prepare/columns.h"

#include <math.h>
#include <string.h>

/* Far beyond any unit of length, and safe to square. */
#define FARTHEST 1e100

/* Titles of x, y and perhaps z, best first. */
/* clang-format off */
static const char *const usual_titles[] = {
    "x", "y", "z",
    "x coord", "y coord", "z coord",
    "x centroid", "y centroid", "z centroid",
    "center x", "center y", "center z",
    "centroid x", "centroid y", "centroid z",
    "pxl col in fullres", "pxl row in fullres", "",
    "center x global px", "center y global px", "",
    "x global px", "y global px", "",
    "image col", "image row", "",
    "x location", "y location", "z location",
    "x coordinate", "y coordinate", "z coordinate",
    "x position", "y position", "z position",
    "x pos", "y pos", "z pos",
    "x um", "y um", "z um",
    "x pixel", "y pixel", "",
    "pixel x", "pixel y", "",
    "coord x", "coord y", "coord z",
    "pos x", "pos y", "pos z",
    "position x", "position y", "position z",
    "global x", "global y", "global z",
    "spatial x", "spatial y", "spatial z",
    "spatial 1", "spatial 2", "spatial 3",
    "sdimx", "sdimy", "sdimz",
    "array col", "array row", "",
    "col", "row", "",
    NULL
};
/* clang-format on */

typedef struct axes {
    size_t count;
    size_t columns[3];
} axes;

static axes find_by_title(const sheet *sheet) {
    for (const char *const *titles = usual_titles; *titles; titles += 3) {
        axes axes = {0};
        for (; axes.count < 3 && *titles[axes.count]; axes.count++) {
            axes.columns[axes.count] = sheet_find_like(sheet, titles[axes.count]);
            if (axes.columns[axes.count] == NOT_FOUND)
                break;
        }
        if (axes.count >= 2)
            return axes;
    }
    return (axes){0};
}

/* Space Ranger's tissue_positions_list.csv has no header: a barcode, whether it is in the tissue,
 * the array's row and column, and the image's. */
static bool is_space_ranger_list(const sheet *sheet) {
    const column *columns = sheet->frame.columns;
    return sheet->key == 0 && sheet->frame.column_count == 6 && *columns[1].name == '\0' &&
           columns[1].numbers && columns[1].levels.count <= 2;
}

static axes find_by_shape(const sheet *sheet) {
    if (is_space_ranger_list(sheet))
        return (axes){2, {5, 4}};
    const frame *frame = &sheet->frame;
    /* Where there is no choice, a column that is not all numbers gets an error of its own. */
    const bool only_two = frame->column_count - (sheet->key != NOT_FOUND) == 2;
    axes axes = {0};
    for (size_t i = 0; i < frame->column_count; i++) {
        if (i == sheet->key || (!frame->columns[i].numbers && !only_two))
            continue;
        if (axes.count == 3)
            return (struct axes){0};
        axes.columns[axes.count++] = i;
    }
    return axes;
}

static llot_status find_named(sheet *sheet, const char *text, axes *axes, llot_error *error) {
    char *titles[4], *rest = arena_copy(&sheet->arena, text, strlen(text));
    TRY(arena_check(&sheet->arena, error));
    size_t count = 0;
    while (rest && count < COUNT_OF(titles))
        titles[count++] = strsep(&rest, ",");
    if (count != 2 && count != 3)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "--coord-columns takes two or three columns, such as x,y, not '%s'", text);
    for (axes->count = 0; axes->count < count; axes->count++)
        TRY(sheet_find(sheet, titles[axes->count], &axes->columns[axes->count], error));
    return LLOT_OK;
}

static llot_status guess_axes(const sheet *sheet, axes *axes, llot_error *error) {
    *axes = find_by_title(sheet);
    if (axes->count == 0 && !sheet->kept)
        *axes = find_by_shape(sheet);
    const examples titles = sheet_titles(sheet);
    if (axes->count < 2) {
        error_set(error, LLOT_ERROR_INPUT, "found no coordinates of the spots in %s", sheet->path);
        if (sheet->kept)
            error_hint(error, "pass a table of them with --coords FILE");
        if (titles.count > 0)
            error_hint(error, "%s two or three of its columns with --coord-columns X,Y: it has %s",
                       sheet->kept ? "or name" : "name", titles.text);
        return LLOT_ERROR_INPUT;
    }
    examples chosen = {0};
    for (size_t axis = 0; axis < axes->count; axis++)
        examples_add(&chosen, sheet_title(sheet, axes->columns[axis]).text, 3);
    return journal_note(sheet->journal, error,
                        "%s: took the columns %s for coordinates; --coord-columns overrides",
                        sheet->path, chosen.text);
}

/* Uses the positions that the spatial file's format defines, unless it has none or `wanted` names
 * kept columns. Leaves `axes` empty if they are still to be found in the sheet. */
static llot_status open_own(sheet *sheet, matrix_reader *spatial, const char *wanted, axes *axes,
                            llot_error *error) {
    frame own;
    TRY(sheet_open(sheet, NULL, error));
    const llot_status status = wanted ? find_named(sheet, wanted, axes, error) : LLOT_ERROR_INPUT;
    if (status != LLOT_ERROR_INPUT)
        return status;
    *axes = (struct axes){0};
    TRY(matrix_positions(spatial, &sheet->arena, &own, error));
    if (own.column_count < 2 || (wanted && strspn(wanted, "xyz,") < strlen(wanted)))
        return LLOT_OK;
    sheet->frame = own;
    if (!wanted)
        *axes = (struct axes){smaller(own.column_count, 3), {0, 1, 2}};
    return LLOT_OK;
}

static llot_status read_axis(sheet *sheet, size_t index, double *positions, size_t stride,
                             llot_error *error) {
    column *column;
    TRY(sheet_column(sheet, index, &column, error));
    TRY(sheet_numbers(sheet, column, positions, stride, error));
    for (size_t spot = 0; spot < sheet->dataset->sides[SIDE_SPOTS].count; spot++)
        if (fabs(positions[spot * stride]) > FARTHEST)
            return sheet_fail(sheet, column, spot, "the coordinate is beyond 1e100", error);
    return LLOT_OK;
}

llot_status positions_read(const journal *journal, dataset *dataset, const llot_options *options,
                           matrix_reader *spatial, arena *arena, llot_error *error) {
    const char *path = option_text(options, OPTION_COORDS);
    const char *wanted = option_text(options, OPTION_COORD_COLUMNS);
    const purpose purpose = {"--coord-columns", "coordinates", 2, true, usual_titles};
    SCOPED_SHEET(sheet, journal, dataset, SIDE_SPOTS, &purpose);
    axes axes = {0};
    if (path)
        TRY(sheet_open(&sheet, path, error));
    TRY(columns_keep(journal->run, dataset, SIDE_SPOTS, spatial, path ? &sheet : NULL, error));
    if (!path)
        TRY(open_own(&sheet, spatial, wanted, &axes, error));
    if (axes.count == 0)
        TRY(wanted ? find_named(&sheet, wanted, &axes, error) : guess_axes(&sheet, &axes, error));
    dataset->dimensions = axes.count;
    dataset->positions = NEW(arena, double, dataset->sides[SIDE_SPOTS].count *axes.count);
    TRY(arena_check(arena, error));
    for (size_t axis = 0; axis < axes.count; axis++)
        TRY(read_axis(&sheet, axes.columns[axis], dataset->positions + axis, axes.count, error));
    return LLOT_OK;
}
