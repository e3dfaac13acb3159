/* Values over the spots that come straight from the coupling. Results are the caller's arrays,
 * with one row for each spot in INPUT order. Call handle_require_coupling first. Unless
 * `keep_uniform` is set, what remains of the paper method's uniform start is left out. With
 * `by_states`, as always in a large fit, the model's cell states stand for their cells. */
#ifndef LLOT_ANALYSIS_MAPS_H
#define LLOT_ANALYSIS_MAPS_H

#include "query/handle.h"

/* Spots x types, alone here in STORE order: each spot's mean of the types' indicators. One pass. */
LLOT_MUST_USE llot_status map_type_masses(llot_store *handle, const labels *types,
                                          bool keep_uniform, bool by_states, float *masses,
                                          llot_error *error);

/* Spots x types: each type's share of a spot's cells, with the uniform start. Each row sums to 1.
 * One pass. */
LLOT_MUST_USE llot_status map_type_proportions(llot_store *handle, const labels *types,
                                               bool by_states, float *proportions,
                                               llot_error *error);

/* Spots x types: the probability that a cell of the type sits at the spot. Each column sums to 1,
 * or is all zero if the type's cells have no weight. One pass. */
LLOT_MUST_USE llot_status map_type_places(llot_store *handle, const labels *types,
                                          bool keep_uniform, bool exact, float *probabilities,
                                          llot_error *error);

/* The probability that one cell sits at each spot, summing to 1. Reads one panel. */
LLOT_MUST_USE llot_status map_cell(llot_store *handle, size_t cell, bool keep_uniform,
                                   float *probabilities, llot_error *error);

/* Writes spots x columns `values`, as the functions above give them, as a whole table. */
LLOT_MUST_USE llot_status map_write(llot_store *handle, const names *columns, const float *values,
                                    llot_table *table, llot_error *error);

#endif
