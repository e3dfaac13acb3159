/* The coupling of single cells that gives each spot its groups' shares:
 *
 *     Pi[i][j] = a[i] exp(u[i].w[j] / lambda1 + potential[i][j's group]) * a scale for cell j.
 *
 * That is one entropic transport for each group, between its cells and the spots weighed by their
 * shares of it. Each is solved on samples, and every spot then gets its potential against the
 * sampled cells. Cells need no scale stored, since each column is normalized as it is read. So
 * every entry is defined and the cells' marginal holds. A fit that is not sampled goes on to
 * balance the spots over all pairs; one that is estimates their error instead. */
#ifndef LLOT_MODEL_POTENTIALS_H
#define LLOT_MODEL_POTENTIALS_H

#include "base/settings.h"
#include "model/model.h"

/* The cells that each spot is balanced against. */
size_t sampled_cells(const dataset *dataset, const settings *settings);

size_t potentials_bytes(const dataset *dataset, const settings *settings, size_t rank);

/* Stores them. For a sampled fit, it adds the estimate of their error to the model's report. */
LLOT_MUST_USE llot_status potentials_solve(run *run, model *model, const settings *settings,
                                           saver saver, llot_error *error);

/* Fills spots x (rank + groups) `factors` and each spot's `bias`, in store order, on the calling
 * thread. With a cell's factors from model_embed_cells, the product over lambda1 plus the bias is
 * the exponent above. */
LLOT_MUST_USE llot_status potentials_read(const model *model, float *factors, float *bias,
                                          llot_error *error);

#endif
