#include "model/groups.h"

#include "base/random.h"
#include "model/constants.h"
#include "model/kmeans.h"

#include <cblas.h>
#include <math.h>

#define KMEANS_ITERATIONS 8

static size_t clusters_for(size_t cells) {
    return larger(1, smaller(CLUSTERS, cells / LEAST_CELLS_PER_CLUSTER));
}

size_t most_groups(const labels *types, size_t cells) {
    return groups_follow(types) ? types->levels.count : clusters_for(cells);
}

/* Cells without a type are one stratum more. */
static size_t stratum_of(const labels *types, size_t cell) {
    return smaller(types->codes[cell], types->levels.count);
}

/* The most members of each stratum that a pool of `limit` has room for. */
static size_t quota_for(const size_t *members, size_t strata, size_t limit) {
    size_t fits = 1;
    for (size_t step = limit; step > 0; step /= 2)
        for (;; fits += step) {
            size_t taken = 0;
            for (size_t k = 0; k < strata; k++)
                taken += smaller(members[k], fits + step);
            if (taken > limit || fits >= limit)
                break;
        }
    return fits;
}

llot_status pool_draw(run *run, const dataset *dataset, const labels *types, gene_set genes,
                      size_t limit, uint64_t seed, arena *arena, sample *pool, llot_error *error) {
    const side *cells = &dataset->sides[SIDE_CELLS];
    if (!groups_follow(types) || cells->count <= limit)
        return sample_draw(run, dataset, SIDE_CELLS, genes, limit, seed, arena, pool, error);
    size_t members[MOST_GROUPS + 1] = {0}, wanted[MOST_GROUPS + 1], count = 0;
    for (size_t cell = 0; cell < cells->count; cell++)
        members[stratum_of(types, cell)] += cells->weight[cell] > 0;
    const size_t quota = quota_for(members, types->levels.count + 1, limit);
    size_t *rows = NEW(arena, size_t, limit), left[MOST_GROUPS + 1];
    TRY(arena_check(arena, error));
    for (size_t k = 0; k <= types->levels.count; k++)
        wanted[k] = smaller(left[k] = members[k], quota);
    /* Selection sampling: Knuth's algorithm S, within each stratum. */
    rng random = rng_stream(seed, 0);
    for (size_t cell = 0; cell < cells->count; cell++) {
        const size_t k = stratum_of(types, cell);
        if (cells->weight[cell] > 0 && left[k] > 0 && rng_below(&random, left[k]--) < wanted[k]) {
            rows[count++] = cell;
            wanted[k]--;
        }
    }
    TRY(sample_read(run, dataset, SIDE_CELLS, genes, rows, count, arena, pool, error));
    for (size_t j = 0; j < count; j++) {
        const size_t all = members[stratum_of(types, rows[j])];
        pool->weight[j] *= (double)all / (double)smaller(all, quota);
    }
    return LLOT_OK;
}

/* Gives each cell of the pool its type, or failing that the type whose mean is at the least angle.
 */
static llot_status complete_types(const cells_to_group *cells, arena *scratch, uint16_t *type_of,
                                  llot_error *error) {
    const size_t types = cells->types->levels.count, rank = cells->rank;
    float *means = NEW(scratch, float, types *rank), lengths[MOST_GROUPS], cosines[MOST_GROUPS];
    TRY(arena_check(scratch, error));
    bool any = false;
    for (size_t j = 0; j < cells->pool->count; j++) {
        type_of[j] = (uint16_t)stratum_of(cells->types, cells->pool->rows[j]);
        any |= type_of[j] < types;
        if (type_of[j] < types)
            cblas_saxpy((int)rank, 1, cells->factors + j * rank, 1, means + type_of[j] * rank, 1);
    }
    if (!any)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "every cell that has a label has a weight of 0\n"
                    "  pass other --labels, or fit with other --cell-weights");
    for (size_t type = 0; type < types; type++)
        lengths[type] = cblas_snrm2((int)rank, means + type * rank, 1);
    for (size_t j = 0; j < cells->pool->count; j++) {
        if (type_of[j] < types)
            continue;
        cblas_sgemv(CblasRowMajor, CblasNoTrans, (int)types, (int)rank, 1, means, (int)rank,
                    cells->factors + j * rank, 1, 0, cosines, 1);
        for (size_t type = 0; type < types; type++)
            cosines[type] = lengths[type] > 0 ? cosines[type] / lengths[type] : -INFINITY;
        type_of[j] = (uint16_t)largest_at(cosines, types);
    }
    return LLOT_OK;
}

llot_status groups_find(const cells_to_group *cells, budget *budget, grouping *groups,
                        llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const size_t count = cells->pool->count;
    const bool typed = groups_follow(cells->types);
    uint16_t *type_of = NEW(&scratch, uint16_t, count), type_of_group[MOST_GROUPS];
    double *weight = NEW(&scratch, double, count), mass[MOST_GROUPS];
    kmeans job = {.points = count,
                  .dimensions = cells->rank,
                  .values = cells->factors,
                  .weight = weight,
                  .by_angle = true,
                  .keep_rare = !typed,
                  .iterations = KMEANS_ITERATIONS,
                  .seed = cells->seed,
                  .centres = NEW(&scratch, float, MOST_GROUPS * cells->rank),
                  .mass = mass,
                  .cluster = groups->of_cell};
    TRY(arena_check(&scratch, error));
    sample_shares(cells->pool, weight);
    size_t parts[MOST_GROUPS] = {clusters_for(count)};
    uint32_t *order;
    TRY(sample_order(cells->pool, &scratch, &order, error));
    const strata strata = {typed ? cells->types->levels.count : 1, type_of, parts, type_of_group,
                           order};
    if (typed) {
        TRY(complete_types(cells, &scratch, type_of, error));
        for (size_t type = 0; type < strata.count; type++)
            parts[type] = 1;
    }
    TRY(kmeans_within(&job, &strata, budget, error));
    groups->count = job.count;
    for (size_t group = 0; group < groups->count; group++)
        groups->label[group] = typed ? type_of_group[group] : NO_LABEL;
    return LLOT_OK;
}
