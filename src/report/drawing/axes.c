#include "report/drawing/axes.h"

#include "base/numbers.h"
#include "formats/text/decimal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MINUS "\xE2\x88\x92"
#define TICK_LENGTH 2.5
#define MOST_MARKED_VALUES 60
#define SHADING_SAMPLE 4096
#define CLIPPED_SHARE 0.01

short_text number_text(double value, int digits) {
    char plain[DECIMAL_SIZE + 1];
    *decimal_format(plain, value == 0 ? 0.0 : value, digits) = '\0';
    short_text result = {""};
    char *end = result.text;
    bool exponent_starts = false;
    for (const char *at = plain; *at; at++) {
        if (*at == '-')
            end = stpcpy(end, MINUS);
        else if (!exponent_starts || (*at != '+' && *at != '0'))
            *end++ = *at;
        exponent_starts = *at == 'e' || (exponent_starts && *at == '-');
    }
    return result;
}

double round_step(double limit) {
    const double power = pow(10, floor(log10(limit)));
    return power * (limit >= 5 * power ? 5 : limit >= 2 * power ? 2 : 1);
}

void axis_cover(axis *axis, double value) {
    if (!isfinite(value) || (axis->kind == AXIS_LOG && value <= 0))
        return;
    axis->low = axis->started ? fmin(axis->low, value) : value;
    axis->high = axis->started ? fmax(axis->high, value) : value;
    axis->started = true;
}

static size_t log_ticks(const axis *axis, size_t wanted, double ticks[MAX_TICKS]) {
    static const double multiples[] = {1, 2, 5};
    const double decades = log10(axis->high) - log10(axis->low);
    const size_t per_decade = decades < 2.5 ? COUNT_OF(multiples) : 1;
    const int stride = (int)ceil(decades / (double)(wanted + 2));
    size_t count = 0;
    for (int power = (int)floor(log10(axis->low)); power <= log10(axis->high); power += stride) {
        for (size_t i = 0; i < per_decade; i++) {
            const double tick = multiples[i] * pow(10, power);
            if (tick >= axis->low && tick <= axis->high && count < MAX_TICKS)
                ticks[count++] = tick;
        }
    }
    return count;
}

size_t axis_ticks(const axis *axis, size_t wanted, double ticks[MAX_TICKS]) {
    if (axis->kind == AXIS_BARE || !(axis->high > axis->low))
        return 0;
    if (axis->kind == AXIS_LOG && axis->high > 5 * axis->low)
        return log_ticks(axis, wanted, ticks);
    double step = round_step(1.6 * (axis->high - axis->low) / (double)wanted);
    if (axis->kind == AXIS_WHOLE)
        step = fmax(step, 1);
    const double first = ceil(axis->low / step - 1e-9);
    size_t count = 0;
    for (; count < MAX_TICKS && first + (double)count <= axis->high / step + 1e-9; count++)
        ticks[count] = (first + (double)count) * step;
    return count;
}

static axis with_margin(axis axis) {
    if (!axis.started)
        axis.low = axis.high = 1;
    if (axis.kind == AXIS_LOG) {
        const double factor = axis.high > axis.low ? pow(axis.high / axis.low, 0.06) : 2;
        axis.low /= factor;
        axis.high *= factor;
    } else if (axis.kind != AXIS_BARE) {
        const double span = axis.high - axis.low, size = fabs(axis.high);
        const double margin = span > 1e-6 * size ? 0.05 * span : size > 0 ? 0.1 * size : 1;
        axis.low -= margin;
        axis.high += margin;
    }
    return axis;
}

static double axis_fraction(const axis *axis, double value) {
    const double fraction = axis->kind == AXIS_LOG
                                ? log(value / axis->low) / log(axis->high / axis->low)
                                : (value - axis->low) / (axis->high - axis->low);
    return fmin(1, fmax(0, fraction));
}

point chart_point(const chart *chart, double x, double y) {
    return (point){chart->box.x + chart->box.width * axis_fraction(&chart->x, x),
                   chart->box.y + chart->box.height * (1 - axis_fraction(&chart->y, y))};
}

