/* The two sparse operators on the spot graph. Both act on a panel's columns. */
#ifndef LLOT_COUPLING_LAPLACIAN_H
#define LLOT_COUPLING_LAPLACIAN_H

#include "dataset/diffusion.h"
#include "embedding/embedding.h"

/* L diag(a): takes a density to the Laplacian of the coupling's column, over that cell's weight. */
void laplacian_fill(sparse_rows *matrix, const dataset *dataset);

/* I - L_w, where edges between spots of unlike expression are weak. Its rows sum to 1 and it is
 * reversible under the spots' weights, so it keeps a density positive and both marginals exact.
 * `squash` compares squashed profiles, which have sharper edges. */
LLOT_MUST_USE llot_status smoother_fill(run *run, sparse_rows *matrix, const dataset *dataset,
                                        const kernels *kernels, gene_set genes, bool squash,
                                        const sample *spots, llot_error *error);

#endif
