#include "model/held_out.h"

#include "dataset/diffusion.h"
#include "embedding/components.h"
#include "model/constants.h"
#include "model/edge_profiles.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define BALANCED_SPOTS ((size_t)1024)

typedef struct trying {
    const trial_set *trials;
    const training *training;
    held_out *fold;
    arena *arena;
    size_t spots; /* In the patches. */
    sample cells, even;
    states states;
    regressors regressors;
    spot_block patches; /* With the shares that the counts give. */
    float *blended;     /* One block's shares. */
    float *even_factors;
    double *even_shares;
    float *moves; /* Of a step of smoothing. */
    float *ones;
    float *measured, *parts[PARTS], *spare; /* spots x PANEL_WIDTH, a gene in each column. */
    float *packed[SOURCES + 1];             /* Each source's loadings, and those of noise. */
    float *scores;
} trying;

size_t held_out_bytes(const dataset *dataset, size_t genes, size_t rank, size_t states,
                      size_t groups) {
    const size_t spots = smaller(dataset->sides[SIDE_SPOTS].count, SAMPLE_LIMIT) + PANEL_WIDTH;
    const size_t cells = smaller(dataset->sides[SIDE_CELLS].count, SAMPLE_LIMIT) + PANEL_WIDTH;
    const size_t scores = states + rank + 2 * PANEL_WIDTH;
    const size_t floats = spots * ((PARTS + 2) * PANEL_WIDTH + 3 * rank + groups + 32) +
                          cells * (3 * rank + 2 * PANEL_WIDTH + 12) +
                          (smaller(spots, BALANCED_SPOTS) + 7 * PANEL_WIDTH + 3 * rank) * scores +
                          genes * (2 * rank + PANEL_WIDTH + 40);
    return floats * sizeof(float) + count_model_bytes(groups, genes) +
           principal_directions_bytes(genes, rank);
}

double state_softness(const settings *settings, double lambda1) {
    if (settings->rho > 0)
        return lambda1 / (settings->rho + lambda1);
    return settings->learn_shares ? STATE_SOFTNESS : 0;
}

llot_status describe_sample(const sample *spots, const states *states, const embedding *common,
                            const embedding *linear, const count_model *counts, arena *arena,
                            spot_block *made, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    float *values = NEW(&scratch, float, PANEL_WIDTH * spots->genes.count);
    mixture_block mixtures = counts ? mixture_block_new(counts, &scratch) : (mixture_block){0};
    *made = spot_block_new(states, spots->count, arena);
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    for (size_t index = 0; index < blocks_of(spots->count, PANEL_WIDTH); index++) {
        const spot_block block = spot_block_at(states, *made, index * PANEL_WIDTH);
        sample_block(spots, spots->count, index, common->genes, values);
        embedding_apply(common, values, block.factors, NULL);
        sample_block(spots, spots->count, index, linear->genes, values);
        embedding_apply(linear, values, block.linear, NULL);
        if (!counts)
            continue;
        mixture_load_sample(&mixtures, spots, index, values);
        mixture_fit(&mixtures);
        memcpy(block.shares, mixtures.shares, PANEL_WIDTH * states->groups * sizeof(float));
    }
    return LLOT_OK;
}

static void split_genes(gene_set all, const held_out *fold, gene_set *seen, gene_set *scored) {
    const size_t held = blocks_of(all.count - fold->index, fold->folds);
    for (size_t k = 0; k < all.count; k++)
        if (k % fold->folds != fold->index)
            seen->shared[seen->count++] = all.shared[k];
    scored->count = smaller(held, PANEL_WIDTH);
    for (size_t k = 0; k < scored->count; k++)
        scored->shared[k] = all.shared[k * held / scored->count * fold->folds + fold->index];
}

/* A sample's values for some genes, as rows x PANEL_WIDTH standard scores under `shares`, or under
 * equal ones if that is NULL. */
