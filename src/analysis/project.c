/* New cells are imported into a scratch store, and then placed a panel at a time with the fit's
 * platform map and spot potentials. */
#include "llot/analysis.h"

#include "analysis/placement.h"
#include "base/scratch.h"
#include "import/import.h"

/* With less than this part of the fit's genes, a cell's place would say little about the cell. */
#define LEAST_GENE_SHARE 4

typedef struct projection {
    placement placement;
    double uniform; /* The share of the uniform start that counts. */
    dataset fresh;
    size_t gene_count; /* Of the fit. */
    float *means;      /* For each of them, in the fitted cells. */
    /* Those that the new file has: their index there, and among the fit's genes. */
    size_t found;
    uint32_t *in_file, *in_fit;
    const char *first_missing;
    expression_reader **readers; /* For each worker. */
    float *buffers;              /* For each worker, buffer_size floats. */
} projection;

static size_t buffer_size(const projection *projection) {
    return PANEL_WIDTH * (projection->gene_count + projection->found);
}

static llot_status match_genes(projection *projection, const coupling *coupling,
                               const uint32_t *gene_of, arena *arena, llot_error *error) {
    const dataset *fitted = coupling->dataset;
    const size_t count = projection->gene_count = coupling->gene_count;
    projection->means = NEW(arena, float, count);
    projection->in_file = NEW(arena, uint32_t, count);
    projection->in_fit = NEW(arena, uint32_t, count);
    TRY(arena_check(arena, error));
    for (size_t k = 0; k < count; k++) {
        const uint32_t gene = fitted->shared[SIDE_CELLS][coupling->genes[k]];
        projection->means[k] = (float)fitted->sides[SIDE_CELLS].mean[gene];
        if (gene_of[gene] != UINT32_MAX) {
            projection->in_file[projection->found] = gene_of[gene];
            projection->in_fit[projection->found++] = (uint32_t)k;
        } else if (!projection->first_missing) {
            projection->first_missing = name_at(&fitted->sides[SIDE_CELLS].genes, gene);
        }
    }
    return LLOT_OK;
}

static llot_status judge_genes(const projection *projection, const run *run, const char *path,
                               llot_error *error) {
    const size_t found = projection->found, count = projection->gene_count;
    if (found * LEAST_GENE_SHARE < count)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has only %zu of the %zu genes that the fit used, and needs %zu\n"
                    "  it lacks %s, for one\n"
                    "  pass --cells-gene-column if it names genes otherwise, or fit it afresh",
                    path, found, count, blocks_of(count, LEAST_GENE_SHARE),
                    projection->first_missing);
    if (found < count)
        run_warn(run,
                 "%s lacks %zu of the %zu genes that the fit used, such as %s; they take the "
                 "fitted cells' mean",
                 path, count - found, count, projection->first_missing);
    return LLOT_OK;
}

static llot_status project_panel(const cell_rows *job, const task *task, size_t index, double *rows,
                                 llot_error *error) {
    const projection *projection = job->context;
    float *profiles = projection->buffers + task->worker * buffer_size(projection);
    float *read = profiles + PANEL_WIDTH * projection->gene_count;
    TRY(expression_read(projection->readers[task->worker], index, read, error));
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        float *profile = profiles + j * projection->gene_count;
        memcpy(profile, projection->means, projection->gene_count * sizeof *profile);
        for (size_t k = 0; k < projection->found; k++)
            profile[projection->in_fit[k]] = read[j * projection->found + k];
    }
    panel_place(sweep_panel(&job->sweep, task), profiles);
    const column_terms terms =
        density_terms(block_length(job->cells->count, PANEL_WIDTH, index), projection->uniform);
    placement_fill(&projection->placement, job, task, &terms, index, rows);
    return LLOT_OK;
}

static llot_status equip_workers(projection *projection, size_t workers, arena *arena,
                                 llot_error *error) {
    projection->readers = NEW(arena, expression_reader *, workers);
    projection->buffers = arena_alloc(arena, workers, buffer_size(projection) * sizeof(float));
    TRY(arena_check(arena, error));
    for (size_t w = 0; w < workers; w++)
        TRY(expression_reader_new(&projection->fresh, SIDE_CELLS, projection->in_file,
                                  projection->found, SCALE_NORMALIZED, arena,
                                  &projection->readers[w], error));
    return LLOT_OK;
}

static llot_status project_through(llot_store *handle, store *imported, const llot_options *options,
                                   llot_table *table, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const bool keep_uniform = option_switch(options, OPTION_KEEP_UNIFORM);
    projection projection = {.uniform = keep_uniform ? handle->coupling->uniform : 0};
    uint32_t *gene_of;
    TRY(import_new_cells(&handle->run, imported, options, &handle->dataset, &scratch,
                         &projection.fresh, &gene_of, error));
    TRY(match_genes(&projection, handle->coupling, gene_of, &scratch, error));
    TRY(judge_genes(&projection, &handle->run, option_text(options, OPTION_CELLS), error));
    cell_rows job = {
        .sweep = {.phase = "projecting",
                  .other_bytes = expression_reader_bytes(&projection.fresh, SIDE_CELLS) +
                                 buffer_size(&projection) * sizeof(float)},
        .cells = &projection.fresh.sides[SIDE_CELLS].names,
        .fill = project_panel,
        .context = &projection,
    };
    TRY(placement_init(&projection.placement, handle, options, &scratch, &job, error));
    TRY(cell_rows_prepare(&job, handle, &scratch, error));
    TRY(equip_workers(&projection, job.sweep.workers, &scratch, error));
    return cell_rows_write(&job, table, error);
}

llot_status llot_project(llot_store *store, const llot_options *options, llot_table *table,
                         llot_error *error) {
    if (!option_given(options, OPTION_CELLS))
        return FAIL(error, LLOT_ERROR_USAGE, "project needs --cells: the file of the new cells");
    TRY(handle_require_coupling(store, error));
    if (!coupling_has_groups(store->coupling))
        TRY(parts_read_factors(store->coupling->parts, error));
    SCOPED_SCRATCH_DIRECTORY(directory);
    TRY(scratch_directory_make(&directory, options, error));
    SCOPED_STORE(imported);
    TRY(store_open(directory.path, DATABASE_CREATE, &imported, error));
    return project_through(store, imported, options, table, error);
}
