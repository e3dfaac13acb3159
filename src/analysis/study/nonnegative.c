/* Block principal pivoting: solve for the free unknowns, then exchange all that break the
 * conditions for a minimum. Once that stops helping, only the last is exchanged (Murty's rule),
 * which cannot cycle. */
#include "analysis/study/nonnegative.h"

#include <cblas.h> /* In the wheel, it also gives LAPACK's names their prefix. */
#include <math.h>
#include <string.h>

/* Added to the diagonal in proportion, so that two identical columns share their part. */
#define JITTER 1e-9
#define SPARE_EXCHANGES 3
/* Rounding could cycle where exact arithmetic cannot. */
#define MOST_ROUNDS_PER_UNKNOWN 10

void dposv_(const char *uplo, const int *n, const int *nrhs, double *a, const int *lda, double *b,
            const int *ldb, int *info, size_t uplo_length);

bool solve_symmetric(double *gram, size_t size, double *sides, size_t count) {
    const int n = (int)size, columns = (int)count;
    int failed = 0;
    for (size_t k = 0; k < size; k++)
        gram[k * size + k] *= 1 + JITTER;
    if (size > 0)
        dposv_("L", &n, &columns, gram, &n, sides, &n, &failed, 1);
    return failed == 0;
}

nonnegative_solver nonnegative_solver_new(size_t size, arena *arena) {
    return (nonnegative_solver){.size = size,
                                .solution = NEW(arena, double, size),
                                .matrix = arena_alloc(arena, size, size * sizeof(double)),
                                .side = NEW(arena, double, size),
                                .chosen = NEW(arena, size_t, size),
                                .is_free = NEW(arena, bool, size)};
}

static bool solve_free(const nonnegative_solver *solver, const double *gram, const double *side) {
    size_t count = 0;
    for (size_t k = 0; k < solver->size; k++)
        if (solver->is_free[k])
            solver->chosen[count++] = k;
    for (size_t i = 0; i < count; i++) {
        solver->side[i] = side[solver->chosen[i]];
        for (size_t j = 0; j < count; j++)
            solver->matrix[i * count + j] =
                gram[solver->chosen[i] * solver->size + solver->chosen[j]];
    }
    if (!solve_symmetric(solver->matrix, count, solver->side, 1))
        return false;
    memset(solver->solution, 0, solver->size * sizeof(double));
    for (size_t i = 0; i < count; i++)
        solver->solution[solver->chosen[i]] = solver->side[i];
    return true;
}

/* Lists in `chosen` the free unknowns that are negative, and the others that ought to rise. */
static size_t list_breaches(const nonnegative_solver *solver, const double *gram,
                            const double *side) {
    size_t count = 0;
    for (size_t k = 0; k < solver->size; k++) {
        double fitted = 0;
        for (size_t j = 0; j < solver->size && !solver->is_free[k]; j++)
            fitted += gram[k * solver->size + j] * solver->solution[j];
        if (solver->is_free[k] ? solver->solution[k] < 0 : fitted < side[k] * (1 - JITTER))
            solver->chosen[count++] = k;
    }
    return count;
}

void nonnegative_solve(const nonnegative_solver *solver, const double *gram, const double *side) {
    const size_t size = solver->size;
    for (size_t k = 0; k < size; k++) {
        solver->is_free[k] = side[k] > 0;
        solver->solution[k] = side[k] > 0 ? side[k] / gram[k * size + k] : 0;
    }
    size_t fewest = size + 1, stalls = 0;
    for (size_t round = 0; round < MOST_ROUNDS_PER_UNKNOWN * size; round++) {
        const size_t count = solve_free(solver, gram, side) ? list_breaches(solver, gram, side) : 0;
        if (count == 0)
            break;
        stalls = count < fewest ? 0 : stalls + 1;
        fewest = count < fewest ? count : fewest;
        for (size_t at = stalls > SPARE_EXCHANGES ? count - 1 : 0; at < count; at++)
            solver->is_free[solver->chosen[at]] = !solver->is_free[solver->chosen[at]];
    }
    for (size_t k = 0; k < size; k++)
        solver->solution[k] = fmax(solver->solution[k], 0);
}
