/* The one way to read a coupling, whether its tiles are stored or recomputed from the factors.
 *
 * With spot weights a and cell weights b, the coupling is
 *
 *     Pi[i][j] = a[i] * (uniform * b[j] + (1 - uniform) * mass[j] * density[i][j]).
 *
 * `uniform` is what remains of the paper method's start. `mass` sums to 1, and equals b unless the
 * fit learned the cells' shares or was unbalanced. a[i] * density[i][j] is the probability that
 * cell j sits at spot i, so the density averages 1, and is defined for spots and cells of zero
 * weight too. In a coupling with a pyramid it averages 1 only within the error of its samples.
 *
 * Rows are spots in store order. A panel is all rows x PANEL_WIDTH cells, row after row; in the
 * last panel, columns past the last cell hold finite values and have no mass. A strip is
 * `tile_rows` rows, and a tile is one strip of one panel. */
#ifndef LLOT_COUPLING_COUPLING_H
#define LLOT_COUPLING_COUPLING_H

#include "base/numbers.h"
#include "coupling/parts.h"
#include "coupling/regression.h"
#include "dataset/expression.h"

typedef struct coupling {
    const dataset *dataset;
    size_t spots, cells;
    size_t panels, strips, tile_rows;
    double uniform;
    /* If not, every read recomputes a whole panel, however few strips it asks for. */
    bool stored;
    /* The genes that the fit used, as indices into the dataset's shared genes. */
    size_t gene_count;
    uint32_t *genes;
    coupling_parts *parts;
    model *model;     /* NULL if the fit learned none. */
    size_t smoothing; /* The steps that a recomputed panel gets. */
} coupling;

/* Whether it is too large to be read whole, unless that is asked for. */
static inline bool coupling_is_large(const coupling *coupling) {
    return coupling->model && coupling->model->large;
}

/* Whether its cells' states stand for them in a mean, unless that is to be exact. */
static inline bool coupling_goes_by_states(const coupling *coupling) {
    return coupling_is_large(coupling) && !coupling->stored;
}

/* Whether the fit has a model with groups, which one of format 2 has not. */
static inline bool coupling_has_groups(const coupling *coupling) {
    return coupling->model && coupling->model->shape.groups > 0;
}

/* Whether it has both sides' potentials and a pyramid, for entries.h and pyramid.h. */
static inline bool coupling_has_pyramid(const coupling *coupling) {
    return coupling->parts->sampled && coupling_has_groups(coupling);
}

/* A coupling over parts in memory. It needs no closing, and lasts as long as they do. */
coupling coupling_over(coupling_parts *parts, const dataset *dataset, size_t smoothing);

/* The matrix whose columns say where cells live: the model's places where the fit has them, and
 * otherwise the coupling itself. It lasts as long as `arena`. */
LLOT_MUST_USE llot_status coupling_places(run *run, const coupling *coupling, arena *arena,
                                          const struct coupling **places, llot_error *error);

/* A panel and the means to read one, for one thread at a time. */
typedef struct panel {
    size_t first_cell, width;
    float *density;
    double mass[PANEL_WIDTH];
    struct panel_reader *reader;
} panel;

/* What panel_init takes from the budget. */
size_t panel_bytes(const coupling *coupling);

/* The panel lives as long as `arena`. */
LLOT_MUST_USE llot_status panel_init(panel *panel, const coupling *coupling, arena *arena,
                                     llot_error *error);

LLOT_MUST_USE llot_status panel_read(panel *panel, size_t index, llot_error *error);

/* Reads the masses and at least the rows of one strip, into their usual place. */
LLOT_MUST_USE llot_status panel_read_strip(panel *panel, size_t index, size_t strip,
                                           llot_error *error);

/* This and panel_place need parts_read_factors.
 * Fills `density` with the costs of the last entropic solve instead, in units of the mean initial
 * cost. They are recomputed, and leave out the paper method's Laplacian gradient. */
LLOT_MUST_USE llot_status panel_read_cost(panel *panel, size_t index, llot_error *error);

/* Fills `density` for new cells, from PANEL_WIDTH x gene_count normalized `profiles`, which are
 * spoiled. */
void panel_place(panel *panel, float *profiles);

typedef struct tile_info {
    const char *codec; /* "root16", "float32" or "recomputed"; static text. */
    size_t bytes;
    /* For a stored tile, from its header: */
    size_t nonzeros;
    double mass;  /* The sum of a[i] * mass[j] * density[i][j]. */
    double error; /* The L1 error that quantization made, in the same units. */
} tile_info;

LLOT_MUST_USE llot_status panel_tile_info(panel *panel, size_t index, size_t strip, tile_info *info,
                                          llot_error *error);

/* Supplies the PANEL_WIDTH x `columns` values of a panel's cells, row after row, on a worker.
 * Rows past the last cell must be finite. */
typedef llot_status cell_values_fn(void *context, size_t worker, size_t panel, float *values,
                                   llot_error *error);

typedef struct values_to_average {
    const char *phase;
    size_t columns;
    cell_values_fn *values;
    void *context;
    size_t workers;
    bool without_uniform;
    bool by_states; /* The model's cell states stand for their cells, which is far less work. */
} values_to_average;

/* What each worker of coupling_average takes from the budget. */
size_t coupling_average_bytes(const coupling *coupling, size_t columns);
size_t coupling_exact_average_bytes(const coupling *coupling, size_t columns);

/* Each spot's mean of the cells' values under the coupling: spots x columns, in store order. The
 * result is the same on any number of workers. */
LLOT_MUST_USE llot_status coupling_average(run *run, const coupling *coupling,
                                           const values_to_average *request, float *means,
                                           llot_error *error);

/* The same for `count` distinct genes of the cells. It picks its own number of workers. */
LLOT_MUST_USE llot_status coupling_mean(run *run, const coupling *coupling, const uint32_t *genes,
                                        size_t count, expression_scale scale, bool exact,
                                        float *means, llot_error *error);

/* The most genes that one exact coupling_mean has room for, `means` included; at least 1. */
size_t coupling_mean_capacity(const run *run, const coupling *coupling);

/* As those two, for the fit's predictions: its model's if it has one, and else the means. */
LLOT_MUST_USE llot_status coupling_predict(run *run, const coupling *coupling,
                                           const uint32_t *genes, size_t count,
                                           expression_scale scale, float *values,
                                           llot_error *error);
size_t coupling_predict_capacity(const run *run, const coupling *coupling);

/* Each cell's share of the tissue, from `arena` unless the coupling holds it. */
LLOT_MUST_USE llot_status coupling_cell_shares(run *run, const coupling *coupling, arena *arena,
                                               const double **mass, llot_error *error);

/* The regression of each fitted gene under the coupling. */
LLOT_MUST_USE llot_status coupling_regress(run *run, const coupling *coupling, line *lines,
                                           llot_error *error);

/* The platform map, cells = a * spots + b, in the data's normalized units, and the correlation of
 * the two sides under the coupling. Each array has gene_count items. */
LLOT_MUST_USE llot_status coupling_effects(run *run, const coupling *coupling, double *a, double *b,
                                           double *correlation, llot_error *error);

#endif
