#include "report/canvas.h"

#include <math.h>
#include <string.h>

/* Fontconfig keeps its patterns behind offsets, which LeakSanitizer cannot follow. */
#if defined(__has_feature) && !defined(__SANITIZE_ADDRESS__)
#define LEAKS_WATCHED __has_feature(address_sanitizer)
#elif defined(__SANITIZE_ADDRESS__)
#define LEAKS_WATCHED 1
#else
#define LEAKS_WATCHED 0
#endif
#if LEAKS_WATCHED
#include <sanitizer/lsan_interface.h>
#define UNWATCHED(call) (__lsan_disable(), (call), __lsan_enable())
#else
#define UNWATCHED(call) (call)
#endif

/* Fontconfig substitutes a font of the same widths, or else any that it has. */
#define FONT "Helvetica"
#define ELLIPSIS "\xE2\x80\xA6"
#define LONGEST_TEXT 400
#define SMALLEST_SIZE 6.0

/* A smaller dot would fade away between the pixels' centres. */
#define SMALLEST_RADIUS_PIXELS 0.8

static void load_font(cairo_t *cairo, text_style style) {
    cairo_select_font_face(cairo, FONT, CAIRO_FONT_SLANT_NORMAL,
                           style.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(cairo, style.size);
    (void)cairo_get_scaled_font(cairo);
}

static size_t character_start(const char *text, size_t at) {
    while (at > 0 && (text[at] & 0xC0) == 0x80)
        at--;
    return at;
}

/* Text that Cairo takes for invalid would spoil the whole figure. */
static void make_drawable(cairo_t *cairo, char *text) {
    cairo_glyph_t *glyphs = NULL;
    int count = 0;
    const cairo_status_t status = cairo_scaled_font_text_to_glyphs(
        cairo_get_scaled_font(cairo), 0, 0, text, -1, &glyphs, &count, NULL, NULL, NULL);
    cairo_glyph_free(glyphs);
    for (; *text; text++)
        if ((unsigned char)*text < ' ' || (status != CAIRO_STATUS_SUCCESS && (*text & 0x80)))
            *text = '?';
}

static double text_length(cairo_t *cairo, const char *text) {
    cairo_text_extents_t extents;
    cairo_text_extents(cairo, text, &extents);
    return extents.x_advance;
}

double canvas_text(canvas *canvas, point at, text_style style, const char *text) {
    cairo_t *cairo = canvas->cairo;
    cairo_save(cairo);
    cairo_translate(cairo, at.x, at.y);
    cairo_rotate(cairo, style.upward ? -M_PI / 2 : 0);
    UNWATCHED(load_font(cairo, style));

    char shown[LONGEST_TEXT + sizeof ELLIPSIS] = "";
    size_t size = character_start(text, strnlen(text, LONGEST_TEXT));
    memcpy(shown, text, size);
    make_drawable(cairo, shown);
    if (style.room > 0 && style.size > SMALLEST_SIZE && text_length(cairo, shown) > style.room) {
        style.size =
            fmax(SMALLEST_SIZE, floor(style.size * style.room / text_length(cairo, shown)));
        UNWATCHED(load_font(cairo, style));
    }
    while (style.room > 0 && size > 0 && text_length(cairo, shown) > style.room) {
        size = character_start(shown, size - 1);
        memcpy(shown + size, ELLIPSIS, sizeof ELLIPSIS);
    }

    const double length = text_length(cairo, shown);
    canvas_colour(canvas, style.colour);
    cairo_move_to(cairo, -length * (double)style.align / 2, 0.35 * style.size);
    cairo_show_text(cairo, shown);
    cairo_new_path(cairo);
    cairo_restore(cairo);
    return length;
}

void canvas_colour(canvas *canvas, colour colour) {
    const rgb parts = colour_parts(colour);
    cairo_set_source_rgb(canvas->cairo, parts.red, parts.green, parts.blue);
}

void canvas_line(canvas *canvas, point from, point to, double width, colour colour) {
    canvas_colour(canvas, colour);
    cairo_set_line_width(canvas->cairo, width);
    cairo_move_to(canvas->cairo, from.x, from.y);
    cairo_line_to(canvas->cairo, to.x, to.y);
    cairo_stroke(canvas->cairo);
}

void canvas_dashes(canvas *canvas, point from, point to, colour colour) {
    cairo_set_dash(canvas->cairo, (const double[]){3, 2}, 2, 0);
    canvas_line(canvas, from, to, 0.7, colour);
    cairo_set_dash(canvas->cairo, NULL, 0, 0);
}

void canvas_box(canvas *canvas, box box, colour colour) {
    canvas_colour(canvas, colour);
    cairo_rectangle(canvas->cairo, box.x, box.y, box.width, box.height);
    cairo_fill(canvas->cairo);
}

void canvas_dot(canvas *canvas, point centre, double radius, colour colour) {
    canvas_colour(canvas, colour);
    cairo_arc(canvas->cairo, centre.x, centre.y, radius, 0, 2 * M_PI);
    cairo_fill(canvas->cairo);
}

void canvas_ring(canvas *canvas, point centre, double radius, colour colour) {
    canvas_colour(canvas, colour);
    cairo_set_line_width(canvas->cairo, 0.9);
    cairo_arc(canvas->cairo, centre.x, centre.y, radius, 0, 2 * M_PI);
    cairo_stroke(canvas->cairo);
}

llot_status raster_new(const canvas *canvas, box box, arena *arena, raster *raster,
                       llot_error *error) {
    const double unit = canvas->resolution;
    const double left = floor(box.x * unit), top = floor(box.y * unit);
    const double width = floor((box.x + box.width) * unit) + 1 - left;
    const double height = floor((box.y + box.height) * unit) + 1 - top;
    *raster = (struct raster){.box = {left / unit, top / unit, width / unit, height / unit},
                              .width = (size_t)width,
                              .height = (size_t)height};
    raster->pixels = NEW(arena, colour, raster->width * raster->height);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < raster->width * raster->height; i++)
        raster->pixels[i] = PAPER;
    return LLOT_OK;
}

