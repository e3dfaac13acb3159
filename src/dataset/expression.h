/* Reads stored expression, a block of PANEL_WIDTH spots or cells at a time, in input order. */
#ifndef LLOT_DATASET_EXPRESSION_H
#define LLOT_DATASET_EXPRESSION_H

#include "dataset/dataset.h"

typedef enum expression_scale {
    SCALE_NORMALIZED, /* What the fit sees. */
    /* Normalized counts before the logarithm. A matrix that was left alone is taken to hold
     * log(1 + x) already, and gives exp(value) - 1, unless it holds counts or values too large to
     * be logarithms, which are linear as they are. */
    SCALE_LINEAR,
    SCALE_RAW /* As in the file. */
} expression_scale;

static inline expression_scale scale_asked(const llot_options *options) {
    return option_is(options, OPTION_SCALE, "linear") ? SCALE_LINEAR : SCALE_NORMALIZED;
}

/* No logarithm of a count comes near this, and its exponential is still far from overflowing. */
#define LARGEST_LOGARITHM 30

/* Whether the normalized values are taken to be log(1 + x). */
bool holds_logarithms(const side *side);

/* For one thread at a time; make one for each worker. */
typedef struct expression_reader expression_reader;

/* The most that a reader of this side will take from the budget, for planning. */
size_t expression_reader_bytes(const dataset *dataset, side_id side);

/* Column k of what is read will be gene `genes[k]` of the side; genes must not repeat, and NULL
 * means all of them. The reader takes all its memory from `arena` now, and needs no closing. */
LLOT_MUST_USE llot_status expression_reader_new(const dataset *dataset, side_id side,
                                                const uint32_t *genes, size_t gene_count,
                                                expression_scale scale, arena *arena,
                                                expression_reader **reader, llot_error *error);

/* Fills PANEL_WIDTH x gene_count `values`, row after row; rows past the side's end are zero. */
LLOT_MUST_USE llot_status expression_read(expression_reader *reader, size_t block, float *values,
                                          llot_error *error);

/* The values of one spot or cell that are not zero in the file. They last until the next read. */
typedef struct sparse_row {
    size_t count;
    const uint32_t *columns;
    const float *values;
} sparse_row;

/* Reads a block without filling in its zeros: seek, then take its PANEL_WIDTH rows in turn. */
LLOT_MUST_USE llot_status expression_seek(expression_reader *reader, size_t block,
                                          llot_error *error);
sparse_row expression_next_row(expression_reader *reader);

/* The sum of all that the file holds for one row of the block last read. */
double expression_row_total(const expression_reader *reader, size_t row);

#endif
