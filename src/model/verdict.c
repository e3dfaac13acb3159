#include "model/verdict.h"

#include "model/constants.h"
#include "model/held_out.h"

#include <math.h>

/* Standard errors above chance. Few genes cannot reach many, so they need fewer. */
#define CONVINCING 3.5
#define CONVINCING_PER_ROOT_GENE 0.6

json_t *verdict_make(const held_gene *genes, size_t count, verdict_figures figures) {
    double own = 0, others = 0, squares = 0, pairs = 1e-9;
    for (const held_gene *gene = genes; gene < genes + count; gene++) {
        own += gene->own / (double)count;
        others += gene->others;
        squares += gene->other_squares;
        pairs += gene->other_count;
    }
    const double spread = sqrt(fmax(squares / pairs - pow(others / pairs, 2), 0));
    const double chance = fmax(others / pairs, 0), root = sqrt((double)count);
    const double needed = fmin(CONVINCING, CONVINCING_PER_ROOT_GENE * root);
    const bool beats_chance =
        own - chance > needed * spread / root && figures.correlation > 0 && figures.explained > 0;
    return json_pack("{sI sf sf sf sb sf sb}", "genes", (json_int_t)count, "correlation",
                     figures.correlation, "explained_variance", figures.explained, "chance", chance,
                     "beats_chance", beats_chance, "coexpression", figures.coexpression,
                     "informative", beats_chance && figures.coexpression >= LEAST_COEXPRESSION);
}

const char *verdict_failure(const json_t *verdict) {
    if (!verdict || json_flag_at(verdict, "informative"))
        return NULL;
    if (json_flag_at(verdict, "beats_chance"))
        return "the genes that go together in the spots do not in the cells, so this fit's "
               "predictions and places are not to be trusted; check that the cells come from this "
               "organ and stage";
    return "held-out genes are predicted no better than chance, so this fit's predictions and "
           "places mean nothing; check that the genes' names are right on both sides, and that the "
           "cells come from this tissue";
}
