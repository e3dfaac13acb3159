#include "model/stacking.h"

#include <math.h>

#define MOST_UNIT_RATIO 1.5

static float clamp(float value, float lowest, float highest) {
    return value > lowest ? fminf(value, highest) : lowest;
}

void measure_traits(const graph *edges, size_t spots, const float *values,
                    gene_traits traits[static PANEL_WIDTH]) {
    double sums[PANEL_WIDTH] = {0}, squares[PANEL_WIDTH] = {0}, steps[PANEL_WIDTH] = {0};
    for (size_t i = 0; i < spots; i++) {
        const float *own = values + i * PANEL_WIDTH;
        float around[PANEL_WIDTH] = {0};
        for (size_t edge = edges->starts[i]; edge < edges->starts[i + 1]; edge++) {
            const float *other = values + edges->neighbours[edge] * PANEL_WIDTH;
            for (size_t k = 0; k < PANEL_WIDTH; k++)
                around[k] += (other[k] - own[k]) * (other[k] - own[k]);
        }
        for (size_t k = 0; k < PANEL_WIDTH; k++) {
            sums[k] += own[k];
            squares[k] += (double)own[k] * own[k];
            steps[k] += around[k];
        }
    }
    for (size_t k = 0; k < PANEL_WIDTH; k++) {
        const double variance =
            fmax(squares[k] / (double)spots - pow(sums[k] / (double)spots, 2), 0);
        traits[k].strength = (float)sqrt(variance);
        traits[k].roughness =
            (float)(steps[k] / (2 * variance * (double)edges->starts[spots] + 1e-30));
    }
}

double amplitude_unit(double in_tissue, double among_all) {
    return fmax(in_tissue / MOST_UNIT_RATIO, fmin(among_all, in_tissue * MOST_UNIT_RATIO));
}

void stacking_kinds(const stacking *stacking, gene_traits traits, float kinds[static KINDS]) {
    const float fine = clamp((traits.roughness - stacking->fine_from) /
                                 (stacking->fine_at - stacking->fine_from + 1e-9F),
                             0, 1);
    const float strong = clamp(traits.strength / (stacking->strong + 1e-9F), 0, 1);
    kinds[KIND_WEAK] = (1 - fine) * (1 - strong);
    kinds[KIND_STRONG] = (1 - fine) * strong;
    kinds[KIND_FINE] = fine;
}

void stacking_weights(const stacking *stacking, gene_traits traits, float weights[static PARTS]) {
    float kinds[KINDS];
    stacking_kinds(stacking, traits, kinds);
    for (size_t part = 0; part < PARTS; part++) {
        weights[part] = 0;
        for (size_t kind = 0; kind < KINDS; kind++)
            weights[part] += kinds[kind] * stacking->weights[kind][part];
    }
}

void accuracy_terms(gene_traits traits, float noise, float terms[static ACCURACY_TERMS]) {
    /* A prediction is trustworthy if it varies more than noise would make it, if neighbours agree
     * on it, and if the gene is seen in many cells. */
    const float variance = traits.strength * traits.strength;
    const float signal = fmaxf(variance - noise * noise, variance / 100);
    const float seen = traits.level > 0 ? sqrtf(fminf(traits.level, 2)) : 1;
    terms[0] = sqrtf(signal * clamp(1 - traits.roughness, 0.02F, 1) * seen);
    terms[1] = sqrtf(terms[0]);
}

float stacking_accuracy(const stacking *stacking, gene_traits traits, float noise) {
    float terms[ACCURACY_TERMS], sum = 0;
    accuracy_terms(traits, noise, terms);
    for (size_t k = 0; k < ACCURACY_TERMS; k++)
        sum += stacking->accuracy[k] * terms[k];
    /* It nears the best that was seen, and so keeps the genes' order without promising more. */
    const float knee = 0.8F * stacking->best_accuracy,
                rest = stacking->best_accuracy - knee + 1e-9F;
    return sum <= knee ? sum : knee + rest * (sum - knee) / (sum - knee + rest);
}

float error_scale(float accuracy, float level, float deviation) {
    const float relative = level > 0 ? clamp(1 + deviation / level, 0, 8) : 1;
    return sqrtf((1 - accuracy * accuracy) * (1 + relative) / 2);
}

float stacking_error(const stacking *stacking, double below) {
    const double place = below * (ERROR_QUANTILES - 1);
    const size_t at = smaller((size_t)place, ERROR_QUANTILES - 2);
    return stacking->errors[at] +
           (float)(place - (double)at) * (stacking->errors[at + 1] - stacking->errors[at]);
}