static void standard_scores(const sample *sample, gene_set genes, const double *shares,
                            float *scores, double means[static PANEL_WIDTH],
                            double spreads[static PANEL_WIDTH]) {
    float block[SCORE_PANEL];
    for (size_t first = 0; first < sample->count; first += PANEL_WIDTH) {
        const size_t rows = sample_block(sample, sample->count, first / PANEL_WIDTH, genes, block);
        for (size_t i = 0; i < rows; i++)
            memcpy(scores + (first + i) * PANEL_WIDTH, block + i * genes.count,
                   genes.count * sizeof *block);
    }
    for (size_t k = 0; k < genes.count; k++) {
        double mean = 0, squares = 0;
        for (size_t i = 0; i < sample->count; i++) {
            const double share = shares ? shares[i] : 1 / (double)sample->count,
                         value = scores[i * PANEL_WIDTH + k];
            mean += share * value;
            squares += share * value * value;
        }
        means[k] = mean;
        spreads[k] = squares - mean * mean > 1e-10 * squares ? sqrt(squares - mean * mean) : 0;
        for (size_t at = k; at < sample->count * PANEL_WIDTH; at += PANEL_WIDTH)
            scores[at] = spreads[k] > 0 ? (float)((scores[at] - mean) / spreads[k]) : 0;
    }
}

/* Gives the patches their step of smoothing. */
static llot_status join_patches(run *run, trying *job, const embedding *spots, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const trial_set *from = job->trials;
    const size_t blocks = blocks_of(job->spots, PANEL_WIDTH), genes = spots->genes.count;
    int16_t(*profiles)[PROFILE_RANK] =
        arena_alloc(&scratch, blocks * PANEL_WIDTH, sizeof *profiles);
    float *basis = NEW(&scratch, float, PROFILE_RANK *genes),
          *values = NEW(&scratch, float, PANEL_WIDTH *genes);
    job->moves = NEW(job->arena, float, from->edges.starts[job->spots]);
    TRY(arena_check(&scratch, error));
    TRY(arena_check(job->arena, error));
    TRY(profiles_learn(run, spots, &job->training->samples[SIDE_SPOTS], basis, error));
    for (size_t first = 0; first < job->spots; first += PANEL_WIDTH) {
        sample_block(&from->patches, job->spots, first / PANEL_WIDTH, spots->genes, values);
        embedding_features(spots, values);
        profiles_of_block(basis, genes, values, profiles + first);
    }
    return weigh_edges(scratch.budget, &from->edges, job->spots, from->patches.weight, profiles[0],
                       NULL, job->moves, error);
}

/* The count model without the fold's genes, whose shares are then of the other genes' counts.
 * `kept` gets the part of each group's counts that those are. */
static void hide_genes(const count_model *all, const held_out *fold, count_model *rest,
                       float kept[static MOST_GROUPS]) {
    const size_t genes = all->genes;
    float total = 0;
    count_model_copy(rest, all);
    for (size_t gene = 0; gene < genes; gene++)
        rest->gene_weights[gene] = gene % fold->folds == fold->index ? 0 : all->gene_weights[gene];
    for (size_t k = 0; k < all->groups; k++) {
        kept[k] = 0;
        for (size_t gene = 0; gene < genes; gene++)
            kept[k] += rest->gene_weights[gene] > 0 ? all->rates[k * genes + gene] : 0;
        for (size_t at = k * genes; at < (k + 1) * genes; at++)
            rest->rates[at] = all->rates[at] / kept[k];
        total += rest->composition[k] = all->composition[k] * kept[k];
    }
    cblas_sscal((int)all->groups, 1 / total, rest->composition, 1);
    count_model_pack(rest);
}

static llot_status describe_patches(trying *job, const common_space *common,
                                    const common_space *linear, llot_error *error) {
    SCOPED_ARENA(scratch, job->arena->budget);
    const training *from = job->training;
    const size_t groups = from->groups.count;
    count_model counts;
    float kept[MOST_GROUPS];
    count_model_allocate(&counts, from->context.kernels, from->context.dataset, groups,
                         from->genes.count, &scratch);
    TRY(arena_check(&scratch, error));
    if (from->uses_counts)
        hide_genes(&from->counts, job->fold, &counts, kept);
    TRY(describe_sample(&job->trials->patches, &job->states, &common->sides[SIDE_SPOTS],
                        &linear->sides[SIDE_SPOTS], from->uses_counts ? &counts : NULL, job->arena,
                        &job->patches, error));
    for (size_t at = 0; from->uses_counts && at < job->spots * groups; at++)
        job->patches.shares[at] /= kept[at % groups];
    return LLOT_OK;
}

