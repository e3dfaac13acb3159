#include "model/mixture.h"

#include "dataset/expression.h"
#include "model/constants.h"

#include <math.h>
#include <string.h>

#define PANEL (PANEL_WIDTH * PANEL_WIDTH)

/* In values that are not counts, a spot's smallest stands for one count, unless that would make
 * the mean of those above zero more than this. */
#define LARGEST_MEAN_COUNT 20

/* Keeps a share from reaching 0, which no step could leave. */
#define LEAST_SHARE 1e-5F
/* Over-relaxation: each step is taken twice over, by up to this factor. */
#define LONGEST_STRIDE 4.0F

bool counts_are_given(const dataset *dataset) {
    const side *spots = &dataset->sides[SIDE_SPOTS];
    /* Counts have zeros or logarithms of some size, and intensities have next to none of either. */
    const bool sparse =
        (double)spots->nonzeros < 0.9 * (double)spots->count * (double)spots->genes.count;
    return (spots->counts || spots->target_total > 0 || sparse ||
            (holds_logarithms(spots) && spots->largest > 2)) &&
           spots->smallest >= 0 && dataset->sides[SIDE_CELLS].smallest >= 0;
}

static size_t gene_panels(const count_model *model) {
    return blocks_of(model->genes, PANEL_WIDTH);
}

/* The floats that one panel of genes takes, transposed. */
static size_t transposed_panel(size_t groups) {
    return blocks_of(groups, PANEL_WIDTH) * PANEL;
}

size_t count_model_bytes(size_t groups, size_t genes) {
    return (blocks_of(genes, PANEL_WIDTH) * (2 * transposed_panel(groups) + 3 * PANEL) +
            (2 * genes + 3 * PANEL_WIDTH) * (groups + 1)) *
           sizeof(float);
}

void count_model_allocate(count_model *model, const kernels *kernels, const dataset *dataset,
                          size_t groups, size_t genes, arena *arena) {
    const size_t panels = blocks_of(genes, PANEL_WIDTH);
    *model = (count_model){.kernels = kernels,
                           .spots = &dataset->sides[SIDE_SPOTS],
                           .groups = groups,
                           .genes = genes,
                           .rates = NEW(arena, float, groups *genes),
                           .gene_weights = NEW(arena, float, genes),
                           .composition = NEW(arena, float, groups),
                           .packed = NEW(arena, float, panels *PANEL_WIDTH *groups),
                           .transposed = NEW(arena, float, panels *transposed_panel(groups)),
                           .logarithms = NEW(arena, float, panels *transposed_panel(groups))};
}

void count_model_pack(const count_model *model) {
    for (size_t gene = 0; gene < gene_panels(model) * PANEL_WIDTH; gene++) {
        for (size_t k = 0; k < model->groups; k++) {
            /* Genes past the last have no counts, so any positive rate will do. */
            const float rate = gene < model->genes ? model->rates[k * model->genes + gene] : 1;
            const size_t at = gene / PANEL_WIDTH * transposed_panel(model->groups) +
                              packed_at(PANEL_WIDTH, gene % PANEL_WIDTH, k);
            model->packed[packed_at(model->groups, k, gene)] = model->transposed[at] = rate;
            model->logarithms[at] = logf(rate);
        }
    }
}

void count_model_copy(count_model *to, const count_model *from) {
    to->dispersion = from->dispersion;
    to->single_cells = from->single_cells;
    memcpy(to->rates, from->rates, from->groups * from->genes * sizeof(float));
    memcpy(to->gene_weights, from->gene_weights, from->genes * sizeof(float));
    memcpy(to->composition, from->composition, from->groups * sizeof(float));
    count_model_pack(to);
}

void count_model_archive(archive *archive, count_model *model) {
    ARCHIVE_ARRAY(archive, "rates", model->rates, model->groups * model->genes);
    ARCHIVE_ARRAY(archive, "gene-weights", model->gene_weights, model->genes);
    ARCHIVE_ARRAY(archive, "composition", model->composition, model->groups);
    count_model_pack(model);
}

mixture_block mixture_block_new(const count_model *model, arena *arena) {
    return (mixture_block){.model = model,
                           .counts = NEW(arena, float, gene_panels(model) * PANEL),
                           .ratios = NEW(arena, float, gene_panels(model) * PANEL),
                           .shares = NEW(arena, float, PANEL_WIDTH * model->groups),
                           .credit = NEW(arena, float, PANEL_WIDTH * model->groups)};
}

