#include "model/platform.h"

#include "model/constants.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define MOST_SPOTS ((size_t)2048)

/* The summed tissue's first steps have a wide normal prior, so that a dominant group is found. */
#define BULK_STEPS 24
#define WIDE_STEPS 8
#define WIDE_SPREAD 2.0
#define DAMPING 0.7
#define DEGREES_OF_FREEDOM 4.0

#define LEAST_VARIANCE 0.1    /* Added to that of the genes' log factors wherever it divides. */
#define HALF_COUNT 0.5        /* Keeps a gene that no sampled spot shows finite. */
#define LEAST_EVEN_SHARE 0.02 /* Of the composition, so that a rare group can still be found. */
#define FIRST_DISPERSION 0.3
#define LEAST_DISPERSION 0.1
#define MOST_DISPERSION 30.0

/* LAPACK, from OpenBLAS. The last argument is the length of Fortran's string. */
void dposv_(const char *triangle, const int *size, const int *sides, double *matrix,
            const int *stride, double *solutions, const int *solution_stride, int *info, size_t);

typedef struct platform {
    count_model *model;
    const group_profiles *reference;
    sample spots;
    mixture_block block;
    float *values; /* A block of the spots'. */
    float *shares; /* Of all the spots, from one round to the next. */
    double *totals, *log_factors, *background, *per_gene; /* For each gene. */
    /* groups x genes: */
    double *own_factors;
    double *signal; /* The part of a rate that is not background. */
    float *credit;  /* The effective counts that the spots owe to each, over its rate. */
} platform;

size_t platform_bytes(size_t groups, size_t genes) {
    return count_model_bytes(groups, genes) +
           ((3 * groups + PANEL_WIDTH) * genes + (MOST_SPOTS + groups) * groups) * sizeof(double);
}

/* Subtracts the mean, and returns the variance. */
static double centre(double *values, size_t count) {
    double mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += values[i] / (double)count;
    for (size_t i = 0; i < count; i++)
        values[i] -= mean;
    return cblas_ddot((int)count, values, 1, values, 1) / (double)count;
}

static void weigh_genes(platform *job) {
    const count_model *model = job->model;
    double *squares = job->per_gene;
    for (size_t gene = 0; gene < model->genes; gene++)
        model->gene_weights[gene] = 1;
    for (size_t index = 0; index < blocks_of(job->spots.count, PANEL_WIDTH); index++) {
        const size_t rows = mixture_load_sample(&job->block, &job->spots, index, job->values);
        for (size_t i = 0; i < rows; i++)
            for (size_t gene = 0; gene < model->genes; gene++) {
                const double count = job->block.counts[mixture_at(i, gene)];
                job->totals[gene] += count;
                squares[gene] += count * count;
            }
    }
    for (size_t gene = 0; gene < model->genes; gene++)
        model->gene_weights[gene] =
            (float)(1 / (1 + squares[gene] / fmax(job->totals[gene], 1e-9) / HALF_WEIGHT_COUNTS));
}

/* Sets the log factors to what `amounts` of the groups leave unexplained of the summed tissue, and
 * `per_gene` to what they give. Returns the log factors' variance. */
static double compare_bulk(const platform *job, const double *amounts) {
    const int groups = (int)job->model->groups, genes = (int)job->model->genes;
    cblas_dgemv(CblasRowMajor, CblasTrans, groups, genes, 1, job->reference->means, genes, amounts,
                1, 0, job->per_gene, 1);
    for (int gene = 0; gene < genes; gene++)
        job->log_factors[gene] = log((job->totals[gene] + HALF_COUNT) / job->per_gene[gene]);
    return centre(job->log_factors, job->model->genes);
}

/* A Gauss-Newton step towards the most probable amounts, if the log factors are normal. */
static void step_bulk(const platform *job, bool wide, double *curvature, double *amounts) {
    const group_profiles *reference = job->reference;
    const int groups = (int)reference->groups, genes = (int)reference->genes, one = 1;
    const double variance = compare_bulk(job, amounts) + LEAST_VARIANCE / 5;
    double *slopes = job->signal, step[MOST_GROUPS];
    for (size_t k = 0; k < reference->groups; k++) {
        for (size_t gene = 0, at = k * reference->genes; gene < reference->genes; gene++, at++)
            slopes[at] = amounts[k] * reference->means[at] / job->per_gene[gene];
        centre(slopes + k * reference->genes, reference->genes);
    }
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, groups, genes, 1, slopes, genes, 0,
                curvature, groups);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, groups, genes, 1, slopes, genes, job->log_factors, 1,
                0, step, 1);
    for (int k = 0; k < groups; k++) {
        /* The prior's tail is heavy upwards only: a group may dominate, but not vanish. */
        const double excess = log(amounts[k] / reference->prior[k]);
        const double precision =
            wide ? 1 / (WIDE_SPREAD * WIDE_SPREAD)
                 : (DEGREES_OF_FREEDOM + 1) /
                       (DEGREES_OF_FREEDOM * pow(COMPOSITION_SCALE, 2) + pow(fmax(excess, 0), 2));
        const double stiffness = variance * reference->even[k] * groups * precision;
        curvature[k * groups + k] += stiffness;
        step[k] -= stiffness * excess;
    }
    int failed;
    dposv_("U", &groups, &one, curvature, &groups, step, &groups, &failed, 1);
    for (int k = 0; k < groups && !failed; k++)
        amounts[k] *= exp(DAMPING * fmax(-1, fmin(step[k], 1)));
}

