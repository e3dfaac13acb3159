/* Drawing with Cairo. Lengths are in points, from the top left corner. Cairo remembers the first
 * failure, so drawing calls return nothing and the figure is checked once, at its end. */
#ifndef LLOT_REPORT_CANVAS_H
#define LLOT_REPORT_CANVAS_H

#include "base/run.h"
#include "report/colour.h"

#include <cairo.h>

typedef struct point {
    double x, y;
} point;

typedef struct box {
    double x, y, width, height;
} box;

typedef struct canvas {
    run *run;
    cairo_t *cairo;
    bool vector;
    double resolution; /* Pixels per point: of the whole picture, or of a vector file's rasters. */
} canvas;

/* In halves of the text's length. */
typedef enum alignment { ALIGN_START, ALIGN_MIDDLE, ALIGN_END } alignment;

typedef struct text_style {
    double size;
    colour colour;
    bool bold;
    bool upward; /* Reads from bottom to top. */
    alignment align;
    double room; /* Longer text is set smaller, and then cut with an ellipsis; 0 for no limit. */
} text_style;

#define TITLE_STYLE(...) ((text_style){.size = 10, .colour = INK, .bold = true, __VA_ARGS__})
#define LABEL_STYLE(...) ((text_style){.size = 8, .colour = INK, __VA_ARGS__})
#define NOTE_STYLE(...) ((text_style){.size = 7, .colour = FAINT_INK, __VA_ARGS__})

/* Draws one line of any bytes, centred on `at` across its direction, and returns its length. */
double canvas_text(canvas *canvas, point at, text_style style, const char *text);

void canvas_colour(canvas *canvas, colour colour);
void canvas_line(canvas *canvas, point from, point to, double width, colour colour);
void canvas_dashes(canvas *canvas, point from, point to, colour colour);
void canvas_box(canvas *canvas, box box, colour colour);
void canvas_dot(canvas *canvas, point centre, double radius, colour colour);
void canvas_ring(canvas *canvas, point centre, double radius, colour colour);

/* Pixels for what has too many parts to be drawn as shapes. */
typedef struct raster {
    box box; /* The box that was asked for, grown to whole pixels. */
    size_t width, height;
    colour *pixels; /* Row after row; PAPER at first. */
} raster;

LLOT_MUST_USE llot_status raster_new(const canvas *canvas, box box, arena *arena, raster *raster,
                                     llot_error *error);

/* As canvas_dot, at a hundredth of the cost. */
void raster_dot(raster *raster, point centre, double radius, colour colour);

void canvas_raster(canvas *canvas, const raster *raster);

#endif
