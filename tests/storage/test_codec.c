#include "base/random.h"
#include "kernels/kernels.h"
#include "storage/codec.h"
#include "storage/planes.h"
#include "support/testing.h"

#include <string.h>

#define ROWS ((size_t)509)
#define COUNT (ROWS * PANEL_WIDTH)

typedef struct fixture {
    arena arena;
    codec *codec;
    record bytes;
    float original[COUNT], values[COUNT], decoded[COUNT], row_weight[ROWS];
    double column_weight[PANEL_WIDTH];
} fixture;

static int set_up(void **state) {
    llot_error error;
    const kernels *loops;
    fixture *f = *state = arena_new_owner(NULL, sizeof *f, &error);
    f->bytes.arena = &f->arena;
    assert_ok(kernels_select("auto", &loops, &error));
    assert_ok(codec_new(&loops->quantizer, ROWS, &f->arena, &f->codec, &error));
    return 0;
}

static int tear_down(void **state) {
    arena_free(*state);
    return 0;
}

/* Log-normal columns of mean 1. With `skew`, the one diffuse column holds most of the weight. */
static void fill(fixture *f, double spread, bool skew) {
    rng random = rng_stream(3, 0);
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        f->column_weight[j] = !skew ? 1.0 / PANEL_WIDTH : j == 0 ? 0.937 : 0.001;
        double sum = 0;
        for (size_t i = j; i < COUNT; i += PANEL_WIDTH)
            sum += f->original[i] =
                (float)exp((skew && j == 0 ? 0.1 : spread) * rng_normal(&random));
        for (size_t i = j; i < COUNT; i += PANEL_WIDTH)
            f->original[i] *= (float)(ROWS / sum);
    }
    for (size_t i = 0; i < ROWS; i++)
        f->row_weight[i] = 1.0F / ROWS;

    f->bytes.size = 0;
}

static void check_round_trip(fixture *f, double tolerance) {
    llot_error error;
    tile_codes codes = codec_scratch(f->codec);
    tile_round(f->codec, f->original, ROWS, (tile_weights){f->row_weight, f->column_weight},
               tolerance, &codes, f->values);
    assert_ok(tile_pack(f->codec, &codes, &f->bytes, &error));
    const tile_header header = codes.header;
    assert_true(tile_decode(f->codec, &f->bytes, ROWS, f->decoded));
    assert_memory_equal(f->decoded, f->values, sizeof f->values);
    double made = 0;
    size_t nonzeros = 0;
    for (size_t i = 0; i < COUNT; i++) {
        made += fabsf(f->decoded[i] - f->original[i]) * f->column_weight[i % PANEL_WIDTH] / ROWS;
        nonzeros += f->decoded[i] != 0;
    }
    assert_at_most(made, tolerance);
    assert_near(header.error, made, 0.01 * made);
    assert_near(header.mass, 1, 1e-4);
    assert_int_equal(header.nonzeros, nonzeros);
}

static void the_error_is_bounded_and_recorded(void **state) {
    const double spreads[] = {0, 0.5, 2, 6, 15}, tolerances[] = {0, 1e-7, 3e-4, 2e-3, 2e-2};
    for (size_t s = 0; s < 2 * COUNT_OF(spreads); s++) {
        for (size_t t = 0; t < COUNT_OF(tolerances); t++) {
            fill(*state, spreads[s / 2], s % 2);
            check_round_trip(*state, tolerances[t]);
        }
    }
}

static void compact_tiles_take_under_a_byte_an_entry(void **state) {
    fixture *f = *state;
    for (int tenths = 0; tenths < 60; tenths += 4) {
        fill(f, tenths / 10.0, false);
        check_round_trip(f, 1.8e-2);
        assert_at_most((double)f->bytes.size / COUNT, 0.95);
    }
}

static void small_high_bytes_are_folded(void **state) {
    fixture *f = *state;
    const double tolerances[] = {3e-4, 8e-5}; /* The second leaves too many large ones. */
    for (size_t t = 0; t < COUNT_OF(tolerances); t++) {
        tile_header header;
        fill(f, 1, false);
        check_round_trip(f, tolerances[t]);
        assert_true(tile_read_header(&f->bytes, ROWS, &header));
        assert_int_equal(header.coding, t == 0 ? TILE_ROOT16_FOLDED : TILE_ROOT16);
        f->bytes.size--;
        assert_false(tile_decode(f->codec, &f->bytes, ROWS, f->decoded));
    }
}

static void a_folded_plane_has_exactly_its_escapes(void **state) {
    (void)state;
    enum { HEIGHT = 5, SIZE = HEIGHT * PANEL_WIDTH };
    const quantizer *loops = &portable_kernels.quantizer;
    const uint8_t plane[SIZE] = {[0] = 15, [1] = 14, [64] = 200, [SIZE - 1] = 16};
    uint8_t folded[2 * SIZE], again[SIZE];
    const size_t size = plane_fold(loops, plane, HEIGHT, folded);
    assert_int_equal(size, 3 * PANEL_WIDTH + 3);
    assert_true(plane_unfold(loops, folded, size, HEIGHT, again));
    assert_memory_equal(again, plane, SIZE);
    assert_false(plane_unfold(loops, folded, size - 1, HEIGHT, again));
    assert_false(plane_unfold(loops, folded, size + 1, HEIGHT, again));
    assert_false(plane_unfold(loops, folded, PANEL_WIDTH, HEIGHT, again));
}

static void grid_tiles_are_exact_on_their_grid(void **state) {
    llot_error error;
    fixture *f = *state;
    const float ranges[] = {0, 0.01F, 10, 1000, 1e7F}, step = 0x1p-9F;
    for (size_t r = 0; r < COUNT_OF(ranges); r++) {
        rng random = rng_stream(4, r);
        for (size_t i = 0; i < COUNT; i++)
            f->values[i] = f->original[i] = ranges[r] * (float)rng_normal(&random) - 3;
        f->bytes.size = 0;
        assert_ok(tile_encode_grid(f->codec, f->values, ROWS, step, &f->bytes, &error));
        assert_true(tile_decode(f->codec, &f->bytes, ROWS, f->decoded));
        for (size_t i = 0; i < COUNT; i++) {
            assert_true(f->decoded[i] == f->values[i]);
            assert_near(f->decoded[i], (double)f->original[i], step / 2);
        }
    }
    assert_false(tile_decode(f->codec, &f->bytes, ROWS - 1, f->decoded));
    f->bytes.size--;
    assert_false(tile_decode(f->codec, &f->bytes, ROWS, f->decoded));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_error_is_bounded_and_recorded),
        cmocka_unit_test(compact_tiles_take_under_a_byte_an_entry),
        cmocka_unit_test(small_high_bytes_are_folded),
        cmocka_unit_test(a_folded_plane_has_exactly_its_escapes),
        cmocka_unit_test(grid_tiles_are_exact_on_their_grid),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
