#include "report/maps/tissue.h"

#include "base/numbers.h"
#include "base/order.h"
#include "report/drawing/axes.h"

#include <math.h>
#include <string.h>

/* Shares of the largest slice's longer side. */
#define SLICE_GAP 0.08
#define LARGEST_RADIUS 0.035
#define IMAGE_MARGIN 0.05

#define FEW_SPOTS ((size_t)1000)

typedef struct projection {
    size_t across, up, depth;
} projection;

typedef struct extent {
    axis x, y;
} extent;

/* The axis along which the spots vary least within their slices; of equals, the last. */
static llot_status thinnest_axis(const dataset *dataset, budget *budget, size_t *thinnest,
                                 llot_error *error) {
    typedef struct running_mean {
        double count, mean[3];
    } running_mean;
    SCOPED_ARENA(scratch, budget);
    running_mean *slices = NEW(&scratch, running_mean, larger(1, dataset->slices.levels.count));
    TRY(arena_check(&scratch, error));
    double squares[3] = {0};
    for (size_t spot = 0; spot < dataset->sides[SIDE_SPOTS].count; spot++) {
        running_mean *slice = &slices[slice_of(&dataset->slices, spot)];
        slice->count++;
        for (size_t k = 0; k < 3; k++) {
            const double value = dataset->positions[3 * spot + k], step = value - slice->mean[k];
            slice->mean[k] += step / slice->count;
            squares[k] += step * (value - slice->mean[k]);
        }
    }
    *thinnest = squares[1] < squares[2] ? 1 : 2;
    if (squares[0] < squares[*thinnest])
        *thinnest = 0;
    return LLOT_OK;
}

static llot_status choose_projection(const dataset *dataset, const char *view, budget *budget,
                                     projection *chosen, llot_error *error) {
    size_t depth = strcmp(view, "yz") == 0 ? 0 : strcmp(view, "xz") == 0 ? 1 : 2;
    if (dataset->dimensions < 3 && depth != 2)
        return FAIL(error, LLOT_ERROR_USAGE,
                    "--view %s needs a 3-D tissue, and this one has no z\n  leave --view out",
                    view);
    if (dataset->dimensions == 3 && strcmp(view, "auto") == 0)
        TRY(thinnest_axis(dataset, budget, &depth, error));
    *chosen = (projection){.across = depth == 0 ? 1 : 0, .up = depth == 2 ? 1 : 2, .depth = depth};
    return LLOT_OK;
}

/* Centres each slice in a cell of one grid, so that all have the same scale. */
static void arrange_slices(tissue *tissue, box largest, double margin) {
    const size_t count = tissue->section_count;
    const double width = largest.width + 2 * margin, height = largest.height + 2 * margin;
    const double fitting = ceil(sqrt(1.6 * (double)count * height / width));
    const size_t rows = blocks_of(count, (size_t)fmin((double)count, fitting));
    const size_t columns = blocks_of(count, rows);
    const double gap = count > 1 ? SLICE_GAP * fmax(width, height) : 0, caption = 1.5 * gap;

    for (size_t slice = 0; slice < count; slice++) {
        const size_t row = slice / columns, column = slice % columns;
        section *section = &tissue->sections[slice];
        section->caption = (box){(double)column * (width + gap),
                                 (double)row * (caption + height + gap), width, caption};
        section->frame = (box){section->caption.x, section->caption.y + caption, width, height};
    }
    tissue->width = (double)columns * (width + gap) - gap;
    tissue->height = (double)rows * (caption + height + gap) - gap;
}

/* Moves the spots to their frames, from wherever their origin was. */
static llot_status place_spots(tissue *tissue, const extent *extents, budget *budget,
                               llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    point *moves = NEW(&scratch, point, tissue->section_count);
    TRY(arena_check(&scratch, error));
    for (size_t slice = 0; slice < tissue->section_count; slice++) {
        section *section = &tissue->sections[slice];
        const box frame = section->frame;
        const extent extent = extents[slice];
        const point origin = {frame.x + (frame.width - extent.x.low - extent.x.high) / 2,
                              frame.y + (frame.height - extent.y.low - extent.y.high) / 2};
        moves[slice] = (point){origin.x - section->origin.x, origin.y - section->origin.y};
        section->origin = origin;
    }
    for (size_t spot = 0; spot < tissue->spots; spot++) {
        tissue->places[spot].x += moves[slice_of(tissue->slices, spot)].x;
        tissue->places[spot].y += moves[slice_of(tissue->slices, spot)].y;
    }
    return LLOT_OK;
}

