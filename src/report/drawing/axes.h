/* Scales with round ticks, the frame of a chart, and colour bars. */
#ifndef LLOT_REPORT_DRAWING_AXES_H
#define LLOT_REPORT_DRAWING_AXES_H

#include "report/drawing/canvas.h"

/* With a true minus sign and no padding in the exponent. */
short_text number_text(double value, int digits);

/* The largest of 1, 2 and 5 times a power of ten that is at most `limit`. */
double round_step(double limit);

typedef enum axis_kind { AXIS_LINEAR, AXIS_WHOLE, AXIS_LOG, AXIS_BARE } axis_kind;

typedef struct axis {
    const char *title;
    axis_kind kind;
    double low, high;
    bool started; /* axis_cover has seen a value. */
} axis;

/* Widens the axis to take in `value`, unless it cannot be shown. */
void axis_cover(axis *axis, double value);

#define MAX_TICKS 16

/* Round values on the axis, about `wanted` of them. Returns how many. */
size_t axis_ticks(const axis *axis, size_t wanted, double ticks[MAX_TICKS]);

typedef struct chart {
    canvas *canvas;
    box box; /* Inside the axes. */
    axis x, y;
} chart;

/* Draws the title, the grid and the axes within `cell`, with a margin around the data. */
chart chart_begin(canvas *canvas, box cell, const char *title, axis x, axis y);

/* Values beyond the axes land on the frame. */
point chart_point(const chart *chart, double x, double y);

/* A line through `count` values, marked with dots if they are few. */
void chart_series(const chart *chart, const point *values, size_t count, colour colour);

#define MOST_CLOUD_DOTS ((size_t)2000)

/* A dot for each pair, or for an even sample of very many. */
void chart_cloud(const chart *chart, const double *x, const double *y, size_t count);

/* A dashed line at the height `y`. Falling data leave room for its label in two places: below its
 * start (ALIGN_START) and above its end (ALIGN_END). */
void chart_level(const chart *chart, double y, const char *label, alignment align);

/* A note at the right end of the title's line. */
void chart_remark(const chart *chart, const char *text);

/* The values at the two ends of a ramp. */
typedef struct shading {
    ramp ramp;
    double low, high;
    double least, most; /* Of the values, which may lie beyond the ends. */
} shading;

/* Shades `count` values, of which a few extremes may lie beyond the ends so that they do not
 * flatten the rest. RAMP_SHARE starts at 0. */
shading shading_of(ramp ramp, const float *values, size_t count);

/* For values whose differences were multiplied by `weight`: keeps the ramp as long as it would have
 * been, so that what was flattened looks flat. */
shading shading_widened(shading shading, double weight);

uint8_t shade_of(const shading *shading, double value);

/* An upright bar with its ticks to the right, pointed where values lie beyond it. */
void draw_colour_bar(canvas *canvas, box bar, const shading *shading);

#endif
