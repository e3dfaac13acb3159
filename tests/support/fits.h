/* Small simulated fits, made and read through the public API in the working directory. */
#ifndef LLOT_TESTS_FITS_H
#define LLOT_TESTS_FITS_H

#include "llot/llot.h"

/* Writes the folder "tissue". */
void simulate_tissue(const char *spots, const char *cells, const char *genes);

/* Options for "tissue", then each of `words`, which are "name=value" with spaces between. */
llot_options *fit_options(const char *words);

/* Fits afresh into `path`, and asserts success. */
void fit_tissue(const char *path, const char *words);

/* A whole coupling. `values` is to be freed. */
typedef struct dense {
    size_t spots, cells;
    float *values;
    bool finished;
} dense;

llot_status try_read_dense(const char *path, dense *coupling, llot_error *error);
dense read_dense(const char *path);

/* The L1 distance from the coupling in `path`. */
double distance_to_store(const dense *wanted, const char *path);

void remove_store(const char *path);

#endif