static box largest_slice(const extent *extents, size_t count) {
    double width = 0, height = 0;
    for (size_t slice = 0; slice < count; slice++) {
        width = fmax(width, extents[slice].x.high - extents[slice].x.low);
        height = fmax(height, extents[slice].y.high - extents[slice].y.low);
    }
    const double longer = fmax(width, height) > 0 ? fmax(width, height) : 1;
    return (box){0, 0, fmax(width, longer / 20), fmax(height, longer / 20)};
}

/* The side of the square that each spot has to itself, counting only squares of a grid that hold a
 * spot: holes and empty corners must not make the dots swell. */
static llot_status measure_spacing(const tissue *tissue, budget *budget, double *spacing,
                                   llot_error *error) {
    const double spots = (double)tissue->spots;
    *spacing = sqrt(tissue->width * tissue->height / spots);
    for (int round = 0; round < 3; round++) {
        const double side = fmax(2 * *spacing, sqrt(tissue->width * tissue->height / spots) / 3);
        const size_t columns = (size_t)(tissue->width / side) + 1;
        const size_t rows = (size_t)(tissue->height / side) + 1;
        SCOPED_ARENA(scratch, budget);
        bool *held = arena_alloc(&scratch, rows, columns * sizeof(bool));
        TRY(arena_check(&scratch, error));
        double squares = 0;
        for (size_t spot = 0; spot < tissue->spots; spot++) {
            const point place = tissue->places[spot];
            const size_t row = smaller((size_t)fmax(0, place.y / side), rows - 1);
            const size_t column = smaller((size_t)fmax(0, place.x / side), columns - 1);
            squares += !held[row * columns + column];
            held[row * columns + column] = true;
        }
        *spacing = side * sqrt(squares / spots);
    }
    return LLOT_OK;
}

/* The mean distance to the nearest other spot, each capped at `cap`. Quadratic: for few spots. */
static double nearest_distance(const tissue *tissue, double cap) {
    double sum = 0;
    for (size_t spot = 0; spot < tissue->spots; spot++) {
        double least = cap * cap;
        for (size_t other = 0; other < tissue->spots; other++) {
            const double dx = tissue->places[other].x - tissue->places[spot].x;
            const double dy = tissue->places[other].y - tissue->places[spot].y;
            least = other == spot ? least : fmin(least, dx * dx + dy * dy);
        }
        sum += sqrt(least);
    }
    return sum / (double)tissue->spots;
}

/* A few dots read best apart, and many as a closed surface. A projection crowds the spots at a
 * solid's rim, so those that face the viewer have more room than the average. */
static llot_status size_dots(tissue *tissue, double largest, budget *budget, llot_error *error) {
    double spacing;
    TRY(measure_spacing(tissue, budget, &spacing, error));
    /* Of a few spots each one counts, so clustered ones must not hide one another. */
    if (tissue->spots <= FEW_SPOTS && !tissue->depth)
        spacing = fmax(spacing / 2, nearest_distance(tissue, spacing));
    const double fullness = fmin(0.85, fmax(0.45, 0.17 * log10((double)tissue->spots)));
    tissue->radius = fmin(largest, fullness * spacing * (tissue->depth ? 1.5 : 1));
    for (size_t slice = 0; slice < tissue->section_count; slice++)
        tissue->sections[slice].radius = tissue->radius;
    return LLOT_OK;
}

/* The store keeps a slice's spots together, along a space-filling curve, so any stretch of them is
 * a patch. Returns how far the tiles reach from their spots. */