/* Fills `sums`, unless NULL, with what each group's signal added up to before it was scaled. */
static void set_rates(const platform *job, double *sums) {
    const count_model *model = job->model;
    const size_t genes = model->genes;
    const double whole = 1 - BACKGROUND + cblas_dasum((int)genes, job->background, 1);
    for (size_t gene = 0; gene < genes; gene++)
        job->per_gene[gene] = exp(job->log_factors[gene]) * model->gene_weights[gene];
    for (size_t k = 0; k < model->groups; k++) {
        double sum = 0;
        for (size_t gene = 0, at = k * genes; gene < genes; gene++, at++)
            sum += job->signal[at] =
                job->per_gene[gene] * job->own_factors[at] * job->reference->means[at];
        for (size_t gene = 0, at = k * genes; gene < genes; gene++, at++) {
            job->signal[at] *= (1 - BACKGROUND) / sum;
            model->rates[at] =
                (float)fmax((job->signal[at] + job->background[gene]) / whole, 1e-12);
        }
        if (sums)
            sums[k] = sum;
    }
    count_model_pack(model);
}

static void start_from_bulk(const platform *job, double *curvature) {
    const count_model *model = job->model;
    double amounts[MOST_GROUPS], sizes[MOST_GROUPS];
    memcpy(amounts, job->reference->prior, sizeof amounts);
    for (int step = 0; step < BULK_STEPS; step++)
        step_bulk(job, step < WIDE_STEPS, curvature, amounts);
    compare_bulk(job, amounts);
    for (size_t gene = 0; gene < model->genes; gene++)
        job->background[gene] = (job->totals[gene] + HALF_COUNT) * model->gene_weights[gene];
    cblas_dscal((int)model->genes, BACKGROUND / cblas_dasum((int)model->genes, job->background, 1),
                job->background, 1);
    for (size_t at = 0; at < model->groups * model->genes; at++)
        job->own_factors[at] = 1;
    set_rates(job, sizes);
    const double all = cblas_ddot((int)model->groups, amounts, 1, sizes, 1);
    for (size_t k = 0; k < model->groups; k++)
        model->composition[k] = (float)(amounts[k] * sizes[k] / all);
}

typedef struct round_sums {
    double shares[MOST_GROUPS];
    double counts, effective;
    double mixed; /* The spots that a mixture explains far better than any one group. */
} round_sums;

static void add_credit(const platform *job, size_t rows, round_sums *sums) {
    const mixture_block *block = &job->block;
    const size_t groups = job->model->groups, genes = job->model->genes;
    for (size_t first = 0; first < genes; first += PANEL_WIDTH)
        cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)groups,
                    (int)smaller(PANEL_WIDTH, genes - first), (int)rows, 1, block->shares,
                    (int)groups, block->ratios + mixture_at(0, first), PANEL_WIDTH, 1,
                    job->credit + first, (int)genes);
    for (size_t i = 0; i < rows; i++) {
        sums->counts += block->evidence[i].counts;
        sums->effective += block->evidence[i].effective;
        for (size_t k = 0; k < groups; k++)
            sums->shares[k] += block->shares[i * groups + k];
    }
}

/* Takes each spot's shares two steps on, and sums what they then show. */
static round_sums visit_spots(platform *job, bool first_round) {
    mixture_block *block = &job->block;
    const size_t bytes = PANEL_WIDTH * job->model->groups * sizeof(float);
    round_sums sums = {0};
    memset(job->credit, 0, job->model->groups * job->model->genes * sizeof(float));
    for (size_t index = 0; index < blocks_of(job->spots.count, PANEL_WIDTH); index++) {
        float *kept = job->shares + index * bytes / sizeof(float);
        const size_t rows = mixture_load_sample(block, &job->spots, index, job->values);
        if (!first_round)
            memcpy(block->shares, kept, bytes);
        for (int step = 0; step < 2; step++) {
            mixture_expect(block);
            mixture_maximize(block);
        }
        memcpy(kept, block->shares, bytes);
        if (job->model->single_cells)
            mixture_conclude(block);
        for (size_t i = 0; i < rows; i++)
            sums.mixed += block->evidence[i].gain >
                          MIXED_GAIN * (1 + MOST_CELL_COUNTS / block->evidence[i].effective);
        mixture_expect(block);
        add_credit(job, rows, &sums);
    }
    return sums;
}