/* `cover` is in 256ths. Red and blue lie far enough apart to share one multiplication. */
static colour blend(colour under, colour over, uint32_t cover) {
    const uint32_t rest = 256 - cover;
    const uint32_t red_blue = ((over & 0xFF00FF) * cover + (under & 0xFF00FF) * rest) >> 8;
    const uint32_t green = ((over & 0x00FF00) * cover + (under & 0x00FF00) * rest) >> 8;
    return (red_blue & 0xFF00FF) | (green & 0x00FF00);
}

static size_t pixel_within(double place, size_t count) {
    return place <= 0 ? 0 : place >= (double)count ? count : (size_t)place;
}

void raster_dot(raster *raster, point centre, double radius, colour colour) {
    const double unit = (double)raster->width / raster->box.width;
    const double x = (centre.x - raster->box.x) * unit, y = (centre.y - raster->box.y) * unit;
    const double reach = fmax(radius * unit, SMALLEST_RADIUS_PIXELS) + 0.5;
    const size_t left = pixel_within(x - reach, raster->width);
    const size_t right = pixel_within(x + reach + 1, raster->width);
    const size_t bottom = pixel_within(y + reach + 1, raster->height);
    for (size_t row = pixel_within(y - reach, raster->height); row < bottom; row++) {
        uint32_t *pixels = raster->pixels + row * raster->width;
        for (size_t column = left; column < right; column++) {
            const double dx = (double)column + 0.5 - x, dy = (double)row + 0.5 - y;
            const double cover = reach - sqrt(dx * dx + dy * dy);
            if (cover > 0)
                pixels[column] =
                    cover >= 1 ? colour : blend(pixels[column], colour, (uint32_t)(256 * cover));
        }
    }
}

void canvas_raster(canvas *canvas, const raster *raster) {
    cairo_t *cairo = canvas->cairo;
    cairo_surface_t *image = cairo_image_surface_create_for_data(
        (unsigned char *)raster->pixels, CAIRO_FORMAT_RGB24, (int)raster->width,
        (int)raster->height, (int)(raster->width * sizeof(colour)));
    cairo_save(cairo);
    cairo_translate(cairo, raster->box.x, raster->box.y);
    cairo_scale(cairo, 1 / canvas->resolution, 1 / canvas->resolution);
    cairo_set_source_surface(cairo, image, 0, 0);
    cairo_rectangle(cairo, 0, 0, (double)raster->width, (double)raster->height);
    cairo_fill(cairo);
    cairo_restore(cairo);
    cairo_surface_finish(image); /* A vector surface takes its own copy now. */
    cairo_surface_destroy(image);
}
