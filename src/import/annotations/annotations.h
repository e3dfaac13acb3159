/* What the options say about each spot or cell: labels, weights and positions. Each is in input
 * order, and needs the side's names; labels and weights also need its kept columns. */
#ifndef LLOT_IMPORT_ANNOTATIONS_ANNOTATIONS_H
#define LLOT_IMPORT_ANNOTATIONS_ANNOTATIONS_H

#include "import/annotations/annotation_table.h"

/* Labels from `source`: a file, FILE:COLUMN, or a column that the side's expression file had (the
 * store keeps those). NULL, for cells, gives the types that the fit was given, or an error that
 * says how to give some. */
LLOT_MUST_USE llot_status dataset_labels(run *run, const dataset *dataset, side_id side,
                                         const char *source, arena *arena, labels *labels,
                                         llot_error *error);

typedef struct named_values {
    const char *name;
    double *numbers; /* NaN where one is missing, which not all are. */
} named_values;

/* A number for each spot or cell, from such a `source`. */
LLOT_MUST_USE llot_status dataset_values(run *run, const dataset *dataset, side_id side,
                                         const char *source, arena *arena, named_values *values,
                                         llot_error *error);

/* `option` is the one that gave the source `text`, and tells whose labels they are. */
LLOT_MUST_USE llot_status labels_read(const journal *journal, const dataset *dataset,
                                      option_id option, const char *text, arena *arena,
                                      labels *labels, llot_error *error);

/* Labels from a column of text that has a row for each spot or cell, and no gaps. */
LLOT_MUST_USE llot_status labels_of_column(const column *column, size_t count, arena *arena,
                                           labels *labels, llot_error *error);

/* Sets the side's weights from the source `text`. */
LLOT_MUST_USE llot_status weights_read(const journal *journal, dataset *dataset, side_id id,
                                       const char *text, arena *arena, llot_error *error);

/* Sets them from the observations' `totals`, which it takes over. */
LLOT_MUST_USE llot_status weights_from_totals(side *side, side_id id, double *totals,
                                              llot_error *error);

extern const purpose positions_purpose;

/* The file of coordinates: --coords, or the one that the vendor delivers, or NULL. */
const char *positions_table(const llot_options *options, const matrix_reader *spatial);

/* Whether the table is Space Ranger's tissue_positions_list.csv, which has no header: a barcode,
 * whether it is in the tissue, the array's row and column, and the image's. */
bool is_space_ranger_list(const annotation_table *table);

/* Sets the dataset's positions and dimensions. Since the file of coordinates may hold more about
 * the spots, this also keeps its columns, after those of `spatial`, which `request` opened. */
LLOT_MUST_USE llot_status positions_read(const journal *journal, dataset *dataset,
                                         const llot_options *options, const matrix_request *request,
                                         matrix_reader *spatial, arena *arena, llot_error *error);

/* Tells for each spot whether positions_read would find it a position, and stores nothing. */
LLOT_MUST_USE llot_status positions_find_placed(const journal *journal, const dataset *dataset,
                                                const llot_options *options,
                                                const matrix_request *request,
                                                matrix_reader *spatial, bool *placed,
                                                llot_error *error);

/* Reads into `other` the positions in one of the places where files keep those for the whole slide.
 * `kept` is the open table of the spots' kept columns. `*source` names the place, or is NULL if the
 * file lacks it. */
#define OTHER_POSITIONS ((size_t)5)
LLOT_MUST_USE llot_status positions_read_other(annotation_table *kept,
                                               const matrix_request *request, size_t which,
                                               arena *arena, dataset *other, const char **source,
                                               llot_error *error);

#endif