/* At the most likely dispersion d, a count is worth log(1 + d) / d effective ones. */
static double next_dispersion(double dispersion, double effective_per_count) {
    for (int step = 0; step < 8; step++)
        dispersion = log1p(dispersion) / effective_per_count;
    return fmax(LEAST_DISPERSION, fmin(dispersion, MOST_DISPERSION));
}

/* Shares one gene's counts, seen and expected, between signal and background, and corrects the
 * background. Returns the correction that the signal asks for. */
static double split_gene(const platform *job, size_t gene, const double *of_group) {
    const count_model *model = job->model;
    double seen[2] = {HALF_COUNT, HALF_COUNT}, expected[2] = {HALF_COUNT, HALF_COUNT};
    for (size_t k = 0, at = gene; k < model->groups; k++, at += model->genes) {
        const double own = job->signal[at] / (job->signal[at] + job->background[gene]);
        const double parts[2] = {own * model->rates[at], (1 - own) * model->rates[at]};
        for (size_t part = 0; part < 2; part++) {
            seen[part] += parts[part] * job->credit[at];
            expected[part] += parts[part] * of_group[k];
        }
    }
    job->background[gene] *= seen[1] / expected[1];
    return seen[0] / expected[0];
}

static void update_factors(const platform *job) {
    const count_model *model = job->model;
    const size_t genes = model->genes;
    double of_group[MOST_GROUPS] = {0}, *corrections = job->per_gene;
    for (size_t k = 0; k < model->groups; k++)
        of_group[k] =
            cblas_dsdot((int)genes, job->credit + k * genes, 1, model->rates + k * genes, 1);
    for (size_t gene = 0; gene < genes; gene++)
        job->log_factors[gene] += log(corrections[gene] = split_gene(job, gene, of_group));
    const double variance = centre(job->log_factors, genes) + LEAST_VARIANCE;
    cblas_dscal((int)genes, 1 / (1 + FACTOR_SHRINKAGE / (variance * variance)), job->log_factors,
                1);
    for (size_t at = 0; at < model->groups * genes; at++) {
        const double expected = model->rates[at] * of_group[at / genes] * corrections[at % genes] /
                                job->own_factors[at];
        const double prior = HALF_COUNT + GROUP_FACTOR_PRIOR * expected / variance;
        job->own_factors[at] =
            ((double)job->credit[at] * model->rates[at] + prior) / (expected + prior);
    }
    set_rates(job, NULL);
}

/* Returns the share of the spots that the last round found to be mixed. */
static double learn_rates(platform *job, double *curvature) {
    count_model *model = job->model;
    const double spots = (double)job->spots.count;
    round_sums sums = {0};
    model->dispersion = FIRST_DISPERSION;
    start_from_bulk(job, curvature);
    for (size_t round = 0; round < PLATFORM_ROUNDS; round++) {
        sums = visit_spots(job, round == 0);
        for (size_t k = 0; k < model->groups; k++)
            model->composition[k] = (float)(LEAST_EVEN_SHARE * job->reference->even[k] +
                                            (1 - LEAST_EVEN_SHARE) * sums.shares[k] / spots);
        if (sums.counts > 0)
            model->dispersion = next_dispersion(model->dispersion, sums.effective / sums.counts);
        update_factors(job);
    }
    return sums.mixed / spots;
}

llot_status platform_learn(count_model *model, const group_profiles *reference, const sample *spots,
                           bool may_be_mixtures, budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const size_t groups = model->groups, genes = model->genes;
    platform job = {.model = model,
                    .reference = reference,
                    .spots = sample_thinned(*spots, MOST_SPOTS),
                    .block = mixture_block_new(model, &scratch),
                    .values = NEW(&scratch, float, PANEL_WIDTH *genes),
                    .shares = NEW(&scratch, float, MOST_SPOTS *groups),
                    .totals = NEW(&scratch, double, genes),
                    .log_factors = NEW(&scratch, double, genes),
                    .background = NEW(&scratch, double, genes),
                    .per_gene = NEW(&scratch, double, genes),
                    .own_factors = NEW(&scratch, double, groups *genes),
                    .signal = NEW(&scratch, double, groups *genes),
                    .credit = NEW(&scratch, float, groups *genes)};
    double *curvature = NEW(&scratch, double, groups *groups);
    TRY(arena_check(&scratch, error));
    weigh_genes(&job);
    if (learn_rates(&job, curvature) > 0.5 && may_be_mixtures) {
        model->single_cells = false;
        learn_rates(&job, curvature);
    }
    return LLOT_OK;
}
