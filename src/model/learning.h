/* The default model, step by step. docs/method.md has its mathematics, and tests/python/oracle.py
 * the same in NumPy. These steps learn from samples, at a cost that stops growing with the data:
 *
 *     groups.h      The cells are put into a few dozen groups.
 *     profiles.h    Each group gets a mean profile,
 *     platform.h    and that is corrected to what the spatial platform shows of it.
 *     mixture.h     A spot's counts then say how much of it each group makes up.
 *     states.h      Groups are cut into states. Entropic transport by likeness gives a second
 *                   opinion on a spot's groups, and splits each among its states.
 *     regression.h  A gene's loadings turn a spot's factors and states into its prediction.
 *     tuning.h      Held-out genes weigh counts against likeness, and stack the predictions.
 *
 * extension.h takes the result to every cell and spot, and adds two more:
 *
 *     places.h      Where a cell lives, given the spots' neighbourhoods.
 *     potentials.h  The coupling of single cells that gives each spot its groups' shares. */
#ifndef LLOT_MODEL_LEARNING_H
#define LLOT_MODEL_LEARNING_H

#include "base/settings.h"
#include "dataset/context.h"
#include "model/model.h"

/* The most that learning takes from the budget. */
size_t learning_bytes(const dataset *dataset, const settings *asked, size_t genes);

/* `sampled` says that the coupling will come from samples. The model is at MODEL_CELLS. */
LLOT_MUST_USE llot_status learn_model(context context, const settings *settings, gene_set genes,
                                      bool sampled, database *file, model **made,
                                      llot_error *error);

/* The verdict that the default would give on these genes, for a fit by another method. */
LLOT_MUST_USE llot_status learn_verdict(context context, const settings *settings, gene_set genes,
                                        json_t **verdict, llot_error *error);

#endif
