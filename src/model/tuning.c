#include "model/tuning.h"

#include "base/median.h"
#include "model/coexpression.h"
#include "model/verdict.h"

#include <math.h>
#include <string.h>

/* What is fitted: each weight is that of one mix of the parts, for one kind of gene. A fine gene
 * has only one, mostly of the states: smoothing would erase its pattern, and a line cannot draw it.
 */
#define WEIGHTS ((size_t)2 * PARTS + 1)
typedef struct mix {
    size_t kind;
    float parts[PARTS];
} mix;

static mix mix_at(size_t weight) {
    if (weight == WEIGHTS - 1)
        return (mix){KIND_FINE, {[SOURCE_LINE] = 0.5F, [SOURCE_STATES] = 1}};
    mix alone = {.kind = weight < PARTS ? KIND_WEAK : KIND_STRONG};
    alone.parts[weight % PARTS] = 1;
    return alone;
}

#define FOLDS ((size_t)4)

/* Another weight of likeness than the usual must explain more by this many standard errors, and by
 * this share: cell types suffer from a wrong choice more than genes gain from a right one. */
#define CLEAR_GAIN_ERRORS 3.0
#define CLEAR_GAIN_SHARE 0.02
/* Each kind's weights are drawn towards those of all genes together, as if by so many genes. */
#define PRIOR_GENES 3.0
/* Quantiles of the held-out genes. Tuning has next to nothing to say about finer ones. */
#define STRONG_QUANTILE 0.95
#define FINE_FROM_QUANTILE 0.88
#define FINE_AT_QUANTILE 0.98

/* The least squares problem with these products of its terms, and of them with the target. */
typedef struct normal_equations {
    size_t size;
    double products[WEIGHTS][WEIGHTS], with_target[WEIGHTS];
} normal_equations;

/* Coordinate descent, which keeps every weight at zero or above. */
static void solve_non_negative(const normal_equations *equations, float *solution) {
    double weights[WEIGHTS] = {0};
    for (int sweep = 0; sweep < 500; sweep++) {
        for (size_t a = 0; a < equations->size; a++) {
            double left = equations->with_target[a];
            for (size_t b = 0; b < equations->size; b++)
                left -= equations->products[a][b] * weights[b];
            if (equations->products[a][a] > 1e-12)
                weights[a] = fmax(0, weights[a] + left / equations->products[a][a]);
        }
    }
    for (size_t a = 0; a < equations->size; a++)
        solution[a] = (float)weights[a];
}

typedef struct scoring {
    const held_gene *genes;
    size_t count, coupling, smoothing;
    float *work; /* Room for KEPT_SPOTS of each gene. */
} scoring;

static const part_moments *moments_of(const scoring *job, size_t gene) {
    return &job->genes[gene].moments[job->coupling][job->smoothing];
}

static gene_traits traits_of(const scoring *job, size_t gene) {
    return job->genes[gene].traits[job->coupling];
}

static void set_kinds(const scoring *job, stacking *stacking) {
    float *strengths = job->work, *roughnesses = job->work + job->count;
    for (size_t g = 0; g < job->count; g++) {
        strengths[g] = traits_of(job, g).strength;
        roughnesses[g] = traits_of(job, g).roughness;
    }
    sort_floats(strengths, job->count);
    sort_floats(roughnesses, job->count);
    stacking->strong = quantile_of_sorted(strengths, job->count, STRONG_QUANTILE);
    stacking->fine_from = quantile_of_sorted(roughnesses, job->count, FINE_FROM_QUANTILE);
    stacking->fine_at = fmaxf(quantile_of_sorted(roughnesses, job->count, FINE_AT_QUANTILE),
                              1.05F * stacking->fine_from);
}

static double mixed(mix mix, const float values[static PARTS]) {
    double sum = 0;
    for (size_t part = 0; part < PARTS; part++)
        sum += mix.parts[part] * values[part];
    return sum;
}

