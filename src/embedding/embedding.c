#include "embedding/embedding.h"

#include "embedding/components.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

void embedding_allocate(embedding *embedding, arena *arena) {
    const size_t genes = embedding->genes.count;
    embedding->centre = NEW(arena, float, 4 * genes);
    if (!embedding->centre)
        return;
    embedding->per_spread = embedding->centre + genes;
    embedding->scale = embedding->centre + 2 * genes;
    embedding->offset = embedding->centre + 3 * genes;
}

/* tanh(z / 2) = 1 - 2 / (exp(z) + 1), on `rows` runs of PANEL_WIDTH values. */
static void squash(const kernels *kernels, float *values, size_t rows) {
    static const float zeros[PANEL_WIDTH] = {0};
    for (size_t row = 0; row < rows; row++, values += PANEL_WIDTH) {
        kernels->exponentiate(values, 1, zeros, zeros, values);
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            values[j] = 1 - 2 / (values[j] + 1);
    }
}

void embedding_features(const embedding *embedding, float *restrict values) {
    const size_t genes = embedding->genes.count;
    for (float *row = values; row < values + PANEL_WIDTH * genes; row += genes)
        for (size_t k = 0; k < genes; k++)
            row[k] = (row[k] - embedding->centre[k]) * embedding->per_spread[k];
    if (embedding->squash)
        squash(embedding->kernels, values, genes);
    for (float *row = values; row < values + PANEL_WIDTH * genes; row += genes)
        for (size_t k = 0; k < genes; k++)
            row[k] = row[k] * embedding->scale[k] + embedding->offset[k];
}

void embedding_apply(const embedding *embedding, float *values, float *factors, float *lengths) {
    const int genes = (int)embedding->genes.count, rank = (int)embedding->rank;
    embedding_features(embedding, values);
    if (embedding->basis)
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, PANEL_WIDTH, rank, genes, 1, values,
                    genes, embedding->basis, genes, 0, factors, rank);
    else
        memcpy(factors, values, PANEL_WIDTH * embedding->rank * sizeof *factors);
    for (size_t i = 0; i < PANEL_WIDTH; i++, values += genes, factors += rank) {
        if (embedding->unit_length)
            cblas_sscal(rank, 1 / sqrtf(cblas_sdot(rank, factors, 1, factors, 1) + 1e-30F), factors,
                        1);
        if (lengths)
            lengths[i] = embedding->unit_length ? 1 : cblas_sdot(genes, values, 1, values, 1);
    }
}

/* The mean and the variance of each feature over the sample, under any weights in the tissue. */
static llot_status measure_features(const embedding *embedding, const sample *sample, arena *arena,
                                    double **means, double **variances, llot_error *error) {
    const size_t genes = embedding->genes.count;
    float *values = NEW(arena, float, PANEL_WIDTH *genes);
    double *shares = NEW(arena, double, sample->count);
    double *sums = *means = NEW(arena, double, genes),
           *squares = *variances = NEW(arena, double, genes);
    TRY(arena_check(arena, error));
    sample_shares(sample, shares);
    for (size_t block = 0; block < blocks_of(sample->count, PANEL_WIDTH); block++) {
        const size_t rows = sample_block(sample, sample->count, block, embedding->genes, values);
        embedding_features(embedding, values);
        for (size_t i = 0; i < rows; i++) {
            const float *row = values + i * genes;
            const double share =
                sample->tissue ? shares[block * PANEL_WIDTH + i] : 1 / (double)sample->count;
            for (size_t k = 0; k < genes; k++) {
                sums[k] += share * row[k];
                squares[k] += share * row[k] * row[k];
            }
        }
    }
    for (size_t k = 0; k < genes; k++)
        squares[k] -= sums[k] * sums[k];
    return LLOT_OK;
}

llot_status embedding_standardize(embedding *embedding, const dataset *dataset, side_id side,
                                  const sample *sample, budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const gene_set genes = embedding->genes;
    double *mean, *variance;
    for (size_t k = 0; k < genes.count; k++) {
        embedding->centre[k] = (float)gene_mean(dataset, side, genes.shared[k]);
        embedding->per_spread[k] =
            (float)fmin(1 / gene_spread(dataset, side, genes.shared[k]), 1e30);
        embedding->scale[k] = 1;
        embedding->offset[k] = 0;
    }
    if (sample->tissue) {
        struct embedding linear = *embedding;
        linear.squash = false;
        TRY(measure_features(&linear, sample, &scratch, &mean, &variance, error));
        for (size_t k = 0; k < genes.count; k++) {
            embedding->centre[k] += (float)(mean[k] / embedding->per_spread[k]);
            embedding->per_spread[k] /= (float)sqrt(fmax(variance[k], LEAST_TISSUE_VARIANCE));
        }
    }
    if (!embedding->squash)
        return LLOT_OK;
    TRY(measure_features(embedding, sample, &scratch, &mean, &variance, error));
    for (size_t k = 0; k < genes.count; k++) {
        /* A rare gene that the sample missed counts as though it had been seen about once. */
        const double spread = sqrt(fmax(variance[k], 0.5 / SAMPLE_LIMIT));
        embedding->scale[k] = (float)(1 / spread);
        embedding->offset[k] = (float)(-mean[k] / spread);
    }
    return LLOT_OK;
}

