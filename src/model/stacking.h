/* Stacking: how a gene's prediction is mixed from several, and how good it is expected to be.
 *
 * The sources are a ridge regression, and the gene's mean under the coupling, taken over the spot's
 * states and, with less noise, over its groups. Each is a part as it is and another when smoothed.
 * The parts' weights are learned on held-out genes, for three kinds of gene: those whose prediction
 * is weak, those where it is strong, and those where it is too fine to be smoothed. All values here
 * are in units of the gene's standard deviation among the tissue's cells. */
#ifndef LLOT_MODEL_STACKING_H
#define LLOT_MODEL_STACKING_H

#include "base/numbers.h"
#include "dataset/dataset.h"

/* Part SOURCES + s is source s, smoothed. */
enum { SOURCE_LINE, SOURCE_STATES, SOURCE_GROUPS, SOURCES, PARTS = 2 * SOURCES };
enum { KIND_WEAK, KIND_STRONG, KIND_FINE, KINDS };

#define ACCURACY_TERMS 2
#define ERROR_QUANTILES 201

/* Of the sum of the line and the states, on the patches of spots. */
typedef struct gene_traits {
    float strength;  /* Its standard deviation. */
    float roughness; /* 0 if neighbours agree, and 1 if they are as unlike as any two spots. */
    float level;     /* The gene's mean among the cells, which is low for a rarely seen one. */
} gene_traits;

/* The store holds it as it is, so it has only floats. */
typedef struct stacking {
    float weights[KINDS][PARTS];
    float strong;             /* The strength from which a gene is wholly of that kind. */
    float fine_from, fine_at; /* Of roughness. */
    float noise;              /* The strength of a gene that has nothing to do with the tissue. */
    float accuracy[ACCURACY_TERMS], best_accuracy;
    float
        errors[ERROR_QUANTILES]; /* Evenly spaced quantiles of held-out errors, over error_scale. */
} stacking;

/* Sets strength and roughness for each column of spots x PANEL_WIDTH `values`. */
void measure_traits(const graph *edges, size_t spots, const float *values,
                    gene_traits traits[static PANEL_WIDTH]);

/* The scale of a gene's prediction: its standard deviation among all cells, kept within a factor of
 * 1.5 of that among the tissue's, so that cells from other organs cannot inflate it. */
double amplitude_unit(double in_tissue, double among_all);

/* How much a gene is of each kind; they sum to 1. */
void stacking_kinds(const stacking *stacking, gene_traits traits, float kinds[static KINDS]);
void stacking_weights(const stacking *stacking, gene_traits traits, float weights[static PARTS]);

/* What the expected accuracy is a weighted sum of. `noise` is as in the stacking. */
void accuracy_terms(gene_traits traits, float noise, float terms[static ACCURACY_TERMS]);

/* The correlation with a measurement that is to be expected. */
float stacking_accuracy(const stacking *stacking, gene_traits traits, float noise);

/* Errors are smaller for an accurate gene, and larger where a gene is high, as those of counts are.
 * `deviation` is the prediction less its mean. */
float error_scale(float accuracy, float level, float deviation);

/* The error, over error_scale, that a share `below` of all are under. */
float stacking_error(const stacking *stacking, double below);

#endif