static void add_gene(normal_equations *equations, const part_moments *moments,
                     const float kinds[static KINDS]) {
    for (size_t a = 0; a < equations->size; a++) {
        float with_parts[PARTS];
        for (size_t part = 0; part < PARTS; part++)
            with_parts[part] = (float)mixed(mix_at(a), moments->products[part]);
        equations->with_target[a] +=
            kinds[mix_at(a).kind] * mixed(mix_at(a), moments->with_measured);
        for (size_t b = 0; b < equations->size; b++)
            equations->products[a][b] +=
                kinds[mix_at(a).kind] * kinds[mix_at(b).kind] * mixed(mix_at(b), with_parts);
    }
}

/* The weights that explain most of the held-out genes' variance. */
static void fit_weights(const scoring *job, stacking *stacking) {
    normal_equations by_kind = {.size = WEIGHTS},
                     pooled[KINDS] = {{.size = WEIGHTS}, {.size = WEIGHTS}, {.size = WEIGHTS}};
    for (size_t g = 0; g < job->count; g++) {
        float kinds[KINDS];
        stacking_kinds(stacking, traits_of(job, g), kinds);
        add_gene(&by_kind, moments_of(job, g), kinds);
        for (size_t kind = 0; kind < KINDS; kind++)
            add_gene(&pooled[kind], moments_of(job, g),
                     (float[KINDS]){kind == 0, kind == 1, kind == 2});
    }
    for (size_t a = 0; a < WEIGHTS; a++) {
        const normal_equations *all = &pooled[mix_at(a).kind];
        const double share = PRIOR_GENES / (double)job->count;
        by_kind.with_target[a] += share * all->with_target[a];
        for (size_t b = 0; b < WEIGHTS; b++)
            by_kind.products[a][b] += share * all->products[a][b];
    }
    float weights[WEIGHTS];
    solve_non_negative(&by_kind, weights);
    for (size_t a = 0; a < WEIGHTS; a++)
        for (size_t part = 0; part < PARTS; part++)
            stacking->weights[mix_at(a).kind][part] += weights[a] * mix_at(a).parts[part];
}

typedef struct gene_result {
    double correlation, explained;
} gene_result;

static gene_result score_gene(const scoring *job, const stacking *stacking, size_t gene) {
    const part_moments *moments = moments_of(job, gene);
    const double unit = job->genes[gene].unit;
    float weights[PARTS];
    double variance = 0, covariance = 0;
    stacking_weights(stacking, traits_of(job, gene), weights);
    for (size_t a = 0; a < PARTS; a++) {
        covariance += weights[a] * moments->with_measured[a];
        for (size_t b = 0; b < PARTS; b++)
            variance += weights[a] * weights[b] * moments->products[a][b];
    }
    return (gene_result){variance > 1e-12 ? fmax(-1, fmin(covariance / sqrt(variance), 1)) : 0,
                         2 * unit * covariance - unit * unit * variance};
}

static gene_result score_candidate(const scoring *job, stacking *stacking) {
    gene_result mean = {0};
    set_kinds(job, stacking);
    fit_weights(job, stacking);
    for (size_t g = 0; g < job->count; g++) {
        const gene_result result = score_gene(job, stacking, g);
        mean.correlation += result.correlation / (double)job->count;
        mean.explained += result.explained / (double)job->count;
    }
    return mean;
}

static void fit_accuracy(const scoring *job, stacking *stacking) {
    normal_equations equations = {.size = ACCURACY_TERMS};
    for (size_t g = 0; g < job->count; g++) {
        const double correlation = score_gene(job, stacking, g).correlation;
        float terms[ACCURACY_TERMS];
        accuracy_terms(traits_of(job, g), job->genes[g].noise[job->coupling], terms);
        stacking->best_accuracy = fmaxf(stacking->best_accuracy, (float)correlation);
        for (size_t a = 0; a < ACCURACY_TERMS; a++) {
            equations.with_target[a] += terms[a] * correlation;
            for (size_t b = 0; b < ACCURACY_TERMS; b++)
                equations.products[a][b] += terms[a] * terms[b];
        }
    }
    solve_non_negative(&equations, stacking->accuracy);
}

