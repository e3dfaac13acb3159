/* The default model's tuned constants. docs/constants.md says what becomes of its accuracy when
 * each is halved and doubled, and tests/python/oracle.py reads them from here. */
#ifndef LLOT_MODEL_CONSTANTS_H
#define LLOT_MODEL_CONSTANTS_H

/* groups.c */
#define CLUSTERS ((size_t)32) /* The groups of cells that have no types. */
#define LEAST_CELLS_PER_CLUSTER ((size_t)16)

/* profiles.c */
/* Every group shows this share of a gene's mean, so that a stray transcript rules none out. */
#define LEAKAGE 0.04
/* Two groups count as one in the prior by the cosine between their profiles to this power. */
#define KINSHIP_POWER 16.0
/* A group's prior share of the tissue is its share of the reference to this power. */
#define REFERENCE_POWER 0.68

/* platform.c */
/* The scale of Student's t that the logarithm of a group's share has about its prior. */
#define COMPOSITION_SCALE 0.07
#define BACKGROUND 0.18 /* The share of a spot's counts that is first taken for background. */
/* Where a gene has this many counts, its noise is as much from cells' differences as from counting,
 * and its weight is a half. */
#define HALF_WEIGHT_COUNTS 50.0
#define PLATFORM_ROUNDS ((size_t)5)
/* In each round, the genes' log factors are divided by 1 + this over their variance squared. */
#define FACTOR_SHRINKAGE 0.07
/* A group's own factor for a gene has a gamma prior that is worth this share of the counts expected
 * there, over the variance of the genes' log factors. */
#define GROUP_FACTOR_PRIOR 0.55
/* Spots on no lattice are still mixtures if, at most of them, a mixture gains this much
 * log-likelihood over the best single group. A spot with few counts must gain more. */
#define MIXED_GAIN 4.0

/* mixture.c */
#define PRIOR_COUNTS 1.5 /* What the tissue's composition counts for in a spot. */
#define MIXTURE_STEPS ((size_t)20)
/* A cell differs from its group's mean, so its counts are never worth more than this many. */
#define MOST_CELL_COUNTS 62.0
#define SINGLE_LOG_ODDS 8.0 /* That a segmented cell is of one group, and no mixture. */

/* states.c */
/* The power on the counts' shares. It is above 1 since noise only ever adds groups. */
#define SHARPNESS 1.25
/* Its weight against the counts, unless held-out genes ask for more. */
#define USUAL_LIKENESS 0.125
#define STATE_SOFTNESS 0.67 /* How far a state's mass follows the spots; see transport/gibbs.h. */

/* training.c */
/* This much of the cells' weight is spread evenly over the groups, so that none is lost. */
#define EVEN_SHARE 0.05
/* The regression weighs all groups alike, but a group of this many cells at a half. */
#define HALF_WEIGHT_CELLS 200.0

/* regression.c */
#define RIDGE 1.0 /* In units of the genes' variance. */

/* association.c */
#define FEW_FACTORS ((size_t)4) /* A gene is tested on so many, on their square, and on all. */
#define NOISE_ODDS 19.0         /* The prior odds against a gene's having a pattern. */

/* coexpression.c and verdict.c */
#define COEXPRESSION_RIDGE 3.0 /* In units of the genes' variance. */
#define LEAST_COEXPRESSION 0.2 /* Of a fit that passes. */

/* neighbourhoods.c */
/* Added to the variances of the two sides of the canonical correlation, in units of their mean. */
#define FACTOR_RIDGE 0.5
#define CONTEXT_RIDGE 0.1
/* The power on a spot's share of a cell's group, among the reasons to place the cell there. */
#define SHARE_POWER 0.2

#endif
