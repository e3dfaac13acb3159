/* How a fit went: its convergence, its tuning and the platform map that it found. */
#include "report/charts/charts.h"

#include "base/numbers.h"
#include "report/drawing/axes.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define CHARTS_ACROSS ((size_t)3)
#define KEY_WIDTH 120.0
#define KEY_LINE 11.0

typedef struct member {
    const char *key, *title;
} member;

static const member terms[] = {{"objective", "Objective"},
                               {"transport", "Transport cost"},
                               {"entropy", "Entropy term"},
                               {"laplacian", "Laplacian term"}};

static const member tuned_settings[] = {{"lambda1", "\xCE\xBB"
                                                    "1"},
                                        {"lambda2", "\xCE\xBB"
                                                    "2"},
                                        {"likeness", "likeness"},
                                        {"smoothing", "smoothing"}};

static double number_or_nan(const json_t *value) {
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static double member_at(const json_t *rows, size_t row, const char *key) {
    return number_or_nan(json_object_get(json_array_get(rows, row), key));
}

/* A term is worth a chart once two iterations have it. */
static bool has_term(const json_t *status, size_t term) {
    const json_t *history = json_object_get(status, "history");
    size_t known = 0;
    for (size_t row = 0; row < json_array_size(history); row++)
        known += !isnan(member_at(history, row, terms[term].key));
    return known > 1;
}

bool has_convergence(const json_t *status) {
    return json_array_size(json_object_get(status, "trace")) > 0 ||
           json_array_size(json_object_get(status, "history")) > 0;
}

/* Charts each item of `rows`, or its member `key`, against its position from 1. */
static llot_status draw_steps(canvas *canvas, box cell, const char *title, const json_t *rows,
                              const char *key, axis x, axis y, chart *drawn, llot_error *error) {
    SCOPED_ARENA(scratch, &canvas->run->budget);
    point *values = NEW(&scratch, point, json_array_size(rows));
    TRY(arena_check(&scratch, error));
    size_t count = 0;
    for (size_t row = 0; row < json_array_size(rows); row++) {
        const double value =
            key ? member_at(rows, row, key) : number_or_nan(json_array_get(rows, row));
        if (isnan(value))
            continue;
        values[count++] = (point){(double)row + 1, value};
        axis_cover(&x, (double)row + 1);
        axis_cover(&y, value);
    }
    *drawn = chart_begin(canvas, cell, title, x, y);
    chart_series(drawn, values, count, ACCENT);
    return LLOT_OK;
}

static llot_status draw_marginal_error(canvas *canvas, const json_t *status, llot_error *error) {
    const json_t *trace = json_object_get(status, "trace");
    const bool by_pass = json_array_size(trace) > 0;
    const double tolerance = json_number_at(status, "tolerance");
    axis y = {"L1 error of the spots' marginal", AXIS_LOG, .started = false};
    axis_cover(&y, tolerance);
    axis_cover(&y, tolerance / 1.5); /* Room for the label. */
    const bool estimated = json_flag_at(status, "marginal_error_estimated");
    chart chart;
    TRY(draw_steps(
        canvas, (box){0, 0, CHART_WIDTH, CHART_HEIGHT},
        estimated ? "Marginal error, estimated" : "Marginal error",
        by_pass ? trace : json_object_get(status, "history"), by_pass ? NULL : "marginal_error",
        (axis){.title = by_pass ? "Pass" : "Iteration", .kind = AXIS_WHOLE}, y, &chart, error));
    if (tolerance > 0)
        chart_level(&chart, tolerance, "tolerance", ALIGN_START);
    chart_remark(&chart, !json_flag_at(status, "finished")   ? "unfinished"
                         : json_flag_at(status, "converged") ? "converged"
                                                             : "not converged");
    return LLOT_OK;
}

static size_t convergence_charts(const json_t *status) {
    size_t count = 1;
    for (size_t term = 0; term < COUNT_OF(terms); term++)
        count += has_term(status, term);
    return count;
}

static size_t columns_for(size_t charts) {
    return blocks_of(charts, blocks_of(charts, CHARTS_ACROSS));
}

static llot_status draw_convergence(canvas *canvas, const void *subject, llot_error *error) {
    const json_t *status = subject;
    const size_t columns = columns_for(convergence_charts(status));
    TRY(draw_marginal_error(canvas, status, error));
    for (size_t term = 0, drawn = 1; term < COUNT_OF(terms); term++) {
        if (!has_term(status, term))
            continue;
        const size_t row = drawn / columns, column = drawn % columns;
        const box cell = {(double)column * CHART_WIDTH, (double)row * CHART_HEIGHT, CHART_WIDTH,
                          CHART_HEIGHT};
        chart chart;
        TRY(draw_steps(canvas, cell, terms[term].title, json_object_get(status, "history"),
                       terms[term].key, (axis){.title = "Iteration", .kind = AXIS_WHOLE},
                       (axis){.title = "Mean initial costs"}, &chart, error));
        drawn++;
    }
    return LLOT_OK;
}

figure convergence_figure(const json_t *status) {
    const size_t charts = convergence_charts(status), columns = columns_for(charts);
    return (figure){(double)columns * CHART_WIDTH,
                    (double)blocks_of(charts, columns) * CHART_HEIGHT, draw_convergence, status, 0};
}

/* The first setting that varies runs along the x axis, and the others tell the lines apart. */
typedef struct tuning_grid {
    const json_t *candidates;
    const char *measure;
    size_t count;
    size_t along;
    bool splits[COUNT_OF(tuned_settings)];
    bool has_key;
} tuning_grid;

static double setting_of(const tuning_grid *grid, size_t candidate, size_t setting) {
    return json_number_at(json_array_get(grid->candidates, candidate), tuned_settings[setting].key);
}

static tuning_grid tuning_grid_of(const json_t *status) {
    tuning_grid grid = {.candidates = json_object_get(status, "tuning")};
    grid.measure = strcmp(json_text_at(status, "tuning_measure"), "explained_variance") == 0
                       ? "Held-out explained variance"
                       : "Held-out correlation";
    grid.count = json_array_size(grid.candidates);
    bool has_axis = false;
    for (size_t setting = 0; setting < COUNT_OF(tuned_settings); setting++) {
        bool varies = false;
        for (size_t i = 1; i < grid.count; i++)
            varies |= setting_of(&grid, i, setting) != setting_of(&grid, 0, setting);
        grid.splits[setting] = varies && has_axis;
        grid.has_key |= grid.splits[setting];
        grid.along = varies && !has_axis ? setting : grid.along;
        has_axis |= varies;
    }
    return grid;
}

static size_t first_of_line(const tuning_grid *grid, size_t candidate) {
    for (size_t first = 0; first < candidate; first++) {
        bool same = true;
        for (size_t setting = 0; setting < COUNT_OF(tuned_settings); setting++)
            same &= !grid->splits[setting] ||
                    setting_of(grid, first, setting) == setting_of(grid, candidate, setting);
        if (same)
            return first;
    }
    return candidate;
}

typedef struct settings_text {
    char text[160];
} settings_text;

static settings_text describe_candidate(const tuning_grid *grid, size_t candidate, bool chosen) {
    settings_text result = {""};
    size_t used = 0;
    for (size_t setting = 0; setting < COUNT_OF(tuned_settings); setting++)
        if (grid->splits[setting] || (chosen && setting == grid->along))
            used += (size_t)snprintf(result.text + used, sizeof result.text - used, "%s%s = %s",
                                     used     ? ", "
                                     : chosen ? "chosen: "
                                              : "",
                                     tuned_settings[setting].title,
                                     number_text(setting_of(grid, candidate, setting), 3).text);
    return result;
}

/* Candidates come in the order of the search, so each is inserted at its place. */
static size_t gather_line(const tuning_grid *grid, size_t first, point *values) {
    size_t count = 0;
    for (size_t i = first; i < grid->count; i++) {
        const point value = {setting_of(grid, i, grid->along),
                             member_at(grid->candidates, i, "score")};
        if (first_of_line(grid, i) != first || isnan(value.y))
            continue;
        size_t place = count++;
        for (; place > 0 && values[place - 1].x > value.x; place--)
            values[place] = values[place - 1];
        values[place] = value;
    }
    return count;
}

static chart begin_tuning_chart(canvas *canvas, const tuning_grid *grid) {
    axis x = {.title = tuned_settings[grid->along].title};
    axis y = {.title = grid->measure};
    for (size_t i = 0; i < grid->count; i++) {
        axis_cover(&x, setting_of(grid, i, grid->along));
        axis_cover(&y, member_at(grid->candidates, i, "score"));
    }
    const bool counts_steps = grid->along == COUNT_OF(tuned_settings) - 1;
    x.kind = counts_steps ? AXIS_WHOLE : x.low > 0 ? AXIS_LOG : AXIS_LINEAR;
    return chart_begin(canvas, (box){0, 0, CHART_WIDTH, CHART_HEIGHT}, "Tuning grid", x, y);
}

static llot_status draw_tuning(canvas *canvas, const void *subject, llot_error *error) {
    const tuning_grid grid = tuning_grid_of(subject);
    SCOPED_ARENA(scratch, &canvas->run->budget);
    point *values = NEW(&scratch, point, grid.count);
    TRY(arena_check(&scratch, error));
    const chart chart = begin_tuning_chart(canvas, &grid);
    for (size_t i = 0, line = 0; i < grid.count; i++) {
        if (first_of_line(&grid, i) != i)
            continue;
        const colour colour = class_colour(line);
        chart_series(&chart, values, gather_line(&grid, i, values), colour);
        const point entry = {CHART_WIDTH, chart.box.y + KEY_LINE * ((double)line++ + 0.5)};
        if (grid.has_key) {
            canvas_dot(canvas, entry, 2.5, colour);
            canvas_text(canvas, (point){entry.x + 7, entry.y}, LABEL_STYLE(),
                        describe_candidate(&grid, i, false).text);
        }
    }
    for (size_t i = 0; i < grid.count; i++) {
        if (!json_flag_at(json_array_get(grid.candidates, i), "chosen"))
            continue;
        const double score = member_at(grid.candidates, i, "score");
        canvas_ring(canvas, chart_point(&chart, setting_of(&grid, i, grid.along), score), 4.5,
                    HIGHLIGHT);
        chart_remark(&chart, describe_candidate(&grid, i, true).text);
    }
    return LLOT_OK;
}

bool has_tuning(const json_t *status) {
    return json_array_size(json_object_get(status, "tuning")) > 0;
}

figure tuning_figure(const json_t *status) {
    return (figure){CHART_WIDTH + (tuning_grid_of(status).has_key ? KEY_WIDTH : 0), CHART_HEIGHT,
                    draw_tuning, status, 0};
}

static llot_status draw_effects(canvas *canvas, const void *subject, llot_error *error) {
    const effects *effects = subject;
    axis x = {.title = "Slope a"}, y = {.title = "Offset b"};
    for (size_t i = 0; i < effects->count; i++) {
        axis_cover(&x, effects->a[i]);
        axis_cover(&y, effects->b[i]);
    }
    const chart chart =
        chart_begin(canvas, (box){0, 0, CHART_WIDTH, CHART_HEIGHT}, "Each gene's line", x, y);
    chart_cloud(&chart, effects->a, effects->b, effects->count);
    return run_poll(canvas->run, error);
}

figure effects_figure(const effects *effects) {
    return (figure){CHART_WIDTH, CHART_HEIGHT, draw_effects, effects,
                    smaller(effects->count, MOST_CLOUD_DOTS)};
}
