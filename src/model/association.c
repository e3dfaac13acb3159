#include "model/association.h"

#include "dataset/expression.h"
#include "model/constants.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A column with less than this share of its squares left is a mix of those before it. */
#define DEPENDENT 1e-6

/* Values that come as log(1 + x / depth) still show the depth: the least is that of one count. */
static double depth_in_logarithms(const float *values, size_t genes) {
    float least = INFINITY;
    for (size_t g = 0; g < genes; g++)
        least = values[g] > 0 && values[g] < least ? values[g] : least;
    return -log(expm1((double)least));
}

double *sample_depths(const side *side, const sample *rows, arena *arena) {
    double *depths = NEW(arena, double, rows->count), mean = 0, squares = 0, known = 1e-9;
    if (!depths)
        return NULL;
    const size_t genes = rows->genes.count;
    for (size_t j = 0; j < rows->count; j++) {
        const size_t row = j * rows->step;
        if (side->smallest < 0)
            depths[j] = rows->total[row];
        else if (side->target_total == 0 && holds_logarithms(side))
            depths[j] = depth_in_logarithms(rows->values + row * genes, genes);
        else
            depths[j] = log1p(rows->total[row]);
        known += isfinite(depths[j]) ? 1 : 0;
        mean += isfinite(depths[j]) ? depths[j] : 0;
    }
    mean /= known;
    for (size_t j = 0; j < rows->count; j++) {
        depths[j] = isfinite(depths[j]) ? depths[j] - mean : 0;
        squares += depths[j] * depths[j] / known;
    }
    const double per_spread = squares > 1e-10 * mean * mean ? 1 / sqrt(squares) : 0;
    for (size_t j = 0; j < rows->count; j++)
        depths[j] *= per_spread;
    return depths;
}

static void load_row(const association *test, const double *depth, const float *slopes) {
    memcpy(test->work, depth, DEPTH_TERMS * sizeof *depth);
    for (size_t k = 0; k < test->rank; k++)
        test->work[DEPTH_TERMS + k] = slopes[k];
}

/* In place, on the lower triangle. A dependent column becomes zeros. */
static void factorize(double *matrix, size_t size) {
    for (size_t a = 0; a < size; a++) {
        double *row = matrix + a * size;
        for (size_t b = 0; b <= a; b++) {
            const double *above = matrix + b * size;
            double left = row[b];
            for (size_t c = 0; c < b; c++)
                left -= row[c] * above[c];
            if (b < a)
                row[b] = above[b] > 0 ? left / above[b] : 0;
            else
                row[a] = left > DEPENDENT * row[a] ? sqrt(left) : 0;
        }
    }
}

/* Takes `work` to the orthonormal basis, where its part before `first` is already, and gives each
 * test's sum of squares. */
static void project(const association *test, size_t first, double squares[static NESTED_TESTS]) {
    const size_t size = DEPTH_TERMS + test->rank;
    double *values = test->work;
    for (size_t a = first; a < size; a++) {
        const double *row = test->cholesky + a * size;
        double left = values[a];
        for (size_t b = 0; b < a; b++)
            left -= row[b] * values[b];
        values[a] = row[a] > 0 ? left / row[a] : 0;
    }
    for (size_t t = 0; t < NESTED_TESTS; t++) {
        squares[t] = 0;
        for (size_t a = DEPTH_TERMS; a < DEPTH_TERMS + test->factors[t]; a++)
            squares[t] += values[a] * values[a];
    }
}

llot_status association_prepare(const float *slopes, const double *depths, size_t cells,
                                size_t rank, arena *arena, association *test, llot_error *error) {
    const size_t size = DEPTH_TERMS + rank;
    *test = (association){
        rank, NEW(arena, cell_terms, cells), NEW(arena, double, size *size),
        NEW(arena, double, size),
        .factors = {smaller(FEW_FACTORS, rank), smaller(FEW_FACTORS * FEW_FACTORS, rank), rank}};
    TRY(arena_check(arena, error));
    for (size_t j = 0; j < cells; j++) {
        depth_terms(depths[j], test->cells[j].depth);
        load_row(test, test->cells[j].depth, slopes + j * rank);
        for (size_t a = 0; a < size; a++)
            for (size_t b = 0; b <= a; b++)
                test->cholesky[a * size + b] += test->work[a] * test->work[b];
    }
    factorize(test->cholesky, size);
    for (size_t t = 0; t < NESTED_TESTS; t++)
        for (size_t a = DEPTH_TERMS; a < DEPTH_TERMS + test->factors[t]; a++)
            test->freedom[t] += test->cholesky[a * size + a] > 0;
    for (size_t j = 0; j < cells; j++) {
        cell_terms *cell = &test->cells[j];
        load_row(test, cell->depth, slopes + j * rank);
        project(test, 0, cell->leverage);
        memcpy(cell->depth, test->work, sizeof cell->depth);
        for (size_t t = 0; t < NESTED_TESTS; t++)
            for (size_t a = 0; a < DEPTH_TERMS; a++)
                for (size_t b = 0; b < DEPTH_TERMS; b++)
                    test->levered[t][a][b] += cell->leverage[t] * cell->depth[a] * cell->depth[b];
    }
    return LLOT_OK;
}