static void fit_errors(const scoring *job, stacking *stacking) {
    for (size_t g = 0; g < job->count; g++) {
        const gene_traits traits = traits_of(job, g);
        const float accuracy =
            stacking_accuracy(stacking, traits, job->genes[g].noise[job->coupling]);
        float weights[PARTS];
        stacking_weights(stacking, traits, weights);
        for (size_t kept = 0; kept < KEPT_SPOTS; kept++) {
            float predicted = 0;
            for (size_t part = 0; part < PARTS; part++)
                predicted += weights[part] * moments_of(job, g)->kept[kept][part];
            /* Neither a prediction nor a measurement goes below zero on the reference's scale. */
            const float zero = traits.level > 0 ? -traits.level : -INFINITY;
            predicted = fmaxf(predicted, zero);
            job->work[g * KEPT_SPOTS + kept] =
                (fmaxf(job->genes[g].measured[kept], zero) - predicted) /
                (error_scale(accuracy, traits.level, predicted) + 1e-6F);
        }
    }
    sort_floats(job->work, job->count * KEPT_SPOTS);
    for (size_t k = 0; k < ERROR_QUANTILES; k++)
        stacking->errors[k] = quantile_of_sorted(job->work, job->count * KEPT_SPOTS,
                                                 (double)k / (ERROR_QUANTILES - 1));
}

typedef struct candidate {
    size_t coupling, smoothing;
    stacking stacking;
    gene_result mean;
} candidate;

static gene_result score_gene_under(scoring job, const candidate *candidate, size_t gene) {
    job.coupling = candidate->coupling;
    job.smoothing = candidate->smoothing;
    return score_gene(&job, &candidate->stacking, gene);
}

static bool is_clearly_better(const scoring *job, const candidate *other, const candidate *usual) {
    const double gain = other->mean.explained - usual->mean.explained, count = (double)job->count;
    double squares = 0;
    for (size_t g = 0; g < job->count; g++)
        squares += pow(score_gene_under(*job, other, g).explained -
                           score_gene_under(*job, usual, g).explained - gain,
                       2);
    return gain > CLEAR_GAIN_ERRORS * sqrt(squares) / count &&
           gain > CLEAR_GAIN_SHARE * fabs(usual->mean.explained);
}

/* Fills `best` with the best candidate of the usual weight of likeness, and then of any other. */
static llot_status score_candidates(scoring *job, const candidates *grid, json_t *list,
                                    candidate best[static 2], llot_error *error) {
    for (job->coupling = 0; job->coupling < grid->coupling_count; job->coupling++) {
        const coupling_choice coupling = grid->couplings[job->coupling];
        candidate *rival = &best[coupling.likeness != grid->couplings[0].likeness];
        for (job->smoothing = 0; job->smoothing < grid->smoothing_count; job->smoothing++) {
            candidate contender = {.coupling = job->coupling, .smoothing = job->smoothing};
            contender.mean = score_candidate(job, &contender.stacking);
            if (!isfinite(contender.mean.explained))
                return FAIL(error, LLOT_ERROR_INPUT,
                            "the expression values are too large or too small to compare\n  "
                            "rescale them, or pass --normalize log");
            TRY(json_push(list,
                          json_pack("{sf sf sf sI sf sf sb}", "lambda1", coupling.lambda1,
                                    "lambda2", 0.0, "likeness", coupling.likeness, "smoothing",
                                    (json_int_t)grid->smoothing[job->smoothing], "score",
                                    contender.mean.explained, "correlation",
                                    contender.mean.correlation, "chosen", false),
                          error));
            if (contender.mean.explained > rival->mean.explained)
                *rival = contender;
        }
    }
    return LLOT_OK;
}

