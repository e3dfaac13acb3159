/* Some rows x some panels of a coupling that has both sides' potentials, at the cost of their own
 * size and in memory that does not grow with it. cell_records.h has the formula. */
#ifndef LLOT_COUPLING_ENTRIES_H
#define LLOT_COUPLING_ENTRIES_H

#include "model/model.h"

/* Up to PANEL_WIDTH of the spots that were asked for, against one panel. */
typedef struct entry_block {
    size_t first, rows; /* Among the spots that were asked for. */
    size_t place;       /* Among the panels that were asked for. */
    size_t first_cell, width;
    const float *density;     /* rows x PANEL_WIDTH. */
    const float *spot_weight; /* For each row. */
    const float *cell_mass;   /* For each column; 0 past the last cell. */
} entry_block;

typedef struct entry_request {
    const char *phase;
    const model *model;
    const double *cell_mass;
    /* Spots in input order, and panels; NULL means 0, 1, 2 and so on. Rising spots read fastest. */
    const size_t *spots, *panels;
    size_t spot_count, panel_count;
    void *context;
    void (*visit)(void *context, const entry_block *block); /* On any worker, in any order. */
} entry_request;

/* What entries_visit needs at the least. */
size_t entries_bytes(size_t rank, size_t groups);

LLOT_MUST_USE llot_status entries_visit(run *run, const entry_request *request, llot_error *error);

/* A sum of masses that visits can share. It counts whole units, so their order does not matter. */
typedef atomic_uint_least64_t mass_sum;
#define MASS_UNIT 0x1p-60

static inline void mass_add(mass_sum *sum, double mass) {
    const int64_t units = (int64_t)((mass < 1 ? mass : 1) / MASS_UNIT);
    atomic_fetch_add_explicit(sum, (uint64_t)units, memory_order_relaxed);
}

static inline double mass_of(const mass_sum *sum) {
    return (double)*sum * MASS_UNIT;
}

#endif
