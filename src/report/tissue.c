#include "report/tissue.h"

#include "base/numbers.h"
#include "report/axes.h"
#include "report/order.h"

#include <math.h>
#include <string.h>

/* Shares of the largest slice's longer side. */
#define SLICE_GAP 0.08
#define LARGEST_RADIUS 0.035

#define MOST_NAMED_SLICES ((size_t)200)
#define FEW_SPOTS ((size_t)1000)

typedef struct projection {
    size_t across, up, depth;
} projection;

typedef struct extent {
    axis x, y;
} extent;

static size_t slice_of(const dataset *dataset, size_t spot) {
    const size_t count = dataset->slices.levels.count;
    return count ? smaller(dataset->slices.codes[spot], count - 1) : 0;
}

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
        running_mean *slice = &slices[slice_of(dataset, spot)];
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
static void arrange_slices(const dataset *dataset, const extent *extents, size_t count,
                           tissue *tissue) {
    double width = 0, height = 0;
    for (size_t slice = 0; slice < count; slice++) {
        width = fmax(width, extents[slice].x.high - extents[slice].x.low);
        height = fmax(height, extents[slice].y.high - extents[slice].y.low);
    }
    const double longer = fmax(width, height) > 0 ? fmax(width, height) : 1;
    width = fmax(width, longer / 20);
    height = fmax(height, longer / 20);
    const double fitting = ceil(sqrt(1.6 * (double)count * height / width));
    const size_t rows = blocks_of(count, (size_t)fmin((double)count, fitting));
    const size_t columns = blocks_of(count, rows);
    const double gap = count > 1 ? SLICE_GAP * longer : 0, caption = 1.5 * gap;

    for (size_t slice = 0; slice < count; slice++) {
        const size_t row = slice / columns, column = slice % columns;
        tissue->captions[slice] = (box){(double)column * (width + gap),
                                        (double)row * (caption + height + gap), width, caption};
    }
    for (size_t spot = 0; spot < tissue->spots; spot++) {
        const size_t slice = slice_of(dataset, spot);
        const extent *extent = &extents[slice];
        const box above = tissue->captions[slice];
        point *place = &tissue->places[spot];
        place->x = above.x + width / 2 + (place->x - (extent->x.low + extent->x.high) / 2);
        place->y =
            above.y + caption + height / 2 - (place->y - (extent->y.low + extent->y.high) / 2);
    }
    tissue->width = (double)columns * (width + gap) - gap;
    tissue->height = (double)rows * (caption + height + gap) - gap;
    tissue->radius = LARGEST_RADIUS * longer;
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

static void add_margin(tissue *tissue, size_t slices) {
    for (size_t spot = 0; spot < tissue->spots; spot++) {
        tissue->places[spot].x += tissue->radius;
        tissue->places[spot].y += tissue->radius;
    }
    for (size_t slice = 0; slice < slices; slice++)
        tissue->captions[slice].x += tissue->radius;
    tissue->width += 2 * tissue->radius;
    tissue->height += 2 * tissue->radius;
}

llot_status tissue_lay_out(const dataset *dataset, const char *view, arena *arena, tissue *tissue,
                           llot_error *error) {
    static const char *const axis_names[] = {"x", "y", "z"};
    projection seen;
    TRY(choose_projection(dataset, view, arena->budget, &seen, error));
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    const size_t slices = larger(1, dataset->slices.levels.count);
    *tissue =
        (struct tissue){.spots = spots,
                        .places = NEW(arena, point, spots),
                        .order = NEW(arena, uint32_t, spots),
                        .across = axis_names[seen.across],
                        .up = axis_names[seen.up],
                        .depth = dataset->dimensions == 3 ? axis_names[seen.depth] : NULL,
                        .slices = &dataset->slices.levels,
                        .captions = NEW(arena, box, slices),
                        .named_slices = slices > 1 && slices <= MOST_NAMED_SLICES ? slices : 0};
    SCOPED_ARENA(scratch, arena->budget);
    extent *extents = NEW(&scratch, extent, slices);
    float *nearness = NEW(&scratch, float, spots);
    TRY(arena_check(arena, error));
    TRY(arena_check(&scratch, error));

    /* The axes are right-handed: with x to the right and z upward, y points away. */
    const double toward_viewer = seen.depth == 1 ? -1 : 1;
    for (size_t spot = 0; spot < spots; spot++) {
        const double *position = dataset->positions + spot * dataset->dimensions;
        tissue->places[spot] = (point){position[seen.across], position[seen.up]};
        axis_cover(&extents[slice_of(dataset, spot)].x, position[seen.across]);
        axis_cover(&extents[slice_of(dataset, spot)].y, position[seen.up]);
        nearness[spot] = tissue->depth ? (float)(toward_viewer * position[seen.depth]) : 0;
    }
    TRY(order_by(arena->budget, nearness, spots, tissue->order, error));
    arrange_slices(dataset, extents, slices, tissue);
    if (!isnormal(tissue->width * tissue->height))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "the spots' positions are too large or too small to draw\n"
                    "  give them in another unit");

    /* A few dots read best apart, and many as a closed surface. A projection crowds the spots
     * at a solid's rim, so those that face the viewer have more room than the average. */
    double spacing;
    TRY(measure_spacing(tissue, arena->budget, &spacing, error));
    /* Of a few spots each one counts, so clustered ones must not hide one another. */
    if (spots <= FEW_SPOTS && !tissue->depth)
        spacing = fmax(spacing / 2, nearest_distance(tissue, spacing));
    const double fullness = fmin(0.85, fmax(0.45, 0.17 * log10((double)spots)));
    tissue->radius = fmin(tissue->radius, fullness * spacing * (tissue->depth ? 1.3 : 1));
    add_margin(tissue, slices);
    return LLOT_OK;
}