static void draw_x_axis(const chart *chart) {
    canvas *canvas = chart->canvas;
    const box frame = chart->box;
    const double bottom = frame.y + frame.height;
    double ticks[MAX_TICKS];
    const size_t count = axis_ticks(&chart->x, 5, ticks);
    for (size_t i = 0; i < count; i++) {
        const double x = chart_point(chart, ticks[i], 1).x;
        canvas_line(canvas, (point){x, bottom}, (point){x, bottom + TICK_LENGTH}, 0.6, FAINT_INK);
        canvas_text(canvas, (point){x, bottom + 9}, NOTE_STYLE(.align = ALIGN_MIDDLE),
                    number_text(ticks[i], 7).text);
    }
    canvas_line(canvas, (point){frame.x, bottom}, (point){frame.x + frame.width, bottom}, 0.6,
                FAINT_INK);
    canvas_text(canvas, (point){frame.x + frame.width / 2, bottom + 22},
                LABEL_STYLE(.align = ALIGN_MIDDLE), chart->x.title);
}

static void draw_y_axis(const chart *chart) {
    canvas *canvas = chart->canvas;
    const box frame = chart->box;
    double ticks[MAX_TICKS], widest = 0;
    const size_t count = axis_ticks(&chart->y, 5, ticks);
    for (size_t i = 0; i < count; i++) {
        const double y = chart_point(chart, 1, ticks[i]).y;
        canvas_line(canvas, (point){frame.x, y}, (point){frame.x + frame.width, y}, 0.5, RULE);
        widest =
            fmax(widest, canvas_text(canvas, (point){frame.x - 4, y},
                                     NOTE_STYLE(.align = ALIGN_END), number_text(ticks[i], 7).text)
                             .length);
    }
    canvas_text(canvas, (point){frame.x - fmin(widest, 33) - 13, frame.y + frame.height / 2},
                LABEL_STYLE(.align = ALIGN_MIDDLE, .upward = true), chart->y.title);
}

chart chart_begin(canvas *canvas, box cell, const char *title, axis x, axis y) {
    const chart chart = {canvas,
                         {cell.x + 52, cell.y + 28, cell.width - 66, cell.height - 62},
                         with_margin(x),
                         with_margin(y)};
    canvas_text(canvas, (point){chart.box.x, cell.y + 15}, TITLE_STYLE(), title);
    draw_y_axis(&chart);
    draw_x_axis(&chart);
    return chart;
}

void chart_series(const chart *chart, const point *values, size_t count, colour colour) {
    canvas *canvas = chart->canvas;
    canvas_colour(canvas, colour);
    cairo_set_line_width(canvas->cairo, 1.1);
    for (size_t i = 0; i < count; i++) {
        const point at = chart_point(chart, values[i].x, values[i].y);
        cairo_line_to(canvas->cairo, at.x, at.y);
    }
    cairo_stroke(canvas->cairo);
    for (size_t i = 0; count <= MOST_MARKED_VALUES && i < count; i++)
        canvas_dot(canvas, chart_point(chart, values[i].x, values[i].y), 1.8, colour);
}

void chart_cloud(const chart *chart, const double *x, const double *y, size_t count) {
    const size_t dots = smaller(count, MOST_CLOUD_DOTS);
    const double radius = fmin(2, 0.6 + 12 / sqrt((double)dots));
    for (size_t dot = 0; dot < dots; dot++) {
        const size_t i = dot * count / dots;
        if (isfinite(x[i]) && isfinite(y[i]))
            canvas_dot(chart->canvas, chart_point(chart, x[i], y[i]), radius, ACCENT);
    }
}

void chart_level(const chart *chart, double y, const char *label, alignment align) {
    const point left = chart_point(chart, chart->x.low, y);
    const point right = chart_point(chart, chart->x.high, y);
    canvas_dashes(chart->canvas, left, right, HIGHLIGHT);
    const text_style style = {.size = 7, .colour = HIGHLIGHT, .align = align};
    const point at =
        align == ALIGN_END ? (point){right.x, right.y - 6} : (point){left.x, left.y + 6};
    canvas_text(chart->canvas, at, style, label);
}

void chart_remark(const chart *chart, const char *text) {
    canvas_text(chart->canvas, (point){chart->box.x + chart->box.width, chart->box.y - 12},
                NOTE_STYLE(.align = ALIGN_END), text);
}

