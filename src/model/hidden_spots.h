/* Chooses the weights of places.h: some of the section's own spots are hidden, and found again as
 * if they were cells. Of the weights under which the region that holds 90 % of a hidden spot's
 * probability does hold its place about that often, those win that gain the most bits. */
#ifndef LLOT_MODEL_HIDDEN_SPOTS_H
#define LLOT_MODEL_HIDDEN_SPOTS_H

#include "model/places.h"

size_t places_learn_bytes(const dataset *dataset, size_t rank, size_t groups);

/* Sets the model's places, and adds their held-out score to its report. */
LLOT_MUST_USE llot_status places_learn(run *run, model *model, const section_profiles *section,
                                       uint64_t seed, llot_error *error);

#endif
