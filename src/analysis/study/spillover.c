#include "analysis/study/spillover.h"

#include "analysis/study/count_sums.h"
#include "analysis/study/nonnegative.h"
#include "pipeline/pipeline.h"

#include <cblas.h>

#define SURVEYED_BLOCKS ((size_t)128)
/* The values tried. Past a half, a cell would be more its neighbours than itself. */
#define SPILLOVER_STEP 0.05
#define SPILLOVER_STEPS 10

/* The neighbours count by their transcripts. A spot that has none stands in for them. */
static void mix_sources(const count_sources *sources, size_t spot, double spillover, double *row) {
    const dataset *dataset = sources->dataset;
    const deconvolution *found = sources->found;
    const size_t types = found->types.levels.count, at = dataset->row_of_spot[spot];
    double total = 0;
    memset(row, 0, types * sizeof *row);
    for (size_t edge = dataset->graph.starts[at];
         spillover > 0 && edge < dataset->graph.starts[at + 1]; edge++) {
        const size_t other = dataset->spot_at_row[dataset->graph.neighbours[edge]];
        const double counts = found->evidence[other].counts;
        total += counts;
        for (size_t type = 0; type < types; type++)
            row[type] += counts * found->proportions[other * types + type];
    }
    const double theirs = total > 0 ? spillover / total : 0, own = total > 0 ? 1 - spillover : 1;
    for (size_t type = 0; type < types; type++)
        row[type] = theirs * row[type] + own * found->proportions[spot * types + type];
}

void count_sources_at(const void *sources, size_t spot, double *row) {
    mix_sources(sources, spot, ((const count_sources *)sources)->spillover, row);
}

static void own_and_neighbours(const void *context, size_t spot, double *row) {
    const count_sources *sources = context;
    mix_sources(sources, spot, 0, row);
    mix_sources(sources, spot, 1, row + sources->found->types.levels.count);
}

typedef struct search {
    count_sums sums;
    size_t types, genes;
    double *scatter;          /* The sum of b b' / count over the genes' right-hand sides b. */
    double *gram, *explained; /* types x types. */
    double best;
} search;

/* From a matrix over own and neighbours' proportions to the one over their blend. */
static void fold(const double *wide, size_t types, double s, double *folded) {
    for (size_t i = 0; i < types; i++) {
        const double *own = wide + i * 2 * types, *theirs = own + types * 2 * types;
        for (size_t j = 0; j < types; j++)
            folded[i * types + j] = (1 - s) * ((1 - s) * own[j] + s * own[types + j]) +
                                    s * ((1 - s) * theirs[j] + s * theirs[types + j]);
    }
}

/* The explained sum of squares is the trace of gram^-1 scatter. */
static double explained_at(const search *job, double spillover) {
    const size_t types = job->types;
    fold(job->sums.gram, types, spillover, job->gram);
    fold(job->scatter, types, spillover, job->explained);
    for (size_t type = 0; type < types; type++)
        job->gram[type * types + type] += 1; /* One count, for a type that no spot holds. */
    return solve_symmetric(job->gram, types, job->explained, types)
               ? cblas_dasum((int)types, job->explained, (int)types + 1)
               : 0;
}

static llot_status search_grid(void *context, const task *task, llot_error *error) {
    (void)task, (void)error;
    search *job = context;
    const int width = (int)job->sums.width;
    for (size_t gene = 0; gene < job->genes; gene++) {
        const double *side = job->sums.sides + gene * job->sums.width;
        const double count = cblas_dasum((int)job->types, side, 1);
        cblas_dger(CblasRowMajor, width, width, 1 / (count + 1), side, 1, side, 1, job->scatter,
                   width);
    }
    double most = 0;
    for (int step = 0; step <= SPILLOVER_STEPS; step++) {
        const double explained = explained_at(job, step * SPILLOVER_STEP);
        if (explained > most) {
            most = explained;
            job->best = step * SPILLOVER_STEP;
        }
    }
    return LLOT_OK;
}

llot_status spillover_estimate(llot_store *handle, count_sources *sources, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const size_t types = sources->found->types.levels.count, square = types * types;
    search job = {.sums = {.width = 2 * types,
                           .design = own_and_neighbours,
                           .context = sources,
                           .groups = 1,
                           .most_blocks = SURVEYED_BLOCKS},
                  .types = types,
                  .genes = handle->dataset.sides[SIDE_SPOTS].genes.count,
                  .scatter = NEW(&scratch, double, 4 * square),
                  .gram = NEW(&scratch, double, square),
                  .explained = NEW(&scratch, double, square)};
    TRY(count_sums_run(handle, &job.sums, &scratch, error));
    TRY(pipeline_once(&handle->run, "estimating spillover", search_grid, &job, error));
    sources->spillover = job.best;
    return LLOT_OK;
}