static llot_status choose(const held_gene *genes, size_t count, const candidates *grid,
                          double coexpression, float *correlations, tuned *result,
                          llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    SCOPED_JSON(list, json_array());
    scoring job = {genes, count, 0, 0, NEW(&scratch, float, count *KEPT_SPOTS)};
    TRY(arena_check(&scratch, error));
    candidate best[2] = {{.mean.explained = -INFINITY}, {.mean.explained = -INFINITY}};
    TRY(score_candidates(&job, grid, list, best, error));
    const candidate *chosen =
        &best[isfinite(best[1].mean.explained) && is_clearly_better(&job, &best[1], &best[0])];
    job.coupling = chosen->coupling;
    job.smoothing = chosen->smoothing;
    *result = (tuned){grid->couplings[job.coupling], grid->smoothing[job.smoothing],
                      chosen->stacking, NULL, NULL};
    TRY(json_put(json_array_get(list, job.coupling * grid->smoothing_count + job.smoothing),
                 "chosen", json_true(), error));
    fit_accuracy(&job, &result->stacking);
    fit_errors(&job, &result->stacking);
    for (size_t g = 0; correlations && g < count; g++)
        correlations[genes[g].shared] = (float)score_gene(&job, &result->stacking, g).correlation;
    const verdict_figures figures = {chosen->mean.correlation, chosen->mean.explained,
                                     coexpression};
    if (!(result->verdict = verdict_make(genes, count, figures)))
        return FAIL_MEMORY(error);
    result->candidates = json_incref(list);
    return LLOT_OK;
}

static size_t genes_per_fold(size_t genes) {
    return smaller(blocks_of(genes, FOLDS), PANEL_WIDTH);
}

size_t tune_bytes(const dataset *dataset, size_t genes, size_t rank, size_t states, size_t groups) {
    return FOLDS * genes_per_fold(genes) * sizeof(held_gene) +
           held_out_bytes(dataset, genes, rank, states, groups);
}

typedef struct folding {
    const trial_set *trials;
    run *shares; /* For each worker. */
    held_out folds[FOLDS];
    double coexpression;
} folding;

static llot_status try_fold(void *context, const task *task, llot_error *error) {
    folding *job = context;
    return held_out_run(&job->shares[task->worker], job->trials, &job->folds[task->item], error);
}

static llot_status compare_sides(void *context, const task *task, llot_error *error) {
    (void)task;
    folding *job = context;
    const training *from = job->trials->training;
    return coexpression_agreement(from, &from->context.run->budget, &job->coexpression, error);
}

llot_status tune(const trial_set *trials, float *correlations, tuned *result, llot_error *error) {
    const training *from = trials->training;
    run *whole = from->context.run;
    SCOPED_ARENA(scratch, &whole->budget);
    const size_t genes = from->genes.count, each = genes_per_fold(genes);
    held_gene *held = NEW(&scratch, held_gene, FOLDS * each);
    const size_t bytes =
        held_out_bytes(from->context.dataset, genes, settings_rank(from->settings, genes),
                       trials->states, from->groups.count);
    const size_t workers = smaller(FOLDS, pipeline_workers(whole, bytes, 0));
    folding job = {trials, .shares = NEW(&scratch, run, workers)};
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < workers; i++) {
        run_init_share(&job.shares[i], whole, workers);
        job.shares[i].threads = 1;
    }
    for (size_t i = 0; i < FOLDS; i++)
        job.folds[i] = (held_out){.index = i, .folds = FOLDS, .genes = held + i * each};
    const pass pass = {.phase = "tuning",
                       .unit = "folds",
                       .units_per_item = 1,
                       .items = FOLDS,
                       .workers = workers,
                       .context = &job,
                       .map = try_fold};
    TRY(pipeline_run(whole, &pass, error));
    TRY(pipeline_once(whole, "comparing spots and cells", compare_sides, &job, error));
    size_t count = 0;
    for (const held_out *fold = job.folds; fold < job.folds + FOLDS; count += fold++->count)
        memmove(held + count, fold->genes, fold->count * sizeof *held);
    return choose(held, count, &trials->grid, job.coexpression, correlations, result, error);
}