/* What one of a spot's linear values is in counts. */
static float counts_per_unit(const mixture_block *block, size_t spot, double total) {
    const side *spots = block->model->spots;
    if (spots->counts)
        return spots->target_total > 0 ? (float)(total / spots->target_total) : 1;
    float sum = 0, shown = 0, least = INFINITY;
    for (size_t gene = 0; gene < block->model->genes; gene++) {
        const float value = block->counts[mixture_at(spot, gene)];
        sum += value;
        shown += value > 0 ? 1.0F : 0;
        least = value > 0 && value < least ? value : least;
    }
    return shown > 0 ? 1 / fmaxf(least, sum / shown / LARGEST_MEAN_COUNT) : 0;
}

static void load_panel(const mixture_block *block, const float *values, size_t index) {
    static const float zeros[PANEL_WIDTH] = {0};
    const count_model *model = block->model;
    float *restrict panel = memset(block->counts + index * PANEL, 0, PANEL * sizeof *panel);
    for (size_t i = 0; i < PANEL_WIDTH; i++)
        memcpy(panel + i * PANEL_WIDTH, values + i * model->genes + index * PANEL_WIDTH,
               block_length(model->genes, PANEL_WIDTH, index) * sizeof *panel);
    const bool logarithms = holds_logarithms(model->spots);
    if (logarithms)
        model->kernels->exponentiate(panel, PANEL_WIDTH, zeros, zeros, panel);
    const float zero = logarithms ? 1 : 0;
    for (size_t at = 0; at < PANEL; at++)
        panel[at] = panel[at] > zero ? panel[at] - zero : 0;
}

void mixture_load(mixture_block *block, const float *values, const double *totals) {
    const count_model *model = block->model;
    float per_unit[PANEL_WIDTH], sums[PANEL_WIDTH], weights[PANEL_WIDTH];
    for (size_t p = 0; p < gene_panels(model); p++)
        load_panel(block, values, p);
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        per_unit[i] = counts_per_unit(block, i, totals[i]);
        block->evidence[i] = (spot_evidence){0};
        memcpy(block->shares + i * model->groups, model->composition,
               model->groups * sizeof(float));
    }
    for (size_t p = 0; p < gene_panels(model); p++) {
        float *panel = block->counts + p * PANEL;
        for (size_t j = 0, gene = p * PANEL_WIDTH; j < PANEL_WIDTH; j++, gene++)
            weights[j] = gene < model->genes ? model->gene_weights[gene] : 0;
        model->kernels->row_sums(panel, PANEL_WIDTH, weights, sums);
        model->kernels->scale(panel, PANEL_WIDTH, per_unit, weights, panel);
        for (size_t i = 0; i < PANEL_WIDTH; i++)
            block->evidence[i].counts += per_unit[i] * sums[i];
    }
}

size_t mixture_load_sample(mixture_block *block, const sample *spots, size_t index, float *values) {
    const size_t rows = sample_block(spots, spots->count, index, spots->genes, values);
    double totals[PANEL_WIDTH] = {0};
    for (size_t i = 0; i < rows; i++)
        totals[i] = spots->total[(index * PANEL_WIDTH + i) * spots->step];
    mixture_load(block, values, totals);
    return rows;
}

/* One panel of each spot's mixed profile. */
static void mix(const mixture_block *block, size_t index, float *profiles) {
    const count_model *model = block->model;
    model->kernels->product(block->shares, model->groups, PANEL_WIDTH, model->groups,
                            model->packed + index * PANEL_WIDTH * model->groups, profiles);
}

void mixture_expect(mixture_block *block) {
    const count_model *model = block->model;
    const size_t groups = model->groups;
    float to_shape[PANEL_WIDTH];
    for (size_t i = 0; i < PANEL_WIDTH; i++)
        to_shape[i] = block->evidence[i].counts / (float)model->dispersion;
    memset(block->credit, 0, PANEL_WIDTH * groups * sizeof(float));
    for (size_t p = 0; p < gene_panels(model); p++) {
        float *ratios = block->ratios + p * PANEL;
        mix(block, p, ratios);
        model->kernels->count_ratios(block->counts + p * PANEL, PANEL_WIDTH, to_shape, ratios);
        model->kernels->add_product(ratios, PANEL_WIDTH,
                                    model->transposed + p * transposed_panel(groups), groups,
                                    block->credit);
    }
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        float all = 0;
        for (size_t at = i * groups; at < (i + 1) * groups; at++)
            all += block->credit[at] *= block->shares[at];
        block->evidence[i].effective = all;
    }
}

