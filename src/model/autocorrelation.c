#include "model/autocorrelation.h"

#include <math.h>

#define SIGNIFICANT 3.09 /* Standard errors, for a one-sided p of 0.001. */

llot_status neighbours_are_alike(const sample *spots, const graph *edges, budget *budget,
                                 bool *alike, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const size_t genes = spots->genes.count, count = spots->count;
    double *means = NEW(&scratch, double, genes), *variances = NEW(&scratch, double, genes),
           *own = NEW(&scratch, double, genes);
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < count; i++)
        for (size_t g = 0; g < genes; g++)
            means[g] += spots->values[i * genes + g];
    for (size_t g = 0; g < genes; g++)
        means[g] /= (double)count;
    for (size_t i = 0; i < count; i++)
        for (size_t g = 0; g < genes; g++)
            variances[g] += pow(spots->values[i * genes + g] - means[g], 2);
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t g = 0; g < genes; g++)
            own[g] =
                variances[g] > 0 ? (spots->values[i * genes + g] - means[g]) / variances[g] : 0;
        for (size_t edge = edges->starts[i]; edge < edges->starts[i + 1]; edge++) {
            if (edges->neighbours[edge] < i)
                continue;
            const float *other = spots->values + edges->neighbours[edge] * genes;
            double product = 0;
            for (size_t g = 0; g < genes; g++)
                product += own[g] * (other[g] - means[g]);
            sum += product;
            squares += product * product;
        }
    }
    *alike = sum > SIGNIFICANT * sqrt(squares);
    return LLOT_OK;
}
