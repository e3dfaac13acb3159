/* llot_pseudobulk: splits each group's measured counts among the cell types.
 *
 * Each gene is regressed on the spots' proportions, within the group and with no help from the
 * reference's expression. A gene that rises in one type therefore rises in that type's row, where a
 * split by proportions would raise its neighbours' rows too. */
#include "llot/analysis.h"

#include "analysis/cell_types/cell_numbers.h"
#include "analysis/study/count_sums.h"
#include "analysis/study/nonnegative.h"
#include "analysis/study/spillover.h"
#include "import/annotations/annotations.h"
#include "pipeline/pipeline.h"

#include <math.h>
#include <stdio.h>

#define GENES_PER_TASK ((size_t)256)

enum { CELL_TYPE, GROUP, CELLS, PURITY, FIRST_GENE };

typedef struct pseudobulk {
    type_calls calls;
    count_sources sources;
    labels groups;
    size_t types, genes;
    double *cells;   /* groups x types. */
    count_sums sums; /* Of as many groups as the budget holds. Its sides become the counts. */
    nonnegative_solver *solvers;
    names rows, columns;
    double *numbers; /* One row of the table, as is the next. */
    const char **texts;
} pseudobulk;

static llot_status read_groups(llot_store *handle, const char *source, arena *arena, labels *groups,
                               llot_error *error) {
    const journal journal = {.run = &handle->run};
    if (source)
        return labels_read(&journal, &handle->dataset, OPTION_BY, source, arena, groups, error);
    *groups = handle->dataset.slices;
    if (groups->levels.count > 0)
        return LLOT_OK;
    *groups = (labels){.codes = NEW(arena, uint32_t, handle->coupling->spots)};
    TRY(arena_check(arena, error));
    return add_name(&groups->levels, arena, "all", error);
}

static llot_status count_cells(llot_store *handle, pseudobulk *job, arena *arena,
                               llot_error *error) {
    const deconvolution *found = &job->calls.found;
    SCOPED_ARENA(scratch, &handle->run.budget);
    uint32_t *held = NEW(&scratch, uint32_t, handle->coupling->spots);
    job->cells = arena_alloc(arena, job->groups.levels.count, job->types * sizeof(double));
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    const bool one_each = found->of_single_cells && found->sizes.mean == 0;
    if (!one_each)
        cell_numbers_find(handle, &job->calls, held);
    for (size_t spot = 0; spot < handle->coupling->spots; spot++) {
        const double cells = one_each ? found->evidence[spot].counts > 0 : held[spot];
        for (size_t type = 0; type < job->types; type++)
            job->cells[job->groups.codes[spot] * job->types + type] +=
                cells * found->proportions[spot * job->types + type];
    }
    return LLOT_OK;
}

static llot_status name_columns(const side *spots, arena *arena, names *columns,
                                llot_error *error) {
    static const char *const titles[FIRST_GENE] = {"cell_type", "group", "n_cells", "purity"};
    for (size_t column = 0; column < FIRST_GENE; column++)
        TRY(add_name(columns, arena, titles[column], error));
    for (size_t gene = 0; gene < spots->genes.count; gene++) {
        const char *name = name_at(&spots->genes, gene);
        for (size_t column = 0; column < FIRST_GENE; column++)
            if (strcmp(name, titles[column]) == 0)
                return FAIL(error, LLOT_ERROR_INPUT,
                            "%s: the gene '%s' would give the result two columns of that name\n"
                            "  remove or rename it, and fit again",
                            spots->path, name);
        TRY(add_name(columns, arena, name, error));
    }
    return LLOT_OK;
}

static llot_status begin_table(const side *spots, pseudobulk *job, arena *arena, llot_table *table,
                               llot_error *error) {
    TRY(name_columns(spots, arena, &job->columns, error));
    for (size_t row = 0; row < job->groups.levels.count * job->types; row++) {
        SCOPED_ARENA(scratch, arena->budget);
        const char *name =
            arena_printf(&scratch, "%s:%s", name_at(&job->groups.levels, row / job->types),
                         name_at(&job->calls.found.types.levels, row % job->types));
        TRY(arena_check(&scratch, error));
        TRY(add_name(&job->rows, arena, name, error));
    }
    bool *is_text = NEW(arena, bool, job->columns.count);
    job->numbers = NEW(arena, double, job->columns.count);
    job->texts = NEW(arena, const char *, job->columns.count);
    TRY(arena_check(arena, error));
    /* As text, the other numbers stay out of an AnnData's matrix of counts. */
    for (size_t column = 0; column < FIRST_GENE; column++)
        is_text[column] = true;
    const table_layout layout = {.row_title = "pseudobulk",
                                 .rows = &job->rows,
                                 .columns = &job->columns,
                                 .is_text = is_text,
                                 .precise = true};
    return table_begin(table, &layout, error);
}

/* All genes' counts. The design's rows sum to 1, so this is the sum of a row of `gram`. */
static double type_total(const double *gram, size_t types, size_t type) {
    double total = 0;
    for (size_t other = 0; other < types; other++)
        total += gram[type * types + other];
    return total;
}

/* The type's mean share of the spots where its counts lie. */
static double type_purity(const double *gram, size_t types, size_t type) {
    const double total = type_total(gram, types, type);
    return total > 0 ? gram[type * types + type] / total : 0;
}