static llot_status learn_without(run *run, trying *job, gene_set genes, llot_error *error) {
    const training *from = job->training;
    const context context = from->context;
    const size_t rank = smaller(settings_rank(from->settings, from->genes.count), genes.count);
    sample samples[2] = {from->samples[SIDE_SPOTS], job->cells};
    common_space common, linear;
    common_space_allocate(&common, context.kernels, genes, rank, true, job->arena);
    linear_space_allocate(&linear, context.kernels, genes, rank, job->arena);
    states_allocate(&job->states, context.kernels, job->trials->states, rank, from->groups.count,
                    job->arena);
    TRY(arena_check(job->arena, error));
    TRY(common_space_start(run, &common, context.dataset, false, from->settings->platform_map,
                           samples, error));
    TRY(regressors_find_states(&job->regressors, &job->states, &common.sides[SIDE_CELLS],
                               &job->cells, from->groups.of_cell, from->settings->seed, job->arena,
                               error));
    samples[SIDE_CELLS].tissue = from->balanced;
    TRY(linear_space_learn(run, &linear, context.dataset, from->settings->platform_map, samples,
                           error));
    TRY(regressors_fit_ridge(&job->regressors, &linear.sides[SIDE_CELLS], &samples[SIDE_CELLS],
                             job->arena, error));
    TRY(join_patches(run, job, &common.sides[SIDE_SPOTS], error));
    TRY(embed_sample(&common.sides[SIDE_SPOTS], &job->even, job->arena, &job->even_factors, error));
    return describe_patches(job, &common, &linear, error);
}

static size_t kept_spot(const trying *job, size_t gene, size_t kept) {
    return (kept * job->spots / KEPT_SPOTS + gene) % job->spots;
}

static llot_status load_genes(trying *job, gene_set scored, llot_error *error) {
    SCOPED_ARENA(scratch, job->arena->budget);
    const size_t scores = score_count(&job->states);
    float *values = NEW(&scratch, float, job->cells.count *PANEL_WIDTH),
          *loadings = NEW(&scratch, float, PANEL_WIDTH *scores);
    double means[PANEL_WIDTH], spreads[PANEL_WIDTH];
    TRY(arena_check(&scratch, error));
    standard_scores(&job->trials->patches, scored, NULL, job->measured, means, spreads);
    standard_scores(&job->cells, scored, job->regressors.share, values, means, spreads);
    regressors_apply(&job->regressors, &job->states, values, loadings);
    for (size_t k = 0; k < scored.count; k++) {
        held_gene *gene = &job->fold->genes[k];
        gene->shared = scored.shared[k];
        const double among_all =
            gene_spread(job->training->context.dataset, SIDE_CELLS, gene->shared);
        const double unit = amplitude_unit(spreads[k], among_all);
        gene->unit = (float)(unit / among_all);
        for (size_t l = 0; l < MOST_COUPLINGS; l++)
            gene->traits[l].level = unit > 0 ? (float)(means[k] / unit) : 0;
        for (size_t kept = 0; kept < KEPT_SPOTS; kept++)
            gene->measured[kept] = job->measured[kept_spot(job, k, kept) * PANEL_WIDTH + k];
        for (size_t source = 0; source < SOURCES; source++) {
            float alone[SOURCES] = {0};
            alone[source] = 1;
            pack_loadings(&job->states, loadings + k * scores, alone, k, PANEL_WIDTH,
                          job->packed[source]);
        }
    }
    TRY(regressors_of_noise(&job->regressors, &job->states, loadings, scratch.budget, error));
    for (size_t k = 0; k < PANEL_WIDTH; k++)
        pack_loadings(&job->states, loadings + k * scores, LINE_AND_STATES, k, PANEL_WIDTH,
                      job->packed[SOURCES]);
    return LLOT_OK;
}