/* The upper tail, by the finite series that whole degrees of freedom have. */
static double chi_squared_above(double statistic, size_t freedom) {
    const double x = statistic / 2, root_pi = 1.7724538509055160;
    const bool odd = freedom % 2 == 1;
    double tail = odd ? erfc(sqrt(x)) : 0, log_term = odd ? log(2 * sqrt(x) / root_pi) - x : -x;
    for (size_t k = 1; k <= freedom / 2; k++) {
        tail += exp(log_term);
        log_term += log(x / ((double)k + (odd ? 0.5 : 0)));
    }
    return tail;
}

double association_p_value(const association *test, const gene_moments *gene, const float *slopes) {
    double explained[NESTED_TESTS], least = 1;
    load_row(test, gene->depth, slopes);
    project(test, DEPTH_TERMS, explained);
    for (size_t t = 0; t < NESTED_TESTS; t++) {
        double noise = gene->squares[t];
        for (size_t a = 0; a < DEPTH_TERMS; a++) {
            noise -= 2 * gene->depth[a] * gene->levered[t][a];
            for (size_t b = 0; b < DEPTH_TERMS; b++)
                noise += gene->depth[a] * test->levered[t][a][b] * gene->depth[b];
        }
        if (noise > DEPENDENT * gene->squares[t] && explained[t] > 0)
            least = fmin(least, chi_squared_above((double)test->freedom[t] * explained[t] / noise,
                                                  test->freedom[t]));
    }
    return fmin(NESTED_TESTS * least, 1);
}

llot_status association_of_sample(const dataset *dataset, const sample *cells, const float *slopes,
                                  size_t rank, size_t first, size_t stride, budget *budget,
                                  gene_evidence *evidence, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    association test;
    float *sums = NEW(&scratch, float, rank);
    const double *depths = sample_depths(&dataset->sides[SIDE_CELLS], cells, &scratch);
    TRY(association_prepare(slopes, depths, cells->count, rank, &scratch, &test, error));
    for (size_t g = first; g < cells->genes.count; g += stride) {
        gene_moments moments = {0};
        memset(sums, 0, rank * sizeof *sums);
        for (size_t j = 0; j < cells->count; j++) {
            const float value = cells->values[j * cells->step * cells->genes.count + g];
            if (value == 0)
                continue;
            association_add(&test.cells[j], value, &moments);
            for (size_t k = 0; k < rank; k++)
                sums[k] += value * slopes[j * rank + k];
        }
        evidence[dataset->shared[SIDE_CELLS][cells->genes.shared[g]]].p_value =
            association_p_value(&test, &moments, sums);
    }
    return LLOT_OK;
}

typedef struct ranked_gene {
    double p_value;
    size_t gene;
} ranked_gene;

static int by_p_value(const void *first, const void *second) {
    const double a = ((const ranked_gene *)first)->p_value,
                 b = ((const ranked_gene *)second)->p_value;
    return (a > b) - (a < b);
}

llot_status evidence_adjust(gene_evidence *evidence, const double *spread, size_t genes,
                            budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    ranked_gene *ranked = NEW(&scratch, ranked_gene, genes);
    TRY(arena_check(&scratch, error));
    size_t count = 0;
    for (size_t g = 0; g < genes; g++) {
        evidence[g].q_value = evidence[g].p_value;
        if (spread[g] > 0 && !isnan(evidence[g].p_value))
            ranked[count++] = (ranked_gene){evidence[g].p_value, g};
    }
    qsort(ranked, count, sizeof *ranked, by_p_value);
    double least = 1;
    for (size_t rank = count; rank > 0; rank--) {
        least = fmin(least, ranked[rank - 1].p_value * (double)count / (double)rank);
        evidence[ranked[rank - 1].gene].q_value = least;
    }
    return LLOT_OK;
}

float evidence_weight(double p_value) {
    if (!(p_value > 0))
        return 1;
    const double e = exp(1), against = p_value < 1 / e ? -e * p_value * log(p_value) : 1;
    return (float)(1 / (1 + NOISE_ODDS * against));
}
