#include "report/sheet.h"

#include "base/numbers.h"

#include <math.h>
#include <stdio.h>

#define MARGIN 10.0
#define TITLE_HEIGHT 20.0
#define KEY_WIDTH 52.0
#define ROW_GAP 8.0
#define FOOTER_HEIGHT 30.0
#define NARROWEST_SHEET 330.0
#define CLASS_LINE 10.0

/* An overlay has this many steps for each gene. */
#define OVERLAY_STEPS ((size_t)32)

typedef struct grid {
    double scale; /* Points for each unit of the tissue. */
    double map_width, map_height, cell_width, cell_height;
    size_t columns;
} grid;

/* The cells that a map and what must stay beside it take. */
static size_t cells_needed(const tissue_map *map) {
    return map->paired || map->kind == MAP_CLASSES ? 2 : 1;
}

/* The cell of each map in turn: `*next` starts at 0, and ends as the count of cells used. */
static size_t take_cell(const tissue_map *map, size_t columns, size_t *next) {
    if (*next % columns + cells_needed(map) > columns)
        *next += columns - *next % columns;
    const size_t cell = *next;
    *next += map->kind == MAP_CLASSES ? 2 : 1;
    return cell;
}

static size_t rows_needed(const sheet *sheet, size_t columns) {
    size_t cells = 0;
    for (size_t i = 0; i < sheet->count; i++)
        take_cell(&sheet->maps[i], columns, &cells);
    return blocks_of(cells, columns);
}

static grid plan_grid(const sheet *sheet) {
    const tissue *tissue = sheet->tissue;
    /* Maps get about the same area whatever their shape; more if alone, or if of many slices. */
    const double side = (sheet->count == 1 ? 240 : 160) *
                        fmin(2, pow((double)larger(1, tissue->slices->count), 0.25));
    grid grid = {.scale = fmin(side / sqrt(tissue->width * tissue->height),
                               1.6 * side / fmax(tissue->width, tissue->height))};
    grid.map_width = fmax(110, tissue->width * grid.scale);
    grid.map_height = fmax(60, tissue->height * grid.scale);
    grid.cell_width = grid.map_width + KEY_WIDTH;
    grid.cell_height = TITLE_HEIGHT + grid.map_height + ROW_GAP;

    size_t step = 1;
    for (size_t i = 0; i < sheet->count; i++)
        step = sheet->maps[i].paired ? 2 : step;
    /* The sheet that comes closest to 4:3, with a price on empty cells. */
    double least = INFINITY;
    grid.columns = step == 2 || sheet->maps[0].kind == MAP_CLASSES ? 2 : 1;
    for (size_t columns = grid.columns; columns <= sheet->count + 1; columns += step) {
        const double rows = (double)rows_needed(sheet, columns);
        const double shape = (double)columns * grid.cell_width / (rows * grid.cell_height);
        const double cost = fabs(log(shape * 3 / 4)) + 3 * log((double)columns * rows);
        if (cost < least) {
            least = cost;
            grid.columns = columns;
        }
    }
    return grid;
}

static void fill_palette(const tissue_map *map, colour palette[OVERLAY_STEPS * OVERLAY_STEPS]) {
    switch (map->kind) {
    case MAP_VALUES:
        ramp_palette(map->shading.ramp, palette);
        break;
    case MAP_CLASSES:
        for (size_t i = 0; i < SHADES; i++)
            palette[i] = i < map->class_count ? class_colour(i) : RULE;
        break;
    case MAP_OVERLAY:
        for (size_t first = 0; first < OVERLAY_STEPS; first++)
            for (size_t second = 0; second < OVERLAY_STEPS; second++)
                palette[first * OVERLAY_STEPS + second] = overlay_colour(
                    (double)first / (OVERLAY_STEPS - 1), (double)second / (OVERLAY_STEPS - 1));
    }
}

static size_t palette_index(const tissue_map *map, size_t spot) {
    if (map->kind != MAP_OVERLAY)
        return map->shades[spot];
    const size_t merged = SHADES / OVERLAY_STEPS;
    return map->shades[spot] / merged * OVERLAY_STEPS + map->second_shades[spot] / merged;
}

/* All of the sheet's dots, or none if they are too many to be shapes. */
static size_t vector_dots(const sheet *sheet) {
    const size_t dots = sheet->tissue->spots * sheet->count;
    return dots <= MAX_SHAPES ? dots : 0;
}

static point place_in(box area, double scale, point place) {
    return (point){area.x + scale * place.x, area.y + scale * place.y};
}