typedef struct learning {
    embedding *embedding;
    const sample *sample;
    bool whiten;
    budget *budget;
    float *values, *covariance, *variances;
    double *shares;
} learning;

static llot_status learn_basis(void *context, const task *task, llot_error *error) {
    (void)task;
    const learning *job = context;
    const embedding *target = job->embedding;
    const size_t genes = target->genes.count, count = job->sample->count;
    for (size_t block = 0; block < blocks_of(count, PANEL_WIDTH); block++) {
        const size_t rows = sample_block(job->sample, count, block, target->genes, job->values);
        embedding_features(target, job->values);
        for (size_t i = 0; job->sample->tissue && i < rows; i++)
            cblas_sscal((int)genes,
                        (float)sqrt(job->shares[block * PANEL_WIDTH + i] * (double)count),
                        job->values + i * genes, 1);
        cblas_ssyrk(CblasRowMajor, CblasLower, CblasTrans, (int)genes, (int)rows, 1 / (float)count,
                    job->values, (int)genes, 1, job->covariance, (int)genes);
    }
    const float ridge =
        cblas_sasum((int)genes, job->covariance, (int)genes + 1) / (float)genes + 1e-30F;
    TRY(principal_directions(job->budget, job->covariance, genes, target->rank, target->basis,
                             job->variances, error));
    for (size_t k = 0; job->whiten && k < target->rank; k++)
        cblas_sscal((int)genes, 1 / sqrtf(job->variances[k] + ridge), target->basis + k * genes, 1);
    return LLOT_OK;
}

llot_status embedding_learn_basis(run *run, embedding *embedding, const sample *sample, bool whiten,
                                  llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t genes = embedding->genes.count;
    learning job = {embedding,
                    sample,
                    whiten,
                    &run->budget,
                    NEW(&scratch, float, PANEL_WIDTH *genes),
                    NEW(&scratch, float, genes *genes),
                    NEW(&scratch, float, embedding->rank),
                    NEW(&scratch, double, sample->count)};
    TRY(arena_check(&scratch, error));
    sample_shares(sample, job.shares);
    return pipeline_once(run, NULL, learn_basis, &job, error);
}

typedef struct spot_embedding {
    const embedding *embedding;
    const uint32_t *row_of_spot;
    float *factors, *lengths;
} spot_embedding;

static void embed_block(void *context, const scan_block *block) {
    const spot_embedding *job = context;
    const size_t rank = job->embedding->rank;
    float lengths[PANEL_WIDTH], *factors = block->result;
    embedding_apply(job->embedding, block->values, factors, lengths);
    for (size_t i = 0; i < block->rows; i++) {
        const size_t row = job->row_of_spot[block->first + i];
        memcpy(job->factors + row * rank, factors + i * rank, rank * sizeof *factors);
        if (job->lengths)
            job->lengths[row] = lengths[i];
    }
}

llot_status embed_spots(run *run, const dataset *dataset, const embedding *embedding,
                        scan_cache *cache, float *factors, float *lengths, llot_error *error) {
    spot_embedding job = {embedding, dataset->row_of_spot, factors, lengths};
    const scan scan = {.dataset = dataset,
                       .side = SIDE_SPOTS,
                       .genes = embedding->genes,
                       .cache = cache,
                       .result_bytes = PANEL_WIDTH * embedding->rank * sizeof(float),
                       .context = &job,
                       .map = embed_block};
    return scan_run(run, &scan, error);
}

llot_status embed_sample(const embedding *embedding, const sample *sample, arena *arena,
                         float **factors, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const size_t blocks = blocks_of(sample->count, PANEL_WIDTH),
                 each = PANEL_WIDTH * embedding->rank;
    float *values = NEW(&scratch, float, PANEL_WIDTH * embedding->genes.count);
    *factors = NEW(arena, float, blocks *each);
    TRY(arena_check(&scratch, error));
    TRY(arena_check(arena, error));
    for (size_t block = 0; block < blocks; block++) {
        sample_block(sample, sample->count, block, embedding->genes, values);
        embedding_apply(embedding, values, *factors + block * each, NULL);
    }
    return LLOT_OK;
}