static void column_means(const trying *job, const float *first, const float *second,
                         double means[static PANEL_WIDTH]) {
    memset(means, 0, PANEL_WIDTH * sizeof *means);
    if (second)
        job->states.kernels->column_dots(first, second, job->spots, job->ones, means);
    else
        job->states.kernels->column_sums(first, job->spots, job->ones, means);
    for (size_t k = 0; k < PANEL_WIDTH; k++)
        means[k] /= (double)job->spots;
}

static void record_moments(const trying *job, size_t coupling, size_t smoothing) {
    double means[PARTS][PANEL_WIDTH], dots[PANEL_WIDTH];
    for (size_t a = 0; a < PARTS; a++) {
        column_means(job, job->parts[a], NULL, means[a]);
        column_means(job, job->parts[a], job->measured, dots);
        for (size_t k = 0; k < job->fold->count; k++) {
            part_moments *moments = &job->fold->genes[k].moments[coupling][smoothing];
            moments->with_measured[a] = (float)dots[k];
            for (size_t kept = 0; kept < KEPT_SPOTS; kept++)
                moments->kept[kept][a] =
                    job->parts[a][kept_spot(job, k, kept) * PANEL_WIDTH + k] - (float)means[a][k];
        }
        for (size_t b = 0; b <= a; b++) {
            column_means(job, job->parts[a], job->parts[b], dots);
            for (size_t k = 0; k < job->fold->count; k++) {
                part_moments *moments = &job->fold->genes[k].moments[coupling][smoothing];
                moments->products[a][b] = moments->products[b][a] =
                    (float)(dots[k] - means[a][k] * means[b][k]);
            }
        }
    }
}

static void add_parts(const trying *job, size_t first, size_t second) {
    for (size_t at = 0; at < job->spots * PANEL_WIDTH; at++)
        job->spare[at] = job->parts[first][at] + job->parts[second][at];
}

/* Genes agree with one another somewhat even under wrong names, as deep spots and deep cells show
 * more of every gene. So chance is what a prediction scores against the other genes. */
static void record_chance(const trying *job) {
    double means[PANEL_WIDTH], squares[PANEL_WIDTH];
    float products[PANEL_WIDTH][PANEL_WIDTH];
    add_parts(job, SOURCES + SOURCE_LINE, SOURCES + SOURCE_STATES);
    column_means(job, job->spare, NULL, means);
    column_means(job, job->spare, job->spare, squares);
    cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, PANEL_WIDTH, PANEL_WIDTH, (int)job->spots,
                1 / (float)job->spots, job->spare, PANEL_WIDTH, job->measured, PANEL_WIDTH, 0,
                products[0], PANEL_WIDTH);
    for (size_t k = 0; k < job->fold->count; k++) {
        held_gene *gene = &job->fold->genes[k];
        const float spread = (float)sqrt(fmax(squares[k] - means[k] * means[k], 1e-12));
        gene->own = products[k][k] / spread;
        for (size_t other = 0; other < job->fold->count; other++) {
            const float correlation = other == k ? 0 : products[k][other] / spread;
            gene->others += correlation;
            gene->other_squares += correlation * correlation;
        }
        gene->other_count = (float)job->fold->count - 1;
    }
}

static void predict_sources(const trying *job, size_t coupling) {
    const states *states = &job->states;
    for (size_t first = 0; first < job->spots; first += PANEL_WIDTH) {
        spot_block block = spot_block_at(states, job->patches, first);
        block.shares =
            memcpy(job->blended, block.shares, PANEL_WIDTH * states->groups * sizeof(float));
        states_blend(states, block, job->trials->grid.couplings[coupling].likeness, job->scores);
        states_score(states, block, job->scores);
        /* The line does not depend on the coupling. */
        for (size_t k = coupling == 0 ? SOURCE_LINE : SOURCE_STATES; k <= SOURCES; k++)
            multiply_scores(states, job->scores, job->packed[k], PANEL_WIDTH,
                            (k < SOURCES ? job->parts[k] : job->spare) + first * PANEL_WIDTH);
    }
    const float noise = mean_strength(&job->trials->edges, job->spots, job->spare);
    gene_traits traits[PANEL_WIDTH];
    add_parts(job, SOURCE_LINE, SOURCE_STATES);
    measure_traits(&job->trials->edges, job->spots, job->spare, traits);
    for (size_t k = 0; k < job->fold->count; k++) {
        held_gene *gene = &job->fold->genes[k];
        traits[k].level = gene->traits[coupling].level;
        gene->traits[coupling] = traits[k];
        gene->noise[coupling] = noise;
    }
}