static llot_status draw_spots(canvas *canvas, const sheet *sheet, const tissue_map *map, box area,
                              double scale, llot_error *error) {
    const tissue *tissue = sheet->tissue;
    const uint32_t *order = map->order ? map->order : tissue->order;
    const double radius = scale * tissue->radius;
    colour palette[OVERLAY_STEPS * OVERLAY_STEPS];
    fill_palette(map, palette);

    const bool as_shapes = canvas->vector && vector_dots(sheet) > 0;
    SCOPED_ARENA(scratch, &canvas->run->budget);
    raster raster = {0};
    if (!as_shapes)
        TRY(raster_new(canvas, area, &scratch, &raster, error));
    point centre = {0};
    for (size_t i = 0; i < tissue->spots; i++) {
        if (i % 65536 == 0)
            TRY(run_poll(canvas->run, error));
        centre = place_in(area, scale, tissue->places[order[i]]);
        const colour colour = palette[palette_index(map, order[i])];
        if (as_shapes)
            canvas_dot(canvas, centre, radius, colour);
        else
            raster_dot(&raster, centre, radius, colour);
    }
    if (!as_shapes)
        canvas_raster(canvas, &raster);
    if (map->order) { /* Two rings, one of which stands out on any shade. */
        canvas_ring(canvas, centre, radius + 2, PAPER);
        canvas_ring(canvas, centre, radius + 2.9, INK);
    }
    return LLOT_OK;
}

static void name_slices(canvas *canvas, const tissue *tissue, box area, double scale) {
    for (size_t slice = 0; slice < tissue->named_slices; slice++) {
        const box room = tissue->captions[slice];
        const point middle = {room.x + room.width / 2, room.y + room.height / 2};
        text_style style = NOTE_STYLE(.align = ALIGN_MIDDLE, .room = scale * room.width);
        style.size = fmin(style.size, 0.9 * scale * room.height);
        canvas_text(canvas, place_in(area, scale, middle), style, name_at(tissue->slices, slice));
    }
}

static llot_status draw_overlay_key(canvas *canvas, const tissue_map *map, point corner,
                                    llot_error *error) {
    const box key = {corner.x + 8, corner.y, 28, 28};
    SCOPED_ARENA(scratch, &canvas->run->budget);
    raster raster;
    TRY(raster_new(canvas, key, &scratch, &raster, error));
    for (size_t row = 0; row < raster.height; row++)
        for (size_t column = 0; column < raster.width; column++)
            raster.pixels[row * raster.width + column] = overlay_colour(
                (double)column / (double)raster.width, 1 - (double)row / (double)raster.height);
    canvas_raster(canvas, &raster);

    text_style style = {
        .size = 7, .colour = overlay_colour(1, 0), .bold = true, .align = ALIGN_MIDDLE, .room = 44};
    canvas_text(canvas, (point){key.x + key.width / 2, key.y + key.height + 6}, style,
                map->classes[0]);
    style.colour = overlay_colour(0, 1);
    style.upward = true;
    canvas_text(canvas, (point){key.x - 5, key.y + key.height / 2}, style, map->classes[1]);
    return LLOT_OK;
}

static void draw_class_key(canvas *canvas, const tissue_map *map, box room) {
    const size_t rows = (size_t)(room.height / CLASS_LINE);
    const size_t columns = smaller(blocks_of(map->class_count, rows), (size_t)(room.width / 65));
    const size_t shown = map->class_count <= rows * columns ? map->class_count : rows * columns - 1;
    const double width = room.width / (double)columns;
    for (size_t i = 0; i < smaller(map->class_count, shown + 1); i++) {
        const size_t column = i / rows, row = i % rows;
        const point at = {room.x + (double)column * width + 3,
                          room.y + ((double)row + 0.5) * CLASS_LINE};
        char rest[48];
        (void)snprintf(rest, sizeof rest, "and %zu more", map->class_count - shown);
        if (i < shown)
            canvas_dot(canvas, at, 3, class_colour(i));
        canvas_text(canvas, (point){at.x + 7, at.y}, LABEL_STYLE(.room = width - 14),
                    i < shown ? map->classes[i] : rest);
    }
}

