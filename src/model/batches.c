#include "model/batches.h"

#include "base/numbers.h"

#include <math.h>

#define MOST_ROUNDS 1000
#define SETTLED 1e-5

batch_sums batch_sums_new(size_t types, const labels *batches, size_t genes, arena *arena) {
    const size_t count = larger(batches->levels.count, 1);
    return (batch_sums){.types = types,
                        .batches = count,
                        .genes = genes,
                        .by_type = arena_alloc(arena, types, genes * sizeof(double)),
                        .by_batch = arena_alloc(arena, count, genes * sizeof(double)),
                        .pair_weight = arena_alloc(arena, types, count * sizeof(double)),
                        .means = NEW(arena, double, types)};
}

void batch_sums_add(batch_sums *sums, size_t type, size_t batch, double weight,
                    const float *values) {
    for (size_t gene = 0; gene < sums->genes; gene++) {
        const double value = values[gene] > 0 ? weight * values[gene] : 0;
        sums->by_type[type * sums->genes + gene] += value;
        sums->by_batch[batch * sums->genes + gene] += value;
    }
    sums->pair_weight[type * sums->batches + batch] += weight;
    sums->cells++;
}

static void fit_means(const batch_sums *sums, size_t gene, const double *factors) {
    for (size_t type = 0; type < sums->types; type++) {
        double exposure = 0;
        for (size_t batch = 0; batch < sums->batches; batch++)
            exposure += sums->pair_weight[type * sums->batches + batch] * factors[batch];
        sums->means[type] = exposure > 0 ? sums->by_type[type * sums->genes + gene] / exposure : 0;
    }
}

/* Each batch is credited with `neutral` more that shows no effect. Returns how far they moved. */
static double fit_factors(const batch_sums *sums, size_t gene, double neutral, double *factors) {
    double all_weight = 0, level = 0, moved = 0;
    for (size_t batch = 0; batch < sums->batches; batch++) {
        double weight = 0, expected = neutral;
        for (size_t type = 0; type < sums->types; type++) {
            const double pair = sums->pair_weight[type * sums->batches + batch];
            weight += pair;
            expected += pair * sums->means[type];
        }
        const double factor = (sums->by_batch[batch * sums->genes + gene] + neutral) / expected;
        moved = fmax(moved, fabs(factor / factors[batch] - 1));
        factors[batch] = factor;
        level += weight * log(factor);
        all_weight += weight;
    }
    for (size_t batch = 0; batch < sums->batches; batch++)
        factors[batch] /= exp(level / all_weight);
    return moved - fabs(expm1(level / all_weight));
}

void batch_factors(const batch_sums *sums, size_t gene, double *factors) {
    double total = 0;
    for (size_t batch = 0; batch < sums->batches; batch++) {
        factors[batch] = 1;
        total += sums->by_batch[batch * sums->genes + gene];
    }
    bool settled = sums->batches == 1 || total == 0;
    for (int round = 0; round < MOST_ROUNDS && !settled; round++) {
        fit_means(sums, gene, factors);
        settled = fit_factors(sums, gene, total / (double)sums->cells, factors) < SETTLED;
    }
}
