/* llot_tiles: a row for each tile. */
#include "llot/inspect.h"

#include "coupling/pyramid.h"
#include "formats/text/decimal.h"
#include "inspect/tile_facts.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BELOW = 1, EQUAL = 2, ABOVE = 4 };

/* One of the tests in --where. */
typedef struct tile_test {
    tile_column column;
    unsigned passes; /* BELOW, EQUAL and ABOVE, or-ed. */
    double number;
    const char *text;
} tile_test;

typedef struct listed_tile {
    double key; /* Tiles are listed in rising order of this, then by row and column. */
    tile_facts facts;
} listed_tile;

typedef struct listing {
    sweep sweep; /* First, for tile_describe_panel. */
    size_t test_count;
    tile_test *tests;
    tile_column sort;
    double direction;
    size_t top;
    size_t count, room;
    listed_tile *tiles;
    listed_tile bar; /* No tile after this one can be among the top. */
    arena *arena;
} listing;

static llot_status find_column(const char *option, const char *name, size_t length,
                               tile_column *column, llot_error *error) {
    char known[256];
    size_t used = 0;
    for (*column = 0; *column < TILE_COLUMNS; ++*column) {
        const char *candidate = tile_column_name(*column);
        if (strlen(candidate) == length && strncmp(candidate, name, length) == 0)
            return LLOT_OK;
        used += (size_t)snprintf(known + used, sizeof known - used, " %s", candidate);
    }
    return FAIL(error, LLOT_ERROR_USAGE, "--%s: tiles have no column '%.*s'\n  the columns are:%s",
                option, (int)length, name, known);
}

static const char *skip_spaces(const char *text) {
    return text + strspn(text, " ");
}

static llot_status parse_test(const char *text, tile_test *test, llot_error *error) {
    static const struct {
        char sign[3];
        unsigned passes;
    } relations[] = {{"<=", BELOW | EQUAL}, {">=", ABOVE | EQUAL}, {"!=", BELOW | ABOVE},
                     {"==", EQUAL},         {"=", EQUAL},          {"<", BELOW},
                     {">", ABOVE}};
    const char *name = skip_spaces(text);
    const size_t length = strcspn(name, " <>=!");
    TRY(find_column("where", name, length, &test->column, error));
    const char *rest = skip_spaces(name + length);
    for (size_t r = 0; r < COUNT_OF(relations); r++) {
        const size_t sign = strlen(relations[r].sign);
        if (strncmp(rest, relations[r].sign, sign) != 0)
            continue;
        test->passes = relations[r].passes;
        test->text = skip_spaces(rest + sign);
        if (*test->text && (test->column == TILE_CODEC ||
                            decimal_parse(test->text, strlen(test->text), '.', &test->number)))
            return LLOT_OK;
    }
    return FAIL(error, LLOT_ERROR_USAGE,
                "--where: '%s' is not a test such as mass>1e-4 or codec=root16", text);
}

static llot_status parse_request(listing *list, const llot_options *options, arena *arena,
                                 llot_error *error) {
    const names *where = option_list(options, OPTION_WHERE);
    list->test_count = where->count;
    list->tests = NEW(arena, tile_test, where->count);
    TRY(arena_check(arena, error));
    for (size_t k = 0; k < where->count; k++)
        TRY(parse_test(name_at(where, k), &list->tests[k], error));
    const char *sort = option_text(options, OPTION_SORT);
    if (!sort)
        sort = option_given(options, OPTION_TOP) ? "-mass" : "row";
    list->direction = *sort == '-' ? -1 : 1;
    sort += *sort == '-';
    return find_column("sort", sort, strlen(sort), &list->sort, error);
}

static bool passes_tests(const listing *list, const double *numbers, const char *codec) {
    for (size_t k = 0; k < list->test_count; k++) {
        const tile_test *test = &list->tests[k];
        const double value = numbers[test->column];
        const int order = test->column == TILE_CODEC
                              ? strcmp(codec, test->text)
                              : (value > test->number) - (value < test->number);
        if (!(test->passes & (order < 0 ? BELOW : order > 0 ? ABOVE : EQUAL)))
            return false;
    }
    return true;
}

static int by_key(const void *first, const void *second) {
    const listed_tile *a = first, *b = second;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    if (a->facts.strip != b->facts.strip)
        return a->facts.strip < b->facts.strip ? -1 : 1;
    return (a->facts.panel > b->facts.panel) - (a->facts.panel < b->facts.panel);
}

static void keep_top(listing *list) {
    if (list->count > 0)
        qsort(list->tiles, list->count, sizeof *list->tiles, by_key);
    list->count = smaller(list->count, list->top);
}