static llot_status draw_map(canvas *canvas, const sheet *sheet, const grid *grid,
                            const tissue_map *map, point corner, llot_error *error) {
    const tissue *tissue = sheet->tissue;
    const double top = corner.y + TITLE_HEIGHT, right = corner.x + grid->map_width;
    const double width = grid->scale * tissue->width, height = grid->scale * tissue->height;
    const box area = {corner.x + (grid->map_width - width) / 2,
                      top + (grid->map_height - height) / 2, width, height};
    TRY(draw_spots(canvas, sheet, map, area, grid->scale, error));
    name_slices(canvas, tissue, area, grid->scale);

    const double room = grid->cell_width - 10;
    const double used =
        5 + canvas_text(canvas, (point){corner.x, corner.y + 9},
                        TITLE_STYLE(.room = (*map->remark ? 0.55 : 1) * room), map->title);
    const text_style remark = {.size = 8, .colour = FAINT_INK, .room = fmax(1, room - used)};
    canvas_text(canvas, (point){corner.x + used, corner.y + 9.7}, remark, map->remark);

    const double middle = top + grid->map_height / 2, bar = fmin(80, 0.7 * grid->map_height);
    if (map->kind == MAP_OVERLAY)
        return draw_overlay_key(canvas, map, (point){right + 7, middle - 16}, error);
    if (map->kind == MAP_CLASSES)
        draw_class_key(canvas, map,
                       (box){right + 8, top, grid->cell_width + KEY_WIDTH - 16, grid->map_height});
    else
        draw_colour_bar(canvas, (box){right + 6, middle - bar / 2, 5, bar}, &map->shading);
    return LLOT_OK;
}

/* The directions of the axes, a scale bar that holds for both, and the caption. */
static void draw_footer(canvas *canvas, const sheet *sheet, const grid *grid, box footer) {
    const tissue *tissue = sheet->tissue;
    const point origin = {footer.x + 2, footer.y + 24};
    canvas_line(canvas, origin, (point){origin.x + 13, origin.y}, 0.7, FAINT_INK);
    canvas_line(canvas, origin, (point){origin.x, origin.y - 13}, 0.7, FAINT_INK);
    canvas_text(canvas, (point){origin.x + 15, origin.y - 0.5}, NOTE_STYLE(), tissue->across);
    canvas_text(canvas, (point){origin.x, origin.y - 19}, NOTE_STYLE(.align = ALIGN_MIDDLE),
                tissue->up);

    const double length = round_step(55 / grid->scale), left = origin.x + 30;
    const double right = left + length * grid->scale;
    canvas_line(canvas, (point){left, origin.y}, (point){right, origin.y}, 1.5, INK);
    canvas_text(canvas, (point){(left + right) / 2, origin.y - 7},
                NOTE_STYLE(.align = ALIGN_MIDDLE), number_text(length, 6).text);

    char spots[96];
    (void)snprintf(spots, sizeof spots, "%zu spots%s%s. The scale is in the positions' own unit.",
                   tissue->spots, tissue->depth ? ", seen along " : "",
                   tissue->depth ? tissue->depth : "");
    const text_style style = NOTE_STYLE(.room = footer.x + footer.width - right - 12);
    canvas_text(canvas, (point){right + 12, origin.y - 10}, style, sheet->caption);
    canvas_text(canvas, (point){right + 12, origin.y - 1}, style, spots);
}

static box sheet_content(const sheet *sheet, const grid *grid) {
    return (box){MARGIN, MARGIN, fmax(NARROWEST_SHEET, (double)grid->columns * grid->cell_width),
                 (double)rows_needed(sheet, grid->columns) * grid->cell_height - ROW_GAP};
}

static llot_status draw_sheet(canvas *canvas, const void *subject, llot_error *error) {
    const sheet *sheet = subject;
    const grid grid = plan_grid(sheet);
    size_t next = 0;
    for (size_t i = 0; i < sheet->count; i++) {
        const size_t cell = take_cell(&sheet->maps[i], grid.columns, &next);
        const size_t row = cell / grid.columns, column = cell % grid.columns;
        const point corner = {MARGIN + (double)column * grid.cell_width,
                              MARGIN + (double)row * grid.cell_height};
        TRY(draw_map(canvas, sheet, &grid, &sheet->maps[i], corner, error));
    }
    const box content = sheet_content(sheet, &grid);
    draw_footer(canvas, sheet, &grid,
                (box){MARGIN, MARGIN + content.height + 3, content.width, FOOTER_HEIGHT});
    return LLOT_OK;
}

figure sheet_figure(const sheet *sheet) {
    const grid grid = plan_grid(sheet);
    const box content = sheet_content(sheet, &grid);
    return (figure){content.width + 2 * MARGIN, content.height + FOOTER_HEIGHT + 2 * MARGIN,
                    draw_sheet, sheet, vector_dots(sheet)};
}
