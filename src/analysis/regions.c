#include "analysis/regions.h"

#include "model/places.h"

#include <math.h>
#include <string.h>

#define PATCHES_PER_SLICE ((size_t)256)
#define MOST_PATCHES ((size_t)1024) /* And one for each slice. */
#define WINDOW_ONE_IN ((size_t)20)

/* Probabilities are binned by a float's exponent and first three bits, from 1 down to 2^-36.
 * Smaller ones cannot be needed for a region, even among 2^32 spots. */
#define BIN_SHIFT 20
#define BIN_OF_ONE (0x3F800000 >> BIN_SHIFT)
#define BINS (36 * 8)

static uint32_t slice_at(const dataset *dataset, size_t row) {
    return dataset->slices.levels.count > 0 ? dataset->slices.codes[dataset->spot_at_row[row]] : 0;
}

static const double *position_at(const dataset *dataset, size_t row) {
    return dataset->positions + dataset->spot_at_row[row] * dataset->dimensions;
}

/* Store order goes through each slice along a Hilbert curve, so a run of rows is compact. */
static void cut_patches(patch_map *map, size_t size) {
    const dataset *dataset = map->dataset;
    size_t held = 0;
    for (size_t row = 0; row < dataset->sides[SIDE_SPOTS].count; row++) {
        if (row == 0 || held == size || slice_at(dataset, row) != slice_at(dataset, row - 1)) {
            map->patches[map->count++].slice = slice_at(dataset, row);
            held = 0;
        }
        held++;
        double *centre = map->patches[map->count - 1].centre;
        for (size_t axis = 0; axis < dataset->dimensions; axis++)
            centre[axis] += (position_at(dataset, row)[axis] - centre[axis]) / (double)held;
        map->patch_of_row[row] = (uint32_t)map->count - 1;
    }
}

/* Among the `count` patches of its slice, which start at `first`. */
static void fill_window(const patch_map *map, patch *own, size_t first, size_t count,
                        double *distances) {
    for (size_t k = 0; k < count; k++) {
        distances[k] = 0;
        for (size_t axis = 0; axis < 3; axis++)
            distances[k] += pow(map->patches[first + k].centre[axis] - own->centre[axis], 2);
    }
    distances[(size_t)(own - map->patches) - first] = -1;
    for (size_t taken = 0; taken < own->window_size; taken++) {
        size_t nearest = 0;
        for (size_t k = 1; k < count; k++)
            nearest = distances[k] < distances[nearest] ? k : nearest;
        own->window[taken] = (uint32_t)(first + nearest);
        distances[nearest] = INFINITY;
    }
}

llot_status patch_map_init(patch_map *map, const dataset *dataset, arena *arena,
                           llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    const size_t slices = larger(1, dataset->slices.levels.count);
    const size_t wanted = smaller(slices * PATCHES_PER_SLICE, MOST_PATCHES);
    *map = (patch_map){dataset, 0, NEW(arena, patch, wanted + slices), NEW(arena, uint32_t, spots)};
    double *distances = NEW(&scratch, double, wanted + slices);
    TRY(arena_check(arena, error));
    TRY(arena_check(&scratch, error));
    cut_patches(map, blocks_of(spots, wanted));
    for (size_t first = 0, end = 0; first < map->count; first = end) {
        while (end < map->count && map->patches[end].slice == map->patches[first].slice)
            end++;
        const size_t size = smaller(end - first, blocks_of(map->count, slices * WINDOW_ONE_IN));
        uint32_t *windows = NEW(arena, uint32_t, (end - first) * size);
        TRY(arena_check(arena, error));
        for (size_t at = first; at < end; at++) {
            map->patches[at].window_size = size;
            map->patches[at].window = windows + (at - first) * size;
            fill_window(map, &map->patches[at], first, end - first, distances);
        }
    }
    return LLOT_OK;
}

typedef struct patch_sums {
    float mass[PANEL_WIDTH];
    float offsets[3][PANEL_WIDTH]; /* Of mass times the way from the patch's centre. */
} patch_sums;

struct region_sums {
    const patch_map *map;
    struct bin {
        double mass, spots;
    } bins[BINS][PANEL_WIDTH];
    patch_sums patches[];
};

size_t region_sums_bytes(const patch_map *map) {
    return sizeof(region_sums) + map->count * sizeof(patch_sums);
}

region_sums *region_sums_start(const patch_map *map, void *memory) {
    region_sums *sums = memset(memory, 0, region_sums_bytes(map));
    sums->map = map;
    return sums;
}

static void add_scaled(float *restrict sums, float scale, const float *restrict values) {
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        sums[j] += scale * values[j];
}

void region_sums_add(region_sums *sums, size_t row, float stands_for, const float *probabilities) {
    const patch_map *map = sums->map;
    const double *position = position_at(map->dataset, row);
    const double *centre = map->patches[map->patch_of_row[row]].centre;
    patch_sums *own = &sums->patches[map->patch_of_row[row]];
    add_scaled(own->mass, stands_for, probabilities);
    for (size_t axis = 0; axis < map->dataset->dimensions; axis++)
        add_scaled(own->offsets[axis], stands_for * (float)(position[axis] - centre[axis]),
                   probabilities);
    uint32_t levels[PANEL_WIDTH];
    memcpy(levels, probabilities, sizeof levels);
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        const uint32_t below_one = BIN_OF_ONE - (levels[j] >> BIN_SHIFT);
        levels[j] = probabilities[j] >= 1 ? 0 : below_one < BINS ? below_one : BINS - 1;
    }
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        struct bin *bin = &sums->bins[levels[j]][j];
        bin->mass += stands_for * probabilities[j];
        bin->spots += stands_for;
    }
}

/* The spots within a bin are taken as equally probable. */
static double count_region(const region_sums *sums, size_t j) {
    double lacking = 0, spots = 0;
    for (size_t level = 0; level < BINS; level++)
        lacking += REGION_MASS * sums->bins[level][j].mass;
    for (size_t level = 0; level < BINS && lacking > 0; level++) {
        const struct bin *bin = &sums->bins[level][j];
        spots += bin->mass > lacking ? bin->spots * lacking / bin->mass : bin->spots;
        lacking -= bin->mass;
    }
    return ceil(spots);
}

static void average_window(const region_sums *sums, const patch *best, size_t j, float mass,
                           region *region) {
    region->slice = best->slice;
    for (size_t axis = 0; axis < 3; axis++) {
        double shift = 0;
        for (size_t k = 0; k < best->window_size; k++) {
            const patch_sums *part = &sums->patches[best->window[k]];
            const double away =
                sums->map->patches[best->window[k]].centre[axis] - best->centre[axis];
            shift += part->offsets[axis][j] + part->mass[j] * away;
        }
        region->position[axis] = best->centre[axis] + (mass > 0 ? shift / mass : 0);
    }
}

void region_sums_finish(const region_sums *sums, region *regions) {
    const patch_map *map = sums->map;
    float most[PANEL_WIDTH] = {0};
    uint32_t best[PANEL_WIDTH] = {0};
    for (uint32_t at = 0; at < map->count; at++) {
        float mass[PANEL_WIDTH] = {0};
        for (size_t k = 0; k < map->patches[at].window_size; k++)
            add_scaled(mass, 1, sums->patches[map->patches[at].window[k]].mass);
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            best[j] = mass[j] > most[j] ? at : best[j];
            most[j] = mass[j] > most[j] ? mass[j] : most[j];
        }
    }
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        average_window(sums, &map->patches[best[j]], j, most[j], &regions[j]);
        regions[j].spots = count_region(sums, j);
    }
}
