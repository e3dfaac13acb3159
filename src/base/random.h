/* Seeded random numbers (SplitMix64). Work that may be split or resumed takes one stream per
 * item, so that its result does not depend on the order. */
#ifndef LLOT_BASE_RANDOM_H
#define LLOT_BASE_RANDOM_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct rng {
    uint64_t state;
} rng;

static inline uint64_t rng_next(rng *rng) {
    uint64_t bits = rng->state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31);
}

static inline rng rng_stream(uint64_t seed, uint64_t stream) {
    rng mixer = {seed};
    mixer.state = rng_next(&mixer) ^ stream;
    return (rng){rng_next(&mixer)};
}

/* Strictly between 0 and 1. */
static inline double rng_uniform(rng *rng) {
    return ((double)(rng_next(rng) >> 12) + 0.5) * 0x1p-52;
}

static inline uint64_t rng_below(rng *rng, uint64_t bound) {
    return rng_next(rng) % bound;
}

static inline double rng_normal(rng *rng) {
    const double radius = sqrt(-2 * log(rng_uniform(rng)));
    return radius * cos(2 * M_PI * rng_uniform(rng));
}

/* Systematic sampling: whether an item is taken, whose `chance` is at most 1. */
static inline bool is_taken(double chance, double *phase) {
    *phase += chance;
    const bool taken = *phase >= 1;
    *phase -= taken;
    return taken;
}

#endif