/* Tiles gather until they are twice as many as are wanted, and are then cut back. */
static llot_status offer_tile(listing *list, const tile_facts *tile, llot_error *error) {
    double numbers[TILE_COLUMNS];
    tile_numbers(list->sweep.coupling, tile, numbers);
    /* The codecs' names differ within two letters. */
    const char *codec = tile->info.codec;
    numbers[TILE_CODEC] = codec[0] * 256 + codec[1];
    const listed_tile listed = {list->direction * numbers[list->sort], *tile};
    if (by_key(&listed, &list->bar) > 0 || !passes_tests(list, numbers, codec))
        return LLOT_OK;
    TRY(arena_reserve(list->arena, &list->tiles, &list->room, list->count + 1, sizeof listed,
                      error));
    list->tiles[list->count++] = listed;
    if (list->count / 2 >= list->top) {
        keep_top(list);
        list->bar = list->tiles[list->count - 1];
    }
    return LLOT_OK;
}

static llot_status offer_panel(void *context, const task *task, llot_error *error) {
    listing *list = context;
    const tile_facts *tiles = sweep_result(&list->sweep, task);
    for (size_t strip = 0; strip < list->sweep.coupling->strips; strip++)
        TRY(offer_tile(list, &tiles[strip], error));
    return LLOT_OK;
}

static llot_status collect_tiles(listing *list, llot_store *handle, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    /* The list's room is taken first, since workers take what is left. */
    const size_t tiles = handle->coupling->strips * handle->coupling->panels;
    TRY(arena_reserve(list->arena, &list->tiles, &list->room,
                      list->top < tiles / 2 ? 2 * list->top : tiles, sizeof *list->tiles, error));
    list->sweep = (sweep){.phase = "listing tiles",
                          .light = true,
                          .items = handle->coupling->panels,
                          .result_bytes = handle->coupling->strips * sizeof(tile_facts)};
    TRY(sweep_prepare(&list->sweep, handle, &scratch, error));
    return sweep_run(&list->sweep, list, tile_describe_panel, offer_panel, error);
}

static llot_status estimate_tiles(listing *list, llot_store *handle, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const coupling *coupling = list->sweep.coupling = handle->coupling;
    double *mass = NEW(&scratch, double, coupling->strips);
    float *chances;
    TRY(pyramid_read_bands(coupling->model, coupling->tile_rows, &scratch, &chances, error));
    for (uint32_t index = 0; index < coupling->panels; index++) {
        TRY(run_poll(&handle->run, error));
        memset(mass, 0, coupling->strips * sizeof *mass);
        spread_panel(coupling, index, chances, coupling->strips, mass);
        for (uint32_t strip = 0; strip < coupling->strips; strip++) {
            const tile_info info = {.codec = "pyramid",
                                    .nonzeros =
                                        block_length(coupling->spots, coupling->tile_rows, strip) *
                                        block_length(coupling->cells, PANEL_WIDTH, index),
                                    .mass = mass[strip]};
            if (offer_tile(list, &(tile_facts){strip, index, info}, error) == LLOT_OK)
                continue;
            error_hint(error, "or list fewer of the %zu tiles, with --top or --where",
                       coupling->strips * coupling->panels);
            return error->status;
        }
    }
    return LLOT_OK;
}

static llot_status write_listing(const listing *list, llot_store *handle, llot_table *table,
                                 llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    names rows = {0}, columns = {0};
    for (tile_column column = 0; column < TILE_COLUMNS; column++)
        TRY(add_name(&columns, &scratch, tile_column_name(column), error));
    for (size_t k = 0; k < list->count; k++) {
        char name[32];
        const tile_facts *tile = &list->tiles[k].facts;
        (void)snprintf(name, sizeof name, "%u:%u", tile->strip, tile->panel);
        TRY(add_name(&rows, &scratch, name, error));
    }
    const bool is_text[TILE_COLUMNS] = {[TILE_CODEC] = true};
    const table_layout layout = {
        .row_title = "tile",
        .rows = &rows,
        .columns = &columns,
        .is_text = is_text,
        .precise = true, /* Indices may have more digits than a float. */
    };
    TRY(table_begin(table, &layout, error));
    for (size_t k = 0; k < list->count; k++) {
        double numbers[TILE_COLUMNS];
        const char *texts[TILE_COLUMNS] = {[TILE_CODEC] = list->tiles[k].facts.info.codec};
        tile_numbers(handle->coupling, &list->tiles[k].facts, numbers);
        TRY(table_write(table, numbers, texts, error));
        TRY(handle_row_written(handle, k, list->count, error));
    }
    return table_finish(table, error);
}

llot_status llot_tiles(llot_store *store, const llot_options *options, llot_table *table,
                       llot_error *error) {
    SCOPED_ARENA(scratch, &store->run.budget);
    listing list = {
        .top = option_count(options, OPTION_TOP, SIZE_MAX), .bar.key = INFINITY, .arena = &scratch};
    TRY(parse_request(&list, options, &scratch, error));
    TRY(handle_require_coupling(store, error));
    TRY(pyramid_suits(store, options) ? estimate_tiles(&list, store, error)
                                      : collect_tiles(&list, store, error));
    keep_top(&list);
    return write_listing(&list, store, table, error);
}
