/* What stands behind the public llot_store. */
#ifndef LLOT_QUERY_HANDLE_H
#define LLOT_QUERY_HANDLE_H

#include "coupling/coupling.h"
#include "formats/table.h"
#include "llot/store.h"
#include "storage/store.h"

#include <string.h>

#define AXIS_COUNT 4

/* The panel that the last query read, so that the next one may need no decoding. */
typedef struct panel_cache {
    arena arena;
    panel panel;
    size_t index;
    bool *has_strip; /* NULL until the first query. */
} panel_cache;

struct llot_store {
    run run;
    arena arena;
    store *store;
    json_t *status; /* From fit_status_read. */
    json_t *about;  /* The version, settings and verdict, for a table_layout. */
    bool running;   /* A fit was writing to the store when it was opened. */
    bool imported;  /* If not, `dataset` is empty. */
    dataset dataset;
    names shared_genes; /* As the spatial file spells them. */
    coupling *coupling; /* NULL until the fit has one. */
    bool warned;        /* That the fit is not final, or failed its verdict; once is enough. */
    double last_report; /* When handle_row_written last reported progress. */
    panel_cache cache;
    size_t lookups[AXIS_COUNT];
    name_index exact[AXIS_COUNT], folded[AXIS_COUNT]; /* Each is built once it pays. */
};

/* Starts every analysis: fails if there is no coupling yet, and warns if it is not the final one
 * or has failed its verdict. It also gives the cache's memory back to the budget. */
LLOT_MUST_USE llot_status handle_require_coupling(llot_store *handle, llot_error *error);

/* The same for a query, which keeps the cache. */
LLOT_MUST_USE llot_status handle_begin_query(llot_store *handle, llot_error *error);

/* Says that the fit has not yet made `missing`, such as "coupling", and what to do. */
LLOT_MUST_USE llot_status handle_fail_too_early(const llot_store *handle, const char *missing,
                                                llot_error *error);

/* Empty for an unknown axis. */
const names *handle_names(const llot_store *handle, llot_axis axis);

/* The layout of a table of numbers with one row for each spot. */
table_layout handle_spot_layout(const llot_store *handle, const names *columns);

/* For a loop that writes `rows` rows on the calling thread: reports progress and polls. */
LLOT_MUST_USE llot_status handle_row_written(llot_store *handle, size_t row, size_t rows,
                                             llot_error *error);

LLOT_MUST_USE static inline llot_status add_name(names *list, arena *arena, const char *name,
                                                 llot_error *error) {
    return names_add(list, arena, name, strlen(name), error);
}

#endif