static int compare_floats(const void *first, const void *second) {
    const float a = *(const float *)first, b = *(const float *)second;
    return (a > b) - (a < b);
}

shading shading_of(ramp ramp, const float *values, size_t count) {
    axis all = {0};
    for (size_t i = 0; i < count; i++)
        axis_cover(&all, values[i]);

    /* Steps of the golden ratio sample evenly without falling in with a lattice's rows. */
    float sample[SHADING_SAMPLE];
    size_t taken = 0;
    for (size_t i = 0; i < smaller(count, SHADING_SAMPLE); i++) {
        const double place = fmod((double)i * 0.6180339887498949, 1) * (double)count;
        const float value = values[count <= SHADING_SAMPLE ? i : (size_t)place];
        if (isfinite(value))
            sample[taken++] = value;
    }
    if (taken == 0)
        return (shading){.ramp = ramp, .high = 1};
    qsort(sample, taken, sizeof *sample, compare_floats);

    const size_t clipped = (size_t)(CLIPPED_SHARE * (double)taken);
    const double lowest = ramp == RAMP_SHARE ? 0 : all.low;
    double low = ramp == RAMP_SHARE ? 0 : sample[clipped], high = sample[taken - 1 - clipped];
    if (high - low <= 0.05 * (all.high - lowest)) { /* The extremes are all there is to see. */
        low = lowest;
        high = all.high;
    }
    if (high - low <= 1e-5 * fabs(high)) /* Constant, but for rounding. */
        high = low + fmax(1, fabs(low));
    return (shading){ramp, low, high, all.low, all.high};
}

shading shading_widened(shading shading, double weight) {
    if (weight < 1) {
        shading.high = shading.low + (shading.high - shading.low) / weight;
        shading.most = fmax(shading.most, shading.high);
    }
    return shading;
}

uint8_t shade_of(const shading *shading, double value) {
    const double place = (SHADES - 1) * (value - shading->low) / (shading->high - shading->low);
    return place >= SHADES - 1 ? SHADES - 1 : place > 0 ? (uint8_t)lround(place) : 0;
}

static void draw_tip(canvas *canvas, box bar, double base, double length, colour colour) {
    canvas_colour(canvas, colour);
    cairo_move_to(canvas->cairo, bar.x, base);
    cairo_line_to(canvas->cairo, bar.x + bar.width / 2, base + length);
    cairo_line_to(canvas->cairo, bar.x + bar.width, base);
    cairo_fill(canvas->cairo);
}

void draw_colour_bar(canvas *canvas, box bar, const shading *shading) {
    const double bottom = bar.y + bar.height, right = bar.x + bar.width;
    /* The tips reach under the bar, so that no seam shows. */
    if (shading->most > shading->high)
        draw_tip(canvas, bar, bar.y + 0.3, -bar.width, ramp_colour(shading->ramp, 1));
    if (shading->least < shading->low)
        draw_tip(canvas, bar, bottom - 0.3, bar.width, ramp_colour(shading->ramp, 0));

    cairo_pattern_t *gradient = cairo_pattern_create_linear(0, bottom, 0, bar.y);
    for (int stop = 0; stop <= 16; stop++) {
        const rgb parts = colour_parts(ramp_colour(shading->ramp, stop / 16.0));
        cairo_pattern_add_color_stop_rgb(gradient, stop / 16.0, parts.red, parts.green, parts.blue);
    }
    cairo_set_source(canvas->cairo, gradient);
    cairo_pattern_destroy(gradient);
    cairo_rectangle(canvas->cairo, bar.x, bar.y, bar.width, bar.height);
    cairo_fill(canvas->cairo);

    const axis scale = {.low = shading->low, .high = shading->high};
    double ticks[MAX_TICKS];
    const size_t count = axis_ticks(&scale, 4, ticks);
    for (size_t i = 0; i < count; i++) {
        const double y = bottom - bar.height * axis_fraction(&scale, ticks[i]);
        canvas_line(canvas, (point){right, y}, (point){right + TICK_LENGTH, y}, 0.5, FAINT_INK);
        canvas_text(canvas, (point){right + 4, y}, NOTE_STYLE(), number_text(ticks[i], 6).text);
    }
}
