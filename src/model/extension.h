/* Takes what was learned on samples to every cell and spot, in stages that can be resumed. */
#ifndef LLOT_MODEL_EXTENSION_H
#define LLOT_MODEL_EXTENSION_H

#include "base/settings.h"
#include "dataset/context.h"
#include "model/model.h"

size_t extension_bytes(const dataset *dataset, const settings *settings, size_t genes);

/* A model that is `kept` saves its progress, and gets its places and potentials too. Any other is
 * only to predict. */
LLOT_MUST_USE llot_status extend_model(context context, const settings *settings, model *model,
                                       bool kept, llot_error *error);

#endif