static void try_smoothings(trying *job, size_t coupling) {
    const candidates *grid = &job->trials->grid;
    for (size_t source = 0; source < SOURCES; source++)
        memcpy(job->parts[SOURCES + source], job->parts[source],
               job->spots * PANEL_WIDTH * sizeof(float));
    for (size_t k = 0, steps = 0; k < grid->smoothing_count; k++) {
        for (; steps < grid->smoothing[k]; steps++) {
            for (size_t part = SOURCES; part < PARTS; part++) {
                float *smoothed = job->spare;
                diffuse(&job->trials->edges, job->moves, 0, job->spots, PANEL_WIDTH,
                        job->parts[part], smoothed);
                job->spare = job->parts[part];
                job->parts[part] = smoothed;
            }
        }
        record_moments(job, coupling, k);
        if (coupling == 0 && k == 0)
            record_chance(job);
    }
}

static llot_status allocate_panels(trying *job, llot_error *error) {
    arena *arena = job->arena;
    const size_t floats = blocks_of(job->spots, PANEL_WIDTH) * SCORE_PANEL,
                 scores = score_panels(&job->states) * SCORE_PANEL;
    for (size_t part = 0; part < PARTS; part++)
        job->parts[part] = NEW(arena, float, floats);
    for (size_t k = 0; k < COUNT_OF(job->packed); k++)
        job->packed[k] = NEW(arena, float, scores);
    job->measured = NEW(arena, float, floats);
    job->spare = NEW(arena, float, floats);
    job->scores = NEW(arena, float, scores);
    job->blended = NEW(arena, float, PANEL_WIDTH * job->states.groups);
    job->ones = NEW(arena, float, job->spots);
    job->even_shares = NEW(arena, double, job->even.count);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < job->spots; i++)
        job->ones[i] = 1;
    sample_shares(&job->even, job->even_shares);
    return LLOT_OK;
}

llot_status held_out_run(run *run, const trial_set *trials, held_out *fold, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const training *from = trials->training;
    trying job = {.trials = trials,
                  .training = from,
                  .fold = fold,
                  .arena = &scratch,
                  .spots = trials->patches.count,
                  .cells = sample_thinned(from->samples[SIDE_CELLS], SAMPLE_LIMIT),
                  .even = sample_thinned(from->samples[SIDE_SPOTS], BALANCED_SPOTS)};
    gene_set seen = {0, NEW(&scratch, uint32_t, from->genes.count)};
    gene_set scored = {0, NEW(&scratch, uint32_t, PANEL_WIDTH)};
    TRY(arena_check(&scratch, error));
    split_genes(from->genes, fold, &seen, &scored);
    fold->count = scored.count;
    TRY(learn_without(run, &job, seen, error));
    if (trials->evidence)
        TRY(association_of_sample(from->context.dataset, &job.cells, job.regressors.slopes,
                                  job.states.rank, fold->index, fold->folds, &run->budget,
                                  trials->evidence, error));
    TRY(allocate_panels(&job, error));
    TRY(load_genes(&job, scored, error));
    for (size_t coupling = 0; coupling < trials->grid.coupling_count; coupling++) {
        const double lambda1 = trials->grid.couplings[coupling].lambda1;
        TRY(states_balance(&job.states, job.even_factors, job.even_shares, job.even.count, lambda1,
                           state_softness(from->settings, lambda1), &run->budget, error));
        predict_sources(&job, coupling);
        try_smoothings(&job, coupling);
    }
    return LLOT_OK;
}
