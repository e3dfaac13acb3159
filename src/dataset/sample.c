#include "dataset/sample.h"

#include "base/order.h"
#include "base/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Past this many rows, neighbours are taken together so that fewer blocks are decoded. */
#define CLUSTER_FROM (64 * SAMPLE_LIMIT)
#define CLUSTER_SIZE 2

typedef struct drawing {
    sample *sample;
    row_groups groups;
} drawing;

static void copy_rows(void *context, const scan_block *block) {
    const drawing *job = context;
    const size_t genes = job->sample->genes.count;
    for (size_t at = job->groups.starts[block->item]; at < job->groups.starts[block->item + 1];
         at++) {
        const size_t row = job->sample->rows[at] - block->first;
        memcpy(job->sample->values + at * genes, block->values + row * genes,
               genes * sizeof(float));
        job->sample->total[at] = block->totals[row];
    }
}

llot_status sample_read(run *run, const dataset *dataset, side_id side, gene_set genes,
                        size_t *rows, size_t count, arena *arena, sample *sample,
                        llot_error *error) {
    *sample = (struct sample){.count = count,
                              .step = 1,
                              .genes = genes,
                              .rows = rows,
                              .values = NEW(arena, float, count *genes.count),
                              .weight = NEW(arena, double, count),
                              .total = NEW(arena, double, count)};
    TRY(arena_check(arena, error));
    SCOPED_ARENA(scratch, &run->budget);
    drawing job = {sample, {0}};
    TRY(group_rows(sample->rows, sample->count, &scratch, &job.groups, error));
    for (size_t at = 0; at < sample->count; at++) {
        const size_t row = sample->rows[at];
        sample->weight[at] =
            dataset->sides[side].weight[side == SIDE_SPOTS ? dataset->row_of_spot[row] : row];
    }
    const scan scan = {.phase = side == SIDE_CELLS ? "sampling cells" : "sampling spots",
                       .dataset = dataset,
                       .side = side,
                       .genes = sample->genes,
                       .blocks = job.groups.blocks,
                       .block_count = job.groups.count,
                       .context = &job,
                       .map = copy_rows};
    return scan_run(run, &scan, error);
}

/* Which of `total` candidates comes `position`th: one drawn from each equal stretch. */
static size_t candidate_at(size_t total, size_t count, size_t position, uint64_t seed) {
    const size_t size = total > CLUSTER_FROM ? CLUSTER_SIZE : 1, stretch = position / size;
    const size_t from = stretch * size * total / count, to = (stretch + 1) * size * total / count;
    rng random = rng_stream(seed, stretch);
    return from + rng_below(&random, to - from - size + 1) + position % size;
}

llot_status sample_draw(run *run, const dataset *dataset, side_id side, gene_set genes,
                        size_t limit, uint64_t seed, arena *arena, sample *sample,
                        llot_error *error) {
    const size_t rows = dataset->sides[side].count;
    const double *weight = side == SIDE_CELLS ? dataset->sides[side].weight : NULL;
    size_t total = 0;
    for (size_t row = 0; row < rows; row++)
        total += !weight || weight[row] > 0;
    if (total == 0)
        return FAIL(error, LLOT_ERROR_INPUT, "no cell has any weight");
    const size_t count = smaller(total, limit);
    size_t *taken_rows = NEW(arena, size_t, count);
    TRY(arena_check(arena, error));
    size_t wanted = candidate_at(total, count, 0, seed);
    for (size_t row = 0, candidate = 0, taken = 0; taken < count; row++) {
        if ((weight && weight[row] == 0) || candidate++ != wanted)
            continue;
        taken_rows[taken++] = row;
        wanted = candidate_at(total, count, taken, seed);
    }
    return sample_read(run, dataset, side, genes, taken_rows, count, arena, sample, error);
}

static int rising(const void *first, const void *second) {
    const size_t a = *(const size_t *)first, b = *(const size_t *)second;
    return (a > b) - (a < b);
}

llot_status edges_among(const dataset *dataset, const size_t *spots, size_t count, arena *arena,
                        graph *edges, llot_error *error) {
    const graph *all = &dataset->graph;
    size_t most = 0;
    for (size_t at = 0; at < count; at++) {
        const size_t row = dataset->row_of_spot[spots[at]];
        most += all->starts[row + 1] - all->starts[row];
    }
    *edges =
        (graph){NEW(arena, size_t, count + 1), NEW(arena, uint32_t, most), NEW(arena, float, most)};
    TRY(arena_check(arena, error));
    for (size_t at = 0, kept = 0; at < count; edges->starts[++at] = kept) {
        const size_t row = dataset->row_of_spot[spots[at]];
        for (size_t edge = all->starts[row]; edge < all->starts[row + 1]; edge++) {
            const size_t other = dataset->spot_at_row[all->neighbours[edge]];
            const size_t *found = bsearch(&other, spots, count, sizeof other, rising);
            if (!found)
                continue;
            edges->neighbours[kept] = (uint32_t)(found - spots);
            edges->weights[kept++] = all->weights[edge];
        }
    }
    return LLOT_OK;
}

size_t pick_spots(const dataset *dataset, const bool *usable, size_t limit, size_t patch,
                  uint64_t seed, size_t *spots) {
    size_t total = 0;
    for (size_t row = 0; row < dataset->sides[SIDE_SPOTS].count; row++)
        total += usable[row];
    const size_t count = smaller(total, limit);
    for (size_t at = 0, row = 0, passed = 0; at < count; at++) {
        const size_t stretch = at / patch, from = stretch * patch * total / count;
        const size_t slack = (stretch + 1) * patch * total / count - from - patch;
        rng random = rng_stream(seed, stretch);
        const size_t wanted = from + rng_below(&random, slack + 1) + at % patch;
        while (!usable[row] || passed < wanted)
            passed += usable[row++];
        spots[at] = dataset->spot_at_row[row];
    }
    qsort(spots, count, sizeof *spots, rising);
    return count;
}

llot_status sample_order(const sample *sample, arena *arena, uint32_t **order, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const size_t genes = sample->genes.count;
    float *keys = NEW(&scratch, float, sample->count);
    *order = NEW(arena, uint32_t, sample->count);
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < sample->count; row++) {
        const float *values = sample->values + row * sample->step * genes;
        double key = 0; /* Each gene counts differently, so only equal rows tie. */
        for (size_t gene = 0; gene < genes; gene++)
            key += values[gene] * sqrt((double)gene + 1);
        keys[row] = (float)key;
    }
    return order_by(scratch.budget, keys, sample->count, *order, error);
}

void sample_shares(const sample *sample, double *shares) {
    const double *weight = sample->tissue ? sample->tissue : sample->weight;
    double total = 0;
    for (size_t at = 0; at < sample->count; at++)
        total += weight[at * sample->step];
    for (size_t at = 0; at < sample->count; at++)
        shares[at] = total > 0 ? weight[at * sample->step] / total : 1 / (double)sample->count;
}

size_t sample_block(const sample *sample, size_t count, size_t block, gene_set genes,
                    float *values) {
    const size_t rows = block_length(count, PANEL_WIDTH, block);
    for (size_t i = 0; i < rows; i++) {
        const float *row = sample->values +
                           sample_row(sample, count, block * PANEL_WIDTH + i) * sample->genes.count;
        for (size_t k = 0, column = 0; k < genes.count; column++)
            if (sample->genes.shared[column] == genes.shared[k])
                values[i * genes.count + k++] = row[column];
    }
    memset(values + rows * genes.count, 0, (PANEL_WIDTH - rows) * genes.count * sizeof *values);
    return rows;
}
