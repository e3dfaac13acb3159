/* Whether a fit's answers mean anything: held-out genes must beat chance, and the two sides must
 * agree on which genes go together. */
#ifndef LLOT_MODEL_VERDICT_H
#define LLOT_MODEL_VERDICT_H

#include "base/json.h"

struct held_gene;

typedef struct verdict_figures {
    double correlation, explained; /* Means over the held-out genes. */
    double coexpression;           /* See coexpression.h. */
} verdict_figures;

/* The record that fit/saved_fit.h describes, or NULL if memory runs out. */
json_t *verdict_make(const struct held_gene *genes, size_t count, verdict_figures figures);

/* Why a stored verdict failed and what to do, as static text; NULL if it passed or is NULL. */
const char *verdict_failure(const json_t *verdict);

#endif
