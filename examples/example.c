/* Fits two files and prints one gene's predicted level at every spot.
 *
 *     cc example.c $(pkg-config --cflags --libs llot) -o example
 *     ./example spatial.h5ad cells.h5ad tissue.llot GENE
 */
#include <llot/llot.h>

#include <stdio.h>

static void print_message(void *user, llot_level level, const char *text) {
    (void)fprintf(user, "%s%s\n", level == LLOT_WARNING ? "warning: " : "", text);
}

int main(int argc, char **argv) {
    if (argc != 5) {
        (void)fprintf(stderr, "usage: example SPATIAL CELLS STORE GENE\n");
        return 2;
    }
    int exit_status = 1;
    llot_error error = {.message = "out of memory"};
    char *summary = NULL;
    llot_store *store = NULL;
    llot_table *table = NULL;
    llot_options *options = llot_options_new();
    if (!options)
        goto done;

    /* Options are spelled as on the command line. Every status but LLOT_OK is non-zero. */
    llot_options_on_message(options, print_message, stderr);
    if (llot_options_set(options, "spatial", argv[1], &error) ||
        llot_options_set(options, "cells", argv[2], &error) ||
        llot_options_set(options, "memory", "1G", &error) ||
        llot_fit(argv[3], options, &summary, &error))
        goto done;
    (void)fprintf(stderr, "%s\n", summary); /* JSON; "converged" says whether to trust the fit. */

    if (llot_store_open(argv[3], options, &store, &error) ||
        llot_options_append(options, "genes", argv[4], &error) ||
        llot_table_in_memory(&table, &error) || llot_predict(store, options, table, &error))
        goto done;
    const double *levels = llot_table_numbers(table);
    for (size_t spot = 0; spot < llot_table_rows(table); spot++)
        (void)printf("%s\t%g\n", llot_table_row_name(table, spot), levels[spot]);
    exit_status = 0;

done:
    if (exit_status != 0)
        (void)fprintf(stderr, "example: %s\n", error.message);
    llot_table_free(table);
    llot_store_close(store);
    llot_free(summary);
    llot_options_free(options);
    return exit_status;
}
