#include "solver/model.h"

#include <math.h>
#include <string.h>

void model_allocate(model *model, const kernels *kernels, gene_set genes, size_t rank, bool cosine,
                    arena *arena) {
    const embedding common = {
        .kernels = kernels,
        .genes = {genes.count, NEW(arena, uint32_t, genes.count)},
        .rank = rank,
        .squash = cosine,
        .unit_length = cosine,
        .basis = cosine || rank < genes.count ? NEW(arena, float, rank *genes.count) : NULL,
    };
    if (common.genes.shared && genes.shared)
        memcpy(common.genes.shared, genes.shared, genes.count * sizeof *genes.shared);
    for (size_t side = 0; side < 2; side++) {
        model->sides[side] = common;
        embedding_allocate(&model->sides[side], arena);
    }
}

/* The standard deviation that a gene's feature gets on both sides. */
static double feature_spread(const settings *settings, bool cosine, double in_spots,
                             double in_cells, double mean_in_cells) {
    if (settings->paper)
        return in_cells;
    return cosine ? pow(in_spots * in_cells, 0.25) : sqrt(in_cells / mean_in_cells);
}

/* The mean squared distance between independent spots and cells has a closed form. */
static double mean_cost(const model *model, const dataset *dataset) {
    if (model->sides[SIDE_SPOTS].unit_length)
        return 2;
    double sum = 0;
    for (size_t k = 0; k < model->sides[0].genes.count; k++) {
        double means[2];
        for (side_id side = SIDE_SPOTS; side <= SIDE_CELLS; side++) {
            const embedding *map = &model->sides[side];
            const double slope = (double)map->scale[k] * map->per_spread[k];
            means[side] =
                slope * (gene_mean(dataset, side, map->genes.shared[k]) - map->centre[k]) +
                map->offset[k];
            sum += pow(slope * gene_spread(dataset, side, map->genes.shared[k]), 2);
        }
        sum += pow(means[0] - means[1], 2);
    }
    return sum;
}

llot_status model_start(run *run, model *model, const dataset *dataset, const settings *settings,
                        const sample samples[2], llot_error *error) {
    embedding *spots = &model->sides[SIDE_SPOTS], *cells = &model->sides[SIDE_CELLS];
    const gene_set genes = spots->genes;
    for (side_id side = SIDE_SPOTS; side <= SIDE_CELLS; side++)
        TRY(embedding_standardize(&model->sides[side], dataset, side, &samples[side], &run->budget,
                                  error));
    double mean_in_cells = 0;
    for (size_t k = 0; k < genes.count; k++)
        mean_in_cells += gene_spread(dataset, SIDE_CELLS, genes.shared[k]) / (double)genes.count;

    for (size_t k = 0; k < genes.count; k++) {
        const double in_spots = gene_spread(dataset, SIDE_SPOTS, genes.shared[k]);
        const double in_cells = gene_spread(dataset, SIDE_CELLS, genes.shared[k]);
        const float spread =
            (float)feature_spread(settings, cells->squash, in_spots, in_cells, mean_in_cells);
        for (size_t side = 0; side < 2; side++) {
            model->sides[side].scale[k] *= spread;
            model->sides[side].offset[k] *= spread;
        }
        /* The paper starts b at the difference of the means, which is not where they would meet. */
        if (settings->paper)
            spots->offset[k] = (float)(spots->centre[k] * (in_cells / in_spots - 1));
    }
    if (!settings->platform_map)
        memcpy(spots->centre, cells->centre, 4 * genes.count * sizeof *spots->centre);
    model->unit = mean_cost(model, dataset);
    if (!(model->unit > 1e-30 && model->unit < 1e30))
        return FAIL(
            error, LLOT_ERROR_INPUT,
            "the expression values are too large or too small to compare: the mean cost is %g\n"
            "  rescale them, or pass --normalize log",
            model->unit);
    return cells->basis
               ? embedding_learn_basis(run, cells, &samples[SIDE_CELLS], cells->squash, error)
               : LLOT_OK;
}

void model_archive(archive *archive, model *model) {
    const embedding *spots = &model->sides[SIDE_SPOTS];
    archive_number(archive, "unit", &model->unit);
    ARCHIVE_ARRAY(archive, "genes", spots->genes.shared, spots->genes.count);
    ARCHIVE_ARRAY(archive, "spot-features", spots->centre, 4 * spots->genes.count);
    ARCHIVE_ARRAY(archive, "cell-features", model->sides[SIDE_CELLS].centre,
                  4 * spots->genes.count);
    if (spots->basis)
        ARCHIVE_ARRAY(archive, "basis", spots->basis, spots->rank * spots->genes.count);
}
