/* The position and the region of probabilities whose answers are known. */
#include "analysis/regions.h"
#include "support/testing.h"

enum { SPOTS = 2000 };

/* Spots at 1e6, 1e6 + 1 and so on, along a line; with two slices, each has the first half. */
static void find_regions(size_t slices, float probabilities[SPOTS][PANEL_WIDTH], float stands_for,
                         region regions[PANEL_WIDTH]) {
    llot_error error;
    static double positions[SPOTS][2];
    static uint32_t order[SPOTS], slice[SPOTS];
    for (uint32_t i = 0; i < SPOTS; i++) {
        order[i] = i;
        slice[i] = i / (uint32_t)(SPOTS / slices);
        positions[i][0] = 1e6 + (double)(i % (SPOTS / slices));
    }
    const dataset line = {.sides[SIDE_SPOTS].count = SPOTS,
                          .dimensions = 2,
                          .positions = positions[0],
                          .spot_at_row = order,
                          .slices = {{.count = slices}, slice}};
    SCOPED_ARENA(scratch, NULL);
    patch_map map;
    assert_ok(patch_map_init(&map, &line, &scratch, &error));
    void *memory = arena_alloc(&scratch, 1, region_sums_bytes(&map));
    assert_non_null(memory);
    region_sums *sums = region_sums_start(&map, memory);
    for (size_t row = 0; row < SPOTS; row += (size_t)stands_for)
        region_sums_add(sums, row, stands_for, probabilities[row]);
    region_sums_finish(sums, regions);
}

static void spread(float probabilities[SPOTS][PANEL_WIDTH], size_t cell, size_t first, size_t count,
                   float mass) {
    for (size_t i = first; i < first + count; i++)
        probabilities[i][cell] += mass / (float)count;
}

static void a_cell_with_two_places_gets_the_likelier(void **state) {
    (void)state;
    static float probabilities[SPOTS][PANEL_WIDTH];
    region regions[PANEL_WIDTH];
    spread(probabilities, 0, 100, 41, 0.45F);
    spread(probabilities, 0, 1700, 41, 0.55F);
    /* The single likeliest spot is not in the likeliest place. */
    spread(probabilities, 1, 1900, 1, 0.2F);
    spread(probabilities, 1, 300, 41, 0.8F);
    find_regions(1, probabilities, 1, regions);
    assert_near(regions[0].position[0], 1e6 + 1720, 1e-3);
    assert_near(regions[1].position[0], 1e6 + 320, 1e-3);
}

static void a_region_is_the_fewest_spots_with_nine_tenths(void **state) {
    (void)state;
    static float probabilities[SPOTS][PANEL_WIDTH];
    region regions[PANEL_WIDTH];
    spread(probabilities, 0, 7, 1, 1);
    spread(probabilities, 1, 0, SPOTS, 1);
    spread(probabilities, 2, 0, 20, 0.8F);
    spread(probabilities, 2, 500, 1000, 0.2F);
    find_regions(1, probabilities, 1, regions);
    assert_near(regions[0].spots, 1, 0);
    assert_near(regions[0].position[0], 1e6 + 7, 1e-3);
    assert_near(regions[1].spots, 0.9 * SPOTS, 1);
    assert_near(regions[2].spots, 20 + 500, 1);
    assert_near(regions[3].spots, 0, 0);
    find_regions(1, probabilities, 4, regions);
    assert_near(regions[2].spots, 20 + 500, 1);
}

static void slices_that_overlap_are_kept_apart(void **state) {
    (void)state;
    static float probabilities[SPOTS][PANEL_WIDTH];
    region regions[PANEL_WIDTH];
    spread(probabilities, 0, 200, 11, 0.3F);
    spread(probabilities, 0, SPOTS / 2 + 200, 11, 0.3F);
    spread(probabilities, 0, SPOTS / 2 + 800, 11, 0.4F);
    find_regions(2, probabilities, 1, regions);
    assert_int_equal(regions[0].slice, 1);
    assert_near(regions[0].position[0], 1e6 + 805, 1e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cell_with_two_places_gets_the_likelier),
        cmocka_unit_test(a_region_is_the_fewest_spots_with_nine_tenths),
        cmocka_unit_test(slices_that_overlap_are_kept_apart)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