static void scale_to_one(float *values, size_t count) {
    float sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += values[k];
    for (size_t k = 0; k < count; k++)
        values[k] /= sum;
}

void mixture_maximize(const mixture_block *block) {
    const size_t groups = block->model->groups;
    const float *restrict prior = block->model->composition;
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        const float *restrict credit = block->credit + i * groups;
        float *restrict shares = block->shares + i * groups;
        const float scale = 1 / (block->evidence[i].effective + (float)PRIOR_COUNTS);
        for (size_t k = 0; k < groups; k++) {
            const float share =
                (credit[k] + (float)PRIOR_COUNTS * prior[k]) * scale + LEAST_SHARE * prior[k];
            const float stride = share / (shares[k] + 1e-20F);
            const float capped = stride < LONGEST_STRIDE ? stride : LONGEST_STRIDE;
            shares[k] = share * (capped > 1 / LONGEST_STRIDE ? capped : 1 / LONGEST_STRIDE);
        }
        scale_to_one(shares, groups);
    }
}

/* Adds each spot's sum of x log y over a panel. The kernel sums by column, hence the transposes. */
static void add_log_dots(const kernels *kernels, const float *x, const float *y, double *of_x,
                         double *of_y) {
    _Alignas(64) float first[PANEL], second[PANEL], ones[PANEL_WIDTH];
    for (size_t i = 0; i < PANEL_WIDTH; i++) {
        ones[i] = 1;
        for (size_t j = 0; j < PANEL_WIDTH; j++) {
            first[j * PANEL_WIDTH + i] = x[i * PANEL_WIDTH + j];
            second[j * PANEL_WIDTH + i] = y[i * PANEL_WIDTH + j];
        }
    }
    kernels->column_log_dots(first, first, PANEL_WIDTH, ones, of_x);
    kernels->column_log_dots(first, second, PANEL_WIDTH, ones, of_y);
}

/* `alone` is each group's log-likelihood, and `mixed` the mixture's. */
static void weigh_single_groups(const count_model *model, float effective, const float *alone,
                                float mixed, float *shares) {
    const float tempering = (float)(MOST_CELL_COUNTS / (MOST_CELL_COUNTS + effective));
    for (size_t k = 0; k < model->groups; k++)
        shares[k] += model->composition[k] *
                     expf(fminf(tempering * (alone[k] - mixed) + (float)SINGLE_LOG_ODDS, 40));
    scale_to_one(shares, model->groups);
}

void mixture_conclude(mixture_block *block) {
    const count_model *model = block->model;
    const size_t groups = model->groups;
    double saturated[PANEL_WIDTH] = {0}, mixed[PANEL_WIDTH] = {0};
    _Alignas(64) float profiles[PANEL];
    mixture_expect(block);
    float *alone = memset(block->credit, 0, PANEL_WIDTH * groups * sizeof *alone);
    for (size_t p = 0; p < gene_panels(model); p++) {
        float *restrict effective = block->ratios + p * PANEL;
        mix(block, p, profiles);
        for (size_t at = 0; at < PANEL; at++)
            effective[at] *= profiles[at];
        add_log_dots(model->kernels, effective, profiles, saturated, mixed);
        model->kernels->add_product(effective, PANEL_WIDTH,
                                    model->logarithms + p * transposed_panel(groups), groups,
                                    alone);
    }
    for (size_t i = 0; i < PANEL_WIDTH; i++, alone += groups) {
        spot_evidence *evidence = &block->evidence[i];
        if (evidence->counts == 0)
            continue;
        float best = alone[0];
        for (size_t k = 1; k < groups; k++)
            best = fmaxf(best, alone[k]);
        evidence->gain = (float)(mixed[i] - best);
        evidence->misfit =
            (float)((saturated[i] - mixed[i]) / evidence->effective) - logf(evidence->effective);
        if (model->single_cells)
            weigh_single_groups(model, evidence->effective, alone, (float)mixed[i],
                                block->shares + i * groups);
    }
}

void mixture_fit(mixture_block *block) {
    for (size_t step = 0; step < MIXTURE_STEPS; step++) {
        mixture_expect(block);
        mixture_maximize(block);
    }
    mixture_conclude(block);
}
