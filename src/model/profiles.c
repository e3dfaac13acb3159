#include "model/profiles.h"

#include "dataset/expression.h"
#include "model/batches.h"
#include "model/constants.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define MOST_SHRINKAGE 0.9
#define STEPS_AMONG_OTHERS 10
#define OTHERS_FLOOR 0.02 /* Of the mean profile, in each of the others. */

/* Each group's weighted moments. The arrays are groups x genes. */
typedef struct moments {
    size_t groups, genes;
    double *means, *squares, *roots; /* Of the linear values, their squares and their roots. */
    double weight[MOST_GROUPS], cells[MOST_GROUPS];
} moments;

typedef struct reference {
    const sample *pool;
    const labels *types, *batches;
    const grouping *groups;
    bool logarithms;
    float *row;
} reference;

size_t group_profiles_bytes(size_t groups, size_t genes) {
    return ((6 * groups + 4) * genes + groups * groups) * sizeof(double);
}

/* Puts a cell's linear values into `row`, and returns its weight in its group's profile. */
static double read_cell(const reference *from, size_t j) {
    const size_t genes = from->pool->genes.count;
    const float *values = from->pool->values + j * genes;
    for (size_t gene = 0; gene < genes; gene++)
        from->row[gene] = !(values[gene] > 0) ? 0
                          : from->logarithms  ? expm1f(values[gene])
                                              : values[gene];
    const bool guessed =
        groups_follow(from->types) && from->types->codes[from->pool->rows[j]] == NO_LABEL;
    /* A guessed cell speaks only in a group that has no other. */
    return from->pool->weight[j] * (guessed ? 1e-6 : 1);
}

/* `*factors` is genes x batches. */
static llot_status find_batch_factors(const reference *from, arena *arena, double **factors,
                                      llot_error *error) {
    const size_t genes = from->pool->genes.count;
    batch_sums sums = batch_sums_new(from->groups->count, from->batches, genes, arena);
    *factors = arena_alloc(arena, genes, sums.batches * sizeof(double));
    TRY(arena_check(arena, error));
    for (size_t j = 0; sums.batches > 1 && j < from->pool->count; j++)
        batch_sums_add(&sums, from->groups->of_cell[j],
                       batch_of(from->batches, from->pool->rows[j]), read_cell(from, j), from->row);
    for (size_t gene = 0; gene < genes; gene++)
        batch_factors(&sums, gene, *factors + gene * sums.batches);
    return LLOT_OK;
}

static void take_moments(const reference *from, const double *factors, moments *of) {
    const size_t genes = of->genes, batches = larger(from->batches->levels.count, 1);
    double squared_weight[MOST_GROUPS] = {0};
    for (size_t j = 0; j < from->pool->count; j++) {
        const size_t group = from->groups->of_cell[j];
        const double weight = read_cell(from, j);
        const double *factor = factors + batch_of(from->batches, from->pool->rows[j]);
        for (size_t gene = 0, at = group * genes; gene < genes; gene++, at++) {
            if (from->row[gene] == 0)
                continue;
            const double value = from->row[gene] / factor[gene * batches];
            of->means[at] += weight * value;
            of->squares[at] += weight * value * value;
            of->roots[at] += weight * sqrt(value);
        }
        of->weight[group] += weight;
        squared_weight[group] += weight * weight;
    }
    for (size_t group = 0; group < of->groups; group++) {
        of->cells[group] = of->weight[group] * of->weight[group] / squared_weight[group];
        double *const arrays[] = {of->means, of->squares, of->roots};
        for (size_t k = 0; k < COUNT_OF(arrays); k++)
            cblas_dscal((int)genes, 1 / of->weight[group], arrays[k] + group * genes, 1);
    }
}

static void scale_to_one(double *values, size_t count) {
    cblas_dscal((int)count, 1 / cblas_dasum((int)count, values, 1), values, 1);
}

/* So that cutting a type into several labels does not multiply its prior, each group shares one
 * with its kin: those whose mean root expression points the same way from the mean of all groups.
 * A mean's length is freed of its sampling noise. Spoils `roots`; `products` is groups x groups. */
static void set_priors(const moments *of, double *products, group_profiles *profiles) {
    const int groups = (int)of->groups, genes = (int)of->genes;
    double lengths[MOST_GROUPS];
    for (int k = 0; k < groups; k++) {
        const double *roots = of->roots + (size_t)k * of->genes;
        lengths[k] = -(cblas_dasum(genes, of->means + (size_t)k * of->genes, 1) -
                       cblas_ddot(genes, roots, 1, roots, 1)) /
                     fmax(of->cells[k] - 1, 1);
    }
    for (size_t gene = 0; gene < of->genes; gene++) {
        const double mean = cblas_dasum(groups, of->roots + gene, genes) / groups;
        for (size_t k = 0; k < of->groups; k++)
            of->roots[k * of->genes + gene] -= mean;
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, groups, groups, genes, 1, of->roots, genes,
                of->roots, genes, 0, products, groups);
    for (int k = 0; k < groups; k++)
        lengths[k] = sqrt(fmax(products[k * groups + k] + lengths[k], 1e-3));
    for (int k = 0; k < groups; k++) {
        double kin = 0, weight = 0;
        for (int other = 0; other < groups; other++) {
            const double cosine = products[k * groups + other] / (lengths[k] * lengths[other]);
            const double kinship = other == k ? 1 : pow(fmax(0, fmin(cosine, 1)), KINSHIP_POWER);
            kin += kinship;
            weight += kinship * of->weight[other];
        }
        profiles->even[k] = 1 / kin;
        profiles->prior[k] = pow(weight, REFERENCE_POWER) / kin;
    }
    scale_to_one(profiles->even, of->groups);
    scale_to_one(profiles->prior, of->groups);
}

