/* Lays out an AnnData file. Its owner fills the series, in any interleaving, with one entry for
 * each row or column, and finishes and closes `output`. */
#ifndef LLOT_FORMATS_HDF5_H5AD_FILE_H
#define LLOT_FORMATS_HDF5_H5AD_FILE_H

#include "base/json.h"
#include "formats/hdf5/h5_output.h"

typedef struct h5ad_layout {
    size_t rows, columns;
    bool sparse;                  /* X is CSR, of floats. */
    bool precise;                 /* A dense X holds doubles, not floats. */
    size_t dimensions;            /* Of obsm/spatial; 0 for none. */
    const names *categorical_obs; /* Each needs h5ad_add_codes and h5ad_add_categories. */
    const names *var_columns;     /* Each needs h5ad_add_var. */
} h5ad_layout;

typedef struct h5ad_file {
    h5_output *output;
    size_t rows;
    h5_series *row_names, *column_names, *positions;
    h5_series *values; /* Of a dense X; a sparse one is filled by h5ad_append_sparse. */
    h5_series *indices, *offsets;
    size_t entries;
} h5ad_file;

/* `h5ad->output` needs closing even if this fails. */
LLOT_MUST_USE llot_status h5ad_create(output_file *file, budget *budget, const h5ad_layout *layout,
                                      h5ad_file *h5ad, llot_error *error);

/* Columns must rise, which is the form that SciPy calls canonical. */
void h5ad_append_sparse(h5ad_file *h5ad, const uint32_t *columns, const float *values,
                        size_t count);

h5_series *h5ad_add_var(h5ad_file *h5ad, const char *column, h5_item item, size_t length);

/* Writes the texts, numbers and flags of an object, and of the objects in it, as uns/`name`. */
void h5ad_add_uns(h5ad_file *h5ad, const char *name, json_t *object);

/* The two halves of a column of obs, in this order. A code of -1 is a missing value. */
h5_series *h5ad_add_codes(h5ad_file *h5ad, const char *column);
void h5ad_add_categories(h5ad_file *h5ad, const char *column, const names *categories);
/* Gives `column` those that the column `owner` has, without a copy. */
void h5ad_share_categories(h5ad_file *h5ad, const char *column, const char *owner);

#endif
