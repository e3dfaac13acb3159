/* An HDF5 file whose datasets are each written from start to end, through small buffers.
 *
 * A failure is remembered and makes later calls do nothing, so a caller checks only now and then.
 * The same input gives the same bytes. For one thread at a time. */
#ifndef LLOT_FORMATS_HDF5_H5_OUTPUT_H
#define LLOT_FORMATS_HDF5_H5_OUTPUT_H

#include "base/names.h"
#include "formats/files/output_file.h"

typedef struct h5_output h5_output;

/* A dataset that is being filled. NULL, which a failure gives, takes and ignores anything. */
typedef struct h5_series h5_series;

typedef enum h5_item { H5_FLOAT, H5_DOUBLE, H5_INT32, H5_INT64, H5_TEXT, H5_BOOL } h5_item;

/* Writes to the temporary path of `file`. Needs closing even if this fails. */
LLOT_MUST_USE llot_status h5_output_open(output_file *file, budget *budget, h5_output **output,
                                         llot_error *error);
LLOT_MUST_USE llot_status h5_output_check(const h5_output *output, llot_error *error);

/* Writes what is buffered and closes the HDF5 file, which is then ready to be committed. */
LLOT_MUST_USE llot_status h5_output_finish(h5_output *output, llot_error *error);
void h5_output_close(h5_output *output);

/* "parent/name", which lasts as long as the output. */
const char *h5_output_path(h5_output *output, const char *parent, const char *name);

void h5_add_group(h5_output *output, const char *path);

/* Makes `path` another name of the object `target`. */
void h5_add_link(h5_output *output, const char *path, const char *target);

/* Attributes of `object`. */
void h5_set_text(h5_output *output, const char *object, const char *name, const char *text);
void h5_set_texts(h5_output *output, const char *object, const char *name, const names *texts);
void h5_set_pair(h5_output *output, const char *object, const char *name, const int64_t pair[2]);
void h5_set_false(h5_output *output, const char *object, const char *name);

/* `value` points to one item, which for H5_TEXT is a pointer. */
void h5_add_scalar(h5_output *output, const char *path, h5_item item, const void *value);

h5_series *h5_add_vector(h5_output *output, const char *path, h5_item item, size_t length);
h5_series *h5_add_matrix(h5_output *output, const char *path, h5_item item, size_t rows,
                         size_t columns);
/* A vector whose length is known only at the end, and will not be more than `most`. */
h5_series *h5_add_growing(h5_output *output, const char *path, h5_item item, size_t most);

/* Appends numbers of the series' own type; to a matrix, row after row. */
void h5_append(h5_series *series, const void *items, size_t count);
/* Appends one number, converted to the series' type. */
void h5_append_number(h5_series *series, double number);
void h5_append_text(h5_series *series, const char *text);
void h5_append_names(h5_series *series, const names *texts);

#endif
