/* The scores of a cross-validation: gene by gene, and against another method. */
#include "report/charts/charts.h"

#include "base/numbers.h"
#include "base/order.h"
#include "formats/frame.h"
#include "report/drawing/axes.h"

#include <math.h>
#include <stdio.h>

#define MOST_NAMED_GENES ((size_t)100)
#define MOST_BARS ((size_t)500)
#define NAME_PITCH 6.5

/* Below the frame, a chart has this much room of its own. */
#define FOOT_ROOM 26.0

static const text_style name_style = {.size = 6, .colour = INK, .upward = true, .align = ALIGN_END};

static const char *method_named(const frame *frame, const char *title) {
    const column *names = frame_column(frame, title);
    return names && names->codes && *column_text(names, 0) ? column_text(names, 0) : NULL;
}

llot_status scores_read(run *run, const char *path, arena *arena, scores *scores,
                        llot_error *error) {
    frame frame;
    TRY(frame_read(run, path, NULL, arena, &frame, error));
    const column *pcc = frame_column(&frame, "pcc"), *other = frame_column(&frame, "compare_pcc");
    if (!pcc || !pcc->numbers || frame.rows == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has no column \"pcc\" of numbers\n"
                    "  pass a .tsv or .csv that llot cv -o wrote",
                    path);
    *scores = (struct scores){.genes = NEW(arena, const char *, frame.rows),
                              .pcc = pcc->numbers,
                              .compare_pcc = other ? other->numbers : NULL,
                              .method = method_named(&frame, "method"),
                              .compare_method = method_named(&frame, "compare_method"),
                              .ranked = NEW(arena, uint32_t, frame.rows)};
    float *keys = NEW(arena, float, frame.rows);
    TRY(arena_check(arena, error));
    const column *genes = &frame.columns[0];
    if (!genes->codes)
        return FAIL(error, LLOT_ERROR_INPUT, "%s: the first column must name the genes", path);
    for (size_t row = 0; row < frame.rows; row++) {
        scores->genes[row] = column_text(genes, row);
        if (!(fabs(pcc->numbers[row]) <= 1 + 1e-6))
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s, line %zu: \"pcc\" is not a correlation\n"
                        "  it must be a number from -1 to 1",
                        path, frame.lines ? frame.lines[row] : row + 2);
        keys[row] = (float)pcc->numbers[row];
    }
    scores->count = frame.rows;
    return order_by(&run->budget, keys, frame.rows, scores->ranked, error);
}

static bool names_genes(const scores *scores) {
    return scores->count <= MOST_NAMED_GENES;
}

static double ranking_width(const scores *scores) {
    return names_genes(scores) ? fmax(CHART_WIDTH, 66 + NAME_PITCH * (double)scores->count)
                               : 1.5 * CHART_WIDTH;
}

typedef struct axis_title {
    char text[80];
} axis_title;

static axis_title correlation_title(const char *method) {
    axis_title title;
    (void)snprintf(title.text, sizeof title.text, "Correlation, %s method", method);
    return title;
}

static void draw_ranking(canvas *canvas, const scores *scores) {
    const size_t count = scores->count, bars = smaller(count, MOST_BARS);
    const double *pcc = scores->pcc;
    const axis x = {names_genes(scores) ? "" : "Genes, from the best to the worst", AXIS_BARE, 0,
                    (double)bars, true};
    const axis_title named = correlation_title(scores->method ? scores->method : "");
    axis y = {.title = scores->method ? named.text : "Pearson correlation"};
    axis_cover(&y, 0);
    axis_cover(&y, pcc[scores->ranked[0]]);
    axis_cover(&y, pcc[scores->ranked[count - 1]]);
    const chart chart = chart_begin(canvas, (box){0, 0, ranking_width(scores), CHART_HEIGHT},
                                    "Held-out genes", x, y);

    /* Unnamed bars overlap, so that no seams show between them. */
    const double inset = names_genes(scores) ? 0.12 : -0.3;
    for (size_t bar = 0; bar < bars; bar++) {
        const uint32_t gene = scores->ranked[count - 1 - bar * count / bars];
        const point top = chart_point(&chart, (double)bar + inset, pcc[gene]);
        const point foot = chart_point(&chart, (double)bar + 1 - inset, 0);
        canvas_box(canvas, (box){top.x, top.y, foot.x - top.x, foot.y - top.y}, ACCENT);
        if (names_genes(scores))
            canvas_text(canvas, (point){(top.x + foot.x) / 2, chart.box.y + chart.box.height + 3},
                        name_style, scores->genes[gene]);
    }
    const double median =
        (pcc[scores->ranked[(count - 1) / 2]] + pcc[scores->ranked[count / 2]]) / 2;
    char text[64];
    (void)snprintf(text, sizeof text, "median %s", number_text(median, 3).text);
    chart_level(&chart, median, text, ALIGN_END);
    (void)snprintf(text, sizeof text, "%zu genes", count);
    chart_remark(&chart, text);
}

/* The frame is square and both axes are alike, so that equal scores lie on the diagonal. */
#define COMPARISON_WIDTH (CHART_HEIGHT + 4)

static void draw_comparison(canvas *canvas, const scores *scores) {
    const axis_title own = correlation_title(scores->method ? scores->method : "this");
    const axis_title other =
        correlation_title(scores->compare_method ? scores->compare_method : "the compared");
    axis x = {.title = other.text};
    size_t better = 0;
    for (size_t gene = 0; gene < scores->count; gene++) {
        axis_cover(&x, scores->pcc[gene]);
        axis_cover(&x, scores->compare_pcc[gene]);
        better += scores->pcc[gene] > scores->compare_pcc[gene];
    }
    axis y = x;
    y.title = own.text;
    char title[64];
    (void)snprintf(title, sizeof title, "Better on %zu of %zu", better, scores->count);
    const box cell = {ranking_width(scores), 0, COMPARISON_WIDTH, CHART_HEIGHT};
    const chart chart = chart_begin(canvas, cell, title, x, y);
    canvas_dashes(canvas, chart_point(&chart, chart.x.low, chart.y.low),
                  chart_point(&chart, chart.x.high, chart.y.high), FAINT_INK);
    chart_cloud(&chart, scores->compare_pcc, scores->pcc, scores->count);
}

static llot_status draw_scores(canvas *canvas, const void *subject, llot_error *error) {
    const scores *scores = subject;
    draw_ranking(canvas, scores);
    if (scores->compare_pcc)
        draw_comparison(canvas, scores);
    return run_poll(canvas->run, error);
}

figure scores_figure(const lettering *lettering, const scores *scores) {
    double foot = FOOT_ROOM;
    for (size_t gene = 0; names_genes(scores) && gene < scores->count; gene++)
        foot = fmax(foot, lettering_measure(lettering, name_style, scores->genes[gene]).length);
    return (figure){ranking_width(scores) + (scores->compare_pcc ? COMPARISON_WIDTH : 0),
                    CHART_HEIGHT - FOOT_ROOM + foot, draw_scores, scores,
                    smaller(scores->count, MOST_BARS) + smaller(scores->count, MOST_CLOUD_DOTS)};
}