static double find_lattices(const dataset *dataset, tissue *tissue) {
    double reach = 0;
    for (size_t first = 0, end = 0; first < tissue->spots; first = end) {
        const size_t slice = slice_of(tissue->slices, dataset->spot_at_row[first]);
        while (end < tissue->spots && slice_of(tissue->slices, dataset->spot_at_row[end]) == slice)
            end++;
        point patch[MOST_PATCH_SPOTS];
        const size_t count = smaller(end - first, MOST_PATCH_SPOTS);
        for (size_t i = 0; i < count; i++)
            patch[i] = tissue->places[dataset->spot_at_row[(first + end - count) / 2 + i]];
        section *section = &tissue->sections[slice];
        section->lattice = lattice_find(patch, count);
        if (section->lattice.pitch > 0)
            section->radius = 0;
        for (size_t k = 0; k < TILE_CORNERS; k++)
            reach = fmax(reach, fmax(section->lattice.corners[k].x, section->lattice.corners[k].y));
    }
    return reach;
}

static llot_status order_by_depth(const dataset *dataset, projection seen, budget *budget,
                                  tissue *tissue, llot_error *error) {
    if (!tissue->depth) {
        for (uint32_t spot = 0; spot < tissue->spots; spot++)
            tissue->order[spot] = spot;
        return LLOT_OK;
    }
    SCOPED_ARENA(scratch, budget);
    float *nearness = NEW(&scratch, float, tissue->spots);
    TRY(arena_check(&scratch, error));
    /* The axes are right-handed: with x to the right and z upward, y points away. */
    const double toward_viewer = seen.depth == 1 ? -1 : 1;
    for (size_t spot = 0; spot < tissue->spots; spot++)
        nearness[spot] = (float)(toward_viewer * dataset->positions[3 * spot + seen.depth]);
    return order_by(budget, nearness, tissue->spots, tissue->order, error);
}

llot_status tissue_lay_out(const dataset *dataset, viewpoint viewpoint, arena *arena,
                           tissue *tissue, llot_error *error) {
    static const char *const axis_names[] = {"x", "y", "z"};
    projection seen;
    TRY(choose_projection(dataset, viewpoint.view, arena->budget, &seen, error));
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    const size_t slices = larger(1, dataset->slices.levels.count);
    *tissue =
        (struct tissue){.spots = spots,
                        .places = NEW(arena, point, spots),
                        .order = NEW(arena, uint32_t, spots),
                        .across = axis_names[seen.across],
                        .up = axis_names[seen.up],
                        .depth = dataset->dimensions == 3 ? axis_names[seen.depth] : NULL,
                        .direction = {viewpoint.leftward ? -1 : 1, viewpoint.downward ? 1 : -1},
                        .slices = &dataset->slices,
                        .sections = NEW(arena, section, slices),
                        .section_count = slices,
                        .named_slices = slices > 1 && slices <= MOST_DISTINCT_SLICES ? slices : 0};
    SCOPED_ARENA(scratch, arena->budget);
    extent *extents = NEW(&scratch, extent, slices);
    TRY(arena_check(arena, error));
    TRY(arena_check(&scratch, error));

    for (size_t spot = 0; spot < spots; spot++) {
        const double *position = dataset->positions + spot * dataset->dimensions;
        tissue->places[spot] = (point){tissue->direction.x * position[seen.across],
                                       tissue->direction.y * position[seen.up]};
        axis_cover(&extents[slice_of(&dataset->slices, spot)].x, tissue->places[spot].x);
        axis_cover(&extents[slice_of(&dataset->slices, spot)].y, tissue->places[spot].y);
    }
    TRY(order_by_depth(dataset, seen, arena->budget, tissue, error));
    const box largest = largest_slice(extents, slices);
    const double longer = fmax(largest.width, largest.height);
    if (!isnormal(largest.width * largest.height * (double)slices))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "the spots' positions are too large or too small to draw\n"
                    "  give them in another unit");

    /* The marks' size comes from a first layout, and gives the margin of the second. */
    arrange_slices(tissue, largest, 0);
    TRY(place_spots(tissue, extents, arena->budget, error));
    TRY(size_dots(tissue, LARGEST_RADIUS * longer, arena->budget, error));
    double margin = tissue->radius;
    if (!tissue->depth && slices <= MOST_DISTINCT_SLICES)
        margin = fmax(margin, find_lattices(dataset, tissue));
    arrange_slices(tissue, largest, margin + (viewpoint.framed ? IMAGE_MARGIN * longer : 0));
    return place_spots(tissue, extents, arena->budget, error);
}