/* Replaces a gene's right-hand side by whole counts with the same sum, which is that measured. */
static void split_gene(const nonnegative_solver *solver, const double *gram, double *side) {
    const size_t types = solver->size;
    double measured = 0, fitted = 0, reached = 0, given = 0;
    nonnegative_solve(solver, gram, side);
    for (size_t type = 0; type < types; type++) {
        measured += side[type];
        side[type] = solver->solution[type] * type_total(gram, types, type);
        fitted += side[type];
    }
    for (size_t type = 0; type < types && fitted > 0; type++) {
        reached += side[type];
        side[type] = round(reached / fitted * measured) - given;
        given += side[type];
    }
}

static llot_status split_genes(void *context, const task *task, llot_error *error) {
    (void)error;
    const pseudobulk *job = context;
    const size_t types = job->types, first = task->item * GENES_PER_TASK;
    for (size_t at = first; at < smaller(first + GENES_PER_TASK, job->sums.groups * job->genes);
         at++)
        split_gene(&job->solvers[task->worker], job->sums.gram + at / job->genes * types * types,
                   job->sums.sides + at * types);
    return LLOT_OK;
}

static llot_status split_counts(run *run, pseudobulk *job, arena *arena, llot_error *error) {
    const size_t workers = pipeline_workers(run, (job->types + 4) * job->types * sizeof(double), 0);
    job->solvers = NEW(arena, nonnegative_solver, workers);
    for (size_t worker = 0; worker < workers && job->solvers; worker++)
        job->solvers[worker] = nonnegative_solver_new(job->types, arena);
    TRY(arena_check(arena, error));
    const pass pass = {.phase = "splitting counts",
                       .unit = "genes",
                       .units_per_item = GENES_PER_TASK,
                       .items = blocks_of(job->sums.groups * job->genes, GENES_PER_TASK),
                       .workers = workers,
                       .context = job,
                       .map = split_genes};
    return pipeline_run(run, &pass, error);
}

static llot_status write_groups(llot_store *handle, pseudobulk *job, llot_table *table,
                                llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    TRY(count_sums_run(handle, &job->sums, &scratch, error));
    TRY(split_counts(&handle->run, job, &scratch, error));
    for (size_t at = 0; at < job->sums.groups * job->types; at++) {
        const size_t row = job->sums.first_group * job->types + at, type = at % job->types;
        const double *counts = job->sums.sides + (at - type) * job->genes + type;
        for (size_t gene = 0; gene < job->genes; gene++)
            job->numbers[FIRST_GENE + gene] = counts[gene * job->types];
        char cells[32], purity[32];
        (void)snprintf(cells, sizeof cells, "%.0f", job->cells[row]);
        /* Written by parts, since the caller's locale may have a decimal comma. */
        const long percent =
            lround(100 * type_purity(job->sums.gram + (at - type) * job->types, job->types, type));
        (void)snprintf(purity, sizeof purity, "%ld.%02ld", percent / 100, percent % 100);
        job->texts[CELL_TYPE] = name_at(&job->calls.found.types.levels, type);
        job->texts[GROUP] = name_at(&job->groups.levels, row / job->types);
        job->texts[CELLS] = cells;
        job->texts[PURITY] = purity;
        TRY(table_write(table, job->numbers, job->texts, error));
        TRY(handle_row_written(handle, row, job->rows.count, error));
    }
    return LLOT_OK;
}

llot_status llot_pseudobulk(llot_store *store, const llot_options *options, llot_table *table,
                            llot_error *error) {
    TRY(handle_require_coupling(store, error));
    const side *spots = &store->dataset.sides[SIDE_SPOTS];
    if (!spots->counts)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s holds fractions or negative values, and pseudobulk needs counts\n"
                    "  fit again on the raw counts; --spatial-layer picks them in an .h5ad file",
                    spots->path);
    SCOPED_ARENA(scratch, &store->run.budget);
    pseudobulk job = {.sources = {.dataset = &store->dataset, .found = &job.calls.found},
                      .genes = spots->genes.count};
    TRY(read_groups(store, option_text(options, OPTION_BY), &scratch, &job.groups, error));
    TRY(type_calls_make(store, options, &scratch, &job.calls, error));
    job.types = job.calls.found.types.levels.count;
    TRY(count_cells(store, &job, &scratch, error));
    if (job.calls.found.of_single_cells)
        TRY(spillover_estimate(store, &job.sources, error));
    if (job.sources.spillover > 0)
        run_note(&store->run, "crediting %.0f%% of each cell's counts to its neighbours' types",
                 100 * job.sources.spillover);
    TRY(begin_table(spots, &job, &scratch, table, error));

    /* Half of the spare memory is left for reading and writing. */
    const size_t groups = job.groups.levels.count;
    const size_t at_once = larger(
        budget_spare(&store->run.budget) / 2 / count_sums_bytes(&store->dataset, job.types), 1);
    for (size_t first = 0; first < groups; first += at_once) {
        job.sums = (count_sums){.width = job.types,
                                .design = count_sources_at,
                                .context = &job.sources,
                                .group_of = job.groups.codes,
                                .first_group = first,
                                .groups = smaller(at_once, groups - first)};
        TRY(write_groups(store, &job, table, error));
    }
    return table_finish(table, error);
}
