/* Genes that the model leaves out, since they say how a sample was made and not what is in it. */
#ifndef LLOT_MODEL_GENE_CHOICE_H
#define LLOT_MODEL_GENE_CHOICE_H

#include "dataset/scan.h"

typedef struct genes_left_out {
    size_t mitochondrial; /* Nuclei have next to none, and whole tissue very many. */
    size_t unmeasured;    /* They are zero throughout a slice whose panel must have lacked them. */
    uint32_t slice;       /* The first such slice. */
} genes_left_out;

/* Takes both kinds out of `genes`, but neither if that would leave fewer than `fewest`. */
LLOT_MUST_USE llot_status leave_out_genes(run *run, const dataset *dataset, size_t fewest,
                                          gene_set *genes, genes_left_out *left_out,
                                          llot_error *error);

void announce_genes_left_out(const run *run, const dataset *dataset, genes_left_out left_out);

#endif
