/* All that defines a coupling: the factors and potentials of the last entropic coupling, what
 * smooths it, and its tiles if there are any. */
#ifndef LLOT_COUPLING_PARTS_H
#define LLOT_COUPLING_PARTS_H

#include "model/model.h"
#include "transport/costs.h"

/* What fixes the sizes of the arrays. */
typedef struct shape {
    size_t genes, rank, tile_rows, smoothing;
    size_t groups; /* Of the model. Each adds a factor; see model/potentials.h. */
    bool paper, cosine, balanced;
} shape;

static inline size_t factor_count(shape shape) {
    return shape.rank + shape.groups;
}

/* It points into itself, so it must not move. */
typedef struct coupling_parts {
    arena *arena;
    const dataset *dataset;
    archive *unread; /* Where parts that were left in a store lie; NULL if none were. */
    model *model;    /* NULL if the fit learned none. */
    bool sampled;    /* The factors and the potentials are the model's. */
    bool of_places;  /* They are those of model/places.h instead. */
    shape shape;
    common_space space;
    problem problem;
    gibbs gibbs;
    sparse_rows smoother;
    mixture mixture; /* The stored tiles, of either method. */
} coupling_parts;

void shape_archive(archive *archive, shape *shape);

/* Sets up what reading stored tiles needs. Check the arena after this and the next. */
void parts_init(coupling_parts *parts, shape shape, const kernels *kernels, const dataset *dataset,
                arena *arena);

/* Has the cells weighed as the model has learned. */
void parts_adopt(coupling_parts *parts, model *model);

/* Allocates the factors. `genes` may be NULL if they are to be loaded. */
void parts_allocate(coupling_parts *parts, uint32_t *genes);
size_t parts_bytes(shape shape, const dataset *dataset);

void parts_archive(archive *archive, coupling_parts *parts);

/* A stored coupling is opened without its common space and its factors. These load the first or
 * both, on the calling thread, unless that is done. */
LLOT_MUST_USE llot_status parts_read_space(coupling_parts *parts, llot_error *error);
LLOT_MUST_USE llot_status parts_read_factors(coupling_parts *parts, llot_error *error);

/* Fills the spots' factors and the bias from the model. */
LLOT_MUST_USE llot_status parts_take_factors(coupling_parts *parts, llot_error *error);

/* Embeds PANEL_WIDTH x genes `values`, which are spoiled: those of a panel of the fit's cells, or
 * of new cells if `panel` is NEW_CELLS. */
#define NEW_CELLS SIZE_MAX
void parts_embed_cells(const coupling_parts *parts, size_t panel, float *values, float *factors);

/* Turns a panel's kernel into its smoothed density, in the worker's panel. */
void parts_density(const coupling_parts *parts, const kernel_panel *kernel, size_t width,
                   size_t smoothing, worker *worker);

#endif