/* The mixture of the other groups' `shapes` that is most like `own`. `ratios` is scratch. */
static void mix_others(const moments *of, const double *shapes, size_t group, const double *own,
                       double *ratios, double *mixed) {
    const int groups = (int)of->groups, genes = (int)of->genes;
    double parts[MOST_GROUPS], gains[MOST_GROUPS];
    for (size_t k = 0; k < of->groups; k++)
        parts[k] = k != group;
    for (int step = 0;; step++) {
        scale_to_one(parts, of->groups);
        cblas_dgemv(CblasRowMajor, CblasTrans, groups, genes, 1, shapes, genes, parts, 1, 0, mixed,
                    1);
        if (step == STEPS_AMONG_OTHERS)
            return;
        for (size_t gene = 0; gene < of->genes; gene++)
            ratios[gene] = own[gene] / mixed[gene];
        cblas_dgemv(CblasRowMajor, CblasNoTrans, groups, genes, 1, shapes, genes, ratios, 1, 0,
                    gains, 1);
        for (size_t k = 0; k < of->groups; k++)
            parts[k] *= gains[k];
    }
}

/* James-Stein shrinkage: a profile moves towards the best mixture of the others by the share of its
 * chi-squared distance from that which its sampling noise accounts for. */
static llot_status shrink(const moments *of, arena *scratch, double *shrunk, llot_error *error) {
    const size_t groups = of->groups, genes = of->genes;
    double *shapes = NEW(scratch, double, groups *genes), *work = NEW(scratch, double, 2 * genes);
    double totals[MOST_GROUPS];
    TRY(arena_check(scratch, error));
    for (size_t at = 0; at < groups * genes; at++)
        shrunk[at] = of->means[at] + 1e-9;
    for (size_t k = 0; k < groups; k++) {
        totals[k] = cblas_dasum((int)genes, shrunk + k * genes, 1);
        scale_to_one(shrunk + k * genes, genes);
        cblas_daxpy((int)genes, OTHERS_FLOOR / (double)groups, shrunk + k * genes, 1, work, 1);
    }
    for (size_t at = 0; at < groups * genes; at++)
        shapes[at] = (shrunk[at] + work[at % genes]) / (1 + OTHERS_FLOOR);
    for (size_t k = 0; k < groups; k++) {
        double *own = shrunk + k * genes, *mixed = work + genes, noise = 0, distance = 1e-300;
        if (groups > 1)
            mix_others(of, shapes, k, own, work, mixed);
        for (size_t gene = 0, at = k * genes; groups > 1 && gene < genes; gene++, at++) {
            const double variance = fmax(of->squares[at] - of->means[at] * of->means[at], 0);
            noise += variance / (own[gene] + mixed[gene]);
            distance += pow(own[gene] - mixed[gene], 2) / (own[gene] + mixed[gene]);
        }
        noise /= totals[k] * totals[k] * fmax(of->cells[k] - 1, 1);
        const double share = fmin(noise / distance, MOST_SHRINKAGE);
        for (size_t gene = 0; gene < genes; gene++)
            own[gene] = totals[k] * (own[gene] + share * (mixed[gene] - own[gene]));
    }
    return LLOT_OK;
}

/* `usual` is scratch for each gene. */
static void add_leakage(const group_profiles *profiles, double *usual) {
    const int groups = (int)profiles->groups, genes = (int)profiles->genes;
    cblas_dgemv(CblasRowMajor, CblasTrans, groups, genes, 1, profiles->means, genes, profiles->even,
                1, 0, usual, 1);
    const double least = 1e-4 * cblas_dasum(genes, usual, 1) / genes;
    for (size_t at = 0; at < profiles->groups * profiles->genes; at++)
        profiles->means[at] += LEAKAGE * fmax(usual[at % profiles->genes], least);
}

llot_status group_profiles_learn(const dataset *dataset, const sample *pool, const labels *types,
                                 const labels *batches, const grouping *groups, arena *arena,
                                 group_profiles *profiles, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const size_t count = groups->count, genes = pool->genes.count;
    *profiles = (group_profiles){count, genes, .means = NEW(arena, double, count *genes)};
    moments of = {count, genes, NEW(&scratch, double, count *genes),
                  NEW(&scratch, double, count *genes),
                  .roots = NEW(&scratch, double, count *genes)};
    const reference from = {pool,
                            types,
                            batches,
                            groups,
                            holds_logarithms(&dataset->sides[SIDE_CELLS]),
                            NEW(&scratch, float, genes)};
    double *work = NEW(&scratch, double, larger(count * count, genes)), *factors;
    TRY(arena_check(arena, error));
    TRY(find_batch_factors(&from, &scratch, &factors, error));
    take_moments(&from, factors, &of);
    set_priors(&of, work, profiles);
    TRY(shrink(&of, &scratch, profiles->means, error));
    add_leakage(profiles, work);
    return LLOT_OK;
}
