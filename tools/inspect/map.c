#include "commands.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_ROWS = 32, MAX_COLUMNS = 128, STEPS = 10 };

typedef struct heat_map {
    size_t rows, columns;
    double values[MAX_ROWS * MAX_COLUMNS];
    double lowest, highest;
    bool coloured;
} heat_map;

/* Steps of equal value: characters of growing ink, and xterm's colours nearest to viridis. */
static const char inks[STEPS + 1] = " .:-=+*#%@";
static const int colours[STEPS] = {53, 54, 60, 24, 30, 36, 72, 113, 184, 226};

static void print_step(output *output, const heat_map *map, size_t step, size_t width) {
    if (map->coloured)
        output_print(output, "\033[48;5;%dm", colours[step]);
    for (size_t i = 0; i < width; i++)
        output_print(output, "%c", map->coloured ? ' ' : inks[step]);
}

static size_t step_of(const heat_map *map, double value) {
    const double span = map->highest - map->lowest;
    return span > 0 ? (size_t)fmin(STEPS - 1, (double)STEPS * (value - map->lowest) / span)
                    : STEPS / 2;
}

static void draw(output *output, const heat_map *map, const char *measure, size_t width) {
    const char *end = map->coloured ? "\033[0m|" : "|";
    output_print(output, "%s: %zu blocks of spots down, %zu blocks of cells across\n", measure,
                 map->rows, map->columns);
    for (size_t row = 0; row < map->rows; row++) {
        output_print(output, "|");
        for (size_t column = 0; column < map->columns; column++)
            print_step(output, map, step_of(map, map->values[row * map->columns + column]),
                       width / map->columns);
        output_print(output, "%s\n", end);
    }
    output_print(output, "%.3g |", map->lowest);
    for (size_t step = 0; step < STEPS; step++)
        print_step(output, map, step, 2);
    output_print(output, "%s %.3g\n", end, map->highest);
}

static llot_status record_map(invocation *call, const heat_map *map, const char *measure) {
    TRY(record_value(call, "measure", json_string(measure)));
    TRY(record_value(call, "rows", json_integer((json_int_t)map->rows)));
    TRY(record_value(call, "columns", json_integer((json_int_t)map->columns)));
    json_auto_t *rows = json_array();
    for (size_t i = 0; i < map->rows * map->columns; i++) {
        if (i % map->columns == 0 && json_array_append_new(rows, json_array()) != 0)
            return FAIL_MEMORY(call);
        json_t *row = json_array_get(rows, i / map->columns);
        if (json_array_append_new(row, json_real(map->values[i])) != 0)
            return FAIL_MEMORY(call);
    }
    return record_value(call, "values", json_incref(rows));
}

static llot_status run(invocation *call) {
    const char *path = option_value(call, "output");
    if (path && strcmp(path, "-") != 0)
        return run_drawing(call, llot_plot_map);
    TRY(open_store(call));
    const double room = (double)terminal_width(STDOUT_FILENO) - 2; /* Less the frame. */
    const size_t width = (size_t)fmax(1, fmin(MAX_COLUMNS, room));
    heat_map map = {.rows = MAX_ROWS, .columns = width, .lowest = INFINITY};
    TRY(llot_map(call->store, call->options, &map.rows, &map.columns, map.values, &call->error));
    const char *measure = option_value(call, "measure");
    const bool bytes = measure && strcmp(measure, "bytes") == 0;
    if (call->json)
        return record_map(call, &map, bytes ? "bytes" : "mass");
    for (size_t i = 0; i < map.rows * map.columns; i++) {
        map.lowest = fmin(map.lowest, map.values[i]);
        map.highest = fmax(map.highest, map.values[i]);
    }
    map.coloured = call->output.terminal && !getenv("NO_COLOR");
    draw(&call->output, &map, bytes ? "bytes per entry" : "mass", width);
    return LLOT_OK;
}

const command map_command = {
    .name = "map",
    .synopsis = "STORE [--measure mass|bytes] [--exact] [-o FILE.png]",
    .summary = "the whole coupling as a heat map",
    .description = "Draws the coupling's mass, or its stored bytes per entry, as a heat map in the "
                   "terminal or in a picture. Spots run down in the store's order, cells across.",
    .operands = {"STORE"},
    .options = OPTIONS(
        {.name = "measure"}, {.name = "exact", .help = "sum every entry of a sampled fit"},
        {.name = "output", .help = "the picture to write: .png, .svg or .pdf"}, {.name = "dpi"}),
    .examples = EXAMPLES({"In the terminal", "tissue.llot"},
                         {"How well it compresses", "tissue.llot --measure bytes -o bytes.png"}),
    .run = run,
};
