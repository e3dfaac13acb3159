/* Whether a fit's answers mean anything. */
#ifndef LLOT_MODEL_VERDICT_H
#define LLOT_MODEL_VERDICT_H

#include "base/json.h"

/* Why a stored verdict failed and what to do, as static text; NULL if it passed or is NULL. */
const char *verdict_failure(const json_t *verdict);

#endif
