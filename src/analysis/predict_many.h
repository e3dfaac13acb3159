/* Predicts thousands of genes as a stream of rows. Smoothing commutes with the product of scores
 * and loadings, so the few hundred scores are smoothed once, and each block of rows is then one
 * matrix product on its way to the table. */
#ifndef LLOT_ANALYSIS_PREDICT_MANY_H
#define LLOT_ANALYSIS_PREDICT_MANY_H

#include "dataset/expression.h"
#include "query/lookup.h"

/* Whether there are enough values for that to pay, and the budget has room for their loadings. */
bool predict_many_suits(const llot_store *handle, size_t genes);

LLOT_MUST_USE llot_status predict_many(llot_store *handle, const llot_options *options,
                                       const selection *genes, const table_layout *layout,
                                       llot_table *table, llot_error *error);

#endif
