/* Named values over the spots, handed over one at a time so that any number fit the budget. */
#ifndef LLOT_REPORT_MAPS_SPOT_VALUES_H
#define LLOT_REPORT_MAPS_SPOT_VALUES_H

#include "query/lookup.h"

static inline void release_table(llot_table **table) {
    llot_table_free(*table);
}

/* The arrays have one value for each spot, in input order, and last only for the call. */
typedef struct gene_field {
    const char *name;
    const float *predicted; /* NULL if the fit has no coupling yet. */
    const float *measured;  /* NULL if the gene is not a shared one. */
    bool fitted;            /* The fit saw the measured values, so agreement is no test of it. */
    double held_out; /* The correlation of the two, by a fit that did not see them; or NaN. */
    double expected; /* The correlation to expect, by how the held-out genes did; or NaN. */
    double q_value;  /* NaN if the fit has none. */
    double weight;   /* The factor by which the prediction was flattened for lack of evidence. */
    bool constant;   /* It was measured in space, but does not vary on one side or the other. */
} gene_field;

/* What stands under a predicted gene's name; NULL if `arena` fails. */
const char *describe_prediction(const gene_field *gene, arena *arena);

typedef llot_status gene_visitor(void *context, const gene_field *gene, llot_error *error);

/* Visits `count` distinct LLOT_GENES in order. */
LLOT_MUST_USE llot_status visit_genes(llot_store *handle, const uint32_t *genes, size_t count,
                                      expression_scale scale, gene_visitor *visit, void *context,
                                      llot_error *error);

/* For each of LLOT_GENES, its index among the shared genes or NOT_SHARED; NULL if `arena` fails. */
#define NOT_SHARED UINT32_MAX
uint32_t *shared_index_of_genes(const dataset *dataset, arena *arena);

/* What llot_deconvolve gives, for the most abundant types. */
typedef struct composition {
    size_t spots;
    size_t count, left_out;
    const char **names; /* By falling abundance, like `shares`. */
    float *shares;      /* count x spots. */
    uint8_t *leading;   /* Each spot's commonest type; `count` for one that was left out. */
    /* What llot_annotate adds; NULL if the shares were not refined. */
    uint8_t *classes;   /* Each a spot_class. */
    float *probability; /* That the commonest type is right. */
} composition;

/* Keeps at most `limit` types, which must be under 256. Options: those of deconvolve. */
LLOT_MUST_USE llot_status composition_find(llot_store *handle, const llot_options *options,
                                           size_t limit, arena *arena, composition *found,
                                           llot_error *error);

#endif
