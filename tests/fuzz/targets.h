/* The fuzzers' entry points. Each writes its input to files in the working directory, reads them,
 * and aborts if a reader breaks its contract. It returns whether the input was accepted. */
#ifndef LLOT_TESTS_FUZZ_TARGETS_H
#define LLOT_TESTS_FUZZ_TARGETS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One file, plain or compressed, read as a matrix, as a frame and as a list of names. */
bool fuzz_table(const uint8_t *data, size_t size);

/* matrix.mtx, features.tsv, barcodes.tsv and tissue_positions.csv, separated by tildes. */
bool fuzz_folder(const uint8_t *data, size_t size);

#endif
