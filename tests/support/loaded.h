/* Small matrices read whole, and compressed files, for the tests of the formats. */
#ifndef LLOT_TESTS_LOADED_H
#define LLOT_TESTS_LOADED_H

#include "formats/matrix.h"
#include "support/testing.h"

typedef struct loaded {
    run run;
    arena arena;
    matrix_reader *reader;
    float *values; /* observations x genes. */
} loaded;

/* Replaces what `matrix` holds; start it as zeros. */
llot_status load(loaded *matrix, matrix_request request, llot_error *error);
void unload(loaded *matrix);

/* Such as "a b | g1 g2 | 1 0; 0 2": the observations, the genes and the values by observation.
 * Valid until `matrix` changes. */
const char *spelled_out(loaded *matrix);

/* Whether one of the reader's guesses contains `text`. */
bool guessed(const loaded *matrix, const char *text);

/* Each appends one gzip member or Zstandard frame to a file. */
void append_gzip(const char *path, const void *bytes, size_t size);
void append_zstd(const char *path, const void *bytes, size_t size);

#endif
