/* Brings the input files into a store, streaming, within the budget, and resumably. */
#ifndef LLOT_IMPORT_IMPORT_H
#define LLOT_IMPORT_IMPORT_H

#include "dataset/dataset.h"
#include "storage/store.h"

/* Raise this when some file comes to be read differently. An import that was begun under other
 * rules cannot be continued, since its stored part would not go with the rest. */
#define IMPORT_RULES 1

/* Imports the inputs that `options` name, or continues an import that was cut short, and ends with
 * dataset_is_ready. What is stored does not depend on threads, memory or interruptions. */
LLOT_MUST_USE llot_status import_dataset(run *run, store *store, const llot_options *options,
                                         llot_error *error);

/* The same for the cells alone, which makes `store` a reference. */
LLOT_MUST_USE llot_status import_reference(run *run, store *store, const llot_options *options,
                                           llot_error *error);

/* Imports only the file OPTION_CELLS into the scratch store `store`, normalized like the cells of
 * `fitted`, and loads it as the cells of `fresh`, whose other members stay empty. `gene_of`
 * receives, for each gene of the fitted cells, its index in the new file or UINT32_MAX. */
LLOT_MUST_USE llot_status import_new_cells(run *run, store *store, const llot_options *options,
                                           const dataset *fitted, arena *arena, dataset *fresh,
                                           uint32_t **gene_of, llot_error *error);

/* Identifies the files behind the option `id` (a file, a folder, or FILE:COLUMN) by all of their
 * bytes: {"path": the value with an absolute path, "bytes", "digest"}. `*identity` is NULL where
 * the value names a column and no file. */
LLOT_MUST_USE llot_status import_identify(const llot_options *options, option_id id,
                                          json_t **identity, llot_error *error);

/* Symbolic links stay as they are, since a matrix's companion files lie beside the link. */
LLOT_MUST_USE llot_status import_absolute_path(const char *text, arena *arena,
                                               const char **absolute, llot_error *error);

#endif
