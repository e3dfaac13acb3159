/* Expression matrices in any format, read as a stream behind one interface. An observation is a
 * spot or a cell. */
#ifndef LLOT_FORMATS_MATRIX_H
#define LLOT_FORMATS_MATRIX_H

#include "base/run.h"
#include "formats/frame.h"

#include <string.h>

/* Limits, far above real use. Readers refuse what lies past them before allocating for it. */
#define MAX_NAME_LENGTH ((size_t)4096)
#define MAX_LINE_LENGTH ((size_t)1 << 28)
#define MAX_OBSERVATIONS ((size_t)200000000)
#define MAX_GENES ((size_t)2000000)

typedef enum matrix_order {
    BY_OBSERVATION, /* Runs come in rising order of observation. */
    BY_GENE,        /* Runs come in rising order of gene. */
    /* Runs lie along an observation or along a gene, but come in any order. */
    BY_OBSERVATION_UNORDERED,
    BY_GENE_UNORDERED
} matrix_order;

/* Non-zero, finite values along one observation or gene, at indices known to be in range. Indices
 * come in any order and may repeat, in which case the values add. A line may take several runs,
 * or none. The arrays last until the next read. */
typedef struct matrix_run {
    size_t line;
    size_t count; /* 0 at the end of the matrix. */
    const uint32_t *indices;
    const float *values;
} matrix_run;

/* What the user said about a file. NULL or "auto" leaves a choice to the reader. */
typedef struct matrix_request {
    const char *path;
    const char *prefix; /* "--spatial-" or "--cells-", for naming options in messages. */
    const char *layer, *genes_in, *delimiter, *decimal, *header, *row_names;
    /* Gene names from elsewhere, by which to tell which way round a text matrix is. May be NULL. */
    const name_index *known_genes;
    /* No coordinates were given, so a bare 10x matrix should use those that lie beside it. */
    bool needs_positions;
    const char *spatial_key; /* The entry of obsm that holds the positions. */
    const char *bin_size;    /* A number, or "cells". */
    bool chooses_layer;      /* Without a layer, prefer a whole matrix to a scaled or filtered X. */
    bool keeps_off_tissue;
    bool allows_unplaced; /* A position that a vendor's table lacks is NaN, not an error. */
    /* Leave out what non_genes.h recognizes, and the columns that other options name: each of
     * `named_columns` is NULL or a comma-separated list. */
    bool drops_non_genes;
    const char *named_columns[4];
} matrix_request;

/* What a vendor says about its positions. Each is 0 or NULL where it says nothing. */
typedef struct tissue_facts {
    double microns_per_unit;
    double spot_diameter; /* In units of position. */
    bool y_down;
    const char *image;  /* The path of a PNG of the tissue. */
    double image_scale; /* Its pixels per unit of position. */
} tissue_facts;

static inline bool is_chosen(const char *choice) {
    return choice && strcmp(choice, "auto") != 0;
}

static inline const char *option_prefix(const matrix_request *request) {
    return request->prefix ? request->prefix : "--";
}

typedef struct matrix_reader matrix_reader;
struct archive;

struct matrix_reader {
    arena arena; /* Owns the reader and all that it points to. */
    const char *path;
    const char *format; /* Such as "h5ad, CSR". */
    matrix_order order;
    /* Text tells its length only at its end: until then the count and the names along `order`
     * are those of the lines read so far. */
    bool sized;
    size_t observations, genes;
    names observation_names; /* Empty if the file has none. */
    names gene_names;
    names guesses; /* A sentence for each choice that the reader made, naming its override. */
    names doubts;  /* The same for choices that would do harm if they were wrong. */
    names layers;  /* What --layer could choose in an AnnData or loom file; else empty. */
    /* A vendor's table that stands in for --coords, or NULL; and the space-separated columns of it
     * that are worth reading, or NULL for all. */
    const char *coords, *coords_columns;
    const char *positions_name; /* Of its own, such as "obsm/spatial"; or NULL. */
    const char *region_column; /* The one that SpatialData says tells its samples apart; or NULL. */
    tissue_facts tissue;
    double fraction_read;

    /* Each format's implementation, for the functions below. All but `next` may be NULL. */
    llot_status (*next)(matrix_reader *reader, matrix_run *run, llot_error *error);
    llot_status (*seek)(matrix_reader *reader, size_t line, llot_error *error);
    llot_status (*annotations)(matrix_reader *reader, bool of_genes, arena *arena, frame *frame,
                               llot_error *error);
    /* The observations' column `index` alone, or no columns past the last: an atlas has more of
     * them than the budget holds at once. */
    llot_status (*annotation)(matrix_reader *reader, size_t index, arena *arena, frame *frame,
                              llot_error *error);
    llot_status (*positions)(matrix_reader *reader, arena *arena, frame *frame, llot_error *error);
    /* For a format that cannot seek without reading: saves all that reading has changed, between
     * two reads, or loads it before the first. */
    void (*archive)(matrix_reader *reader, struct archive *archive);
    void (*close)(matrix_reader *reader);
};

#define SCOPED_READER(name) SCOPED(matrix_release) matrix_reader *name = NULL

matrix_request matrix_request_for(const llot_options *options, side_id side);

/* `request`, made to open again what it opened as `reader`: text is read the same way round. */
matrix_request matrix_request_like(const matrix_request *request, const matrix_reader *reader);

/* Picks the format by content. Features other than gene expression, and Visium spots outside the
 * tissue, are left out as though the file did not have them. */
LLOT_MUST_USE llot_status matrix_open(run *run, const matrix_request *request,
                                      matrix_reader **reader, llot_error *error);
void matrix_close(matrix_reader *reader);

static inline void matrix_release(matrix_reader **reader) {
    matrix_close(*reader);
}

/* Appends the paths that matrix_open would read, in a fixed order, without opening any. */
LLOT_MUST_USE llot_status matrix_files(const matrix_request *request, arena *arena, names *files,
                                       llot_error *error);

/* The names at the edges of a text matrix, read cheaply, so that two files can be oriented against
 * each other: its header, and the first column of its first few thousand lines. Either list is
 * empty if the file lacks it. Any other format knows its own orientation, and is not opened. */
typedef struct matrix_edges {
    bool is_text;
    names header, first_column;
} matrix_edges;

LLOT_MUST_USE llot_status matrix_peek_names(run *run, const matrix_request *request, arena *arena,
                                            matrix_edges *edges, llot_error *error);

LLOT_MUST_USE llot_status matrix_next(matrix_reader *reader, matrix_run *run, llot_error *error);

/* Before the first read of an ordered matrix: skips the values of the lines before `line` as fast
 * as the format allows, while still collecting their names. Stops at the end, if that is first. */
LLOT_MUST_USE llot_status matrix_seek(matrix_reader *reader, size_t line, llot_error *error);

/* The file's own columns about its observations or its genes (symbols, ids), in the matrix's
 * order. A frame without columns where there are none. */
LLOT_MUST_USE llot_status matrix_annotations(matrix_reader *reader, bool of_genes, arena *arena,
                                             frame *frame, llot_error *error);

/* Positions that the format itself defines (obsm/spatial, Space Ranger, Xenium), as the columns
 * x, y and perhaps z in the matrix's order. A frame without columns where there are none. */
LLOT_MUST_USE llot_status matrix_positions(matrix_reader *reader, arena *arena, frame *frame,
                                           llot_error *error);

/* For the formats: makes a struct of `size` bytes that starts with a reader, with its path set. */
LLOT_MUST_USE llot_status matrix_new(run *run, const char *path, size_t size,
                                     matrix_reader **reader, llot_error *error);

/* For the formats: adds a sentence to the reader's guesses. */
LLOT_MUST_USE llot_status matrix_guess(matrix_reader *reader, llot_error *error, const char *format,
                                       ...) PRINTF_LIKE(3);

/* The same for its doubts. */
LLOT_MUST_USE llot_status matrix_doubt(matrix_reader *reader, llot_error *error, const char *format,
                                       ...) PRINTF_LIKE(3);

/* Makes a reader of text sized, before its first read, by a pass over the names in its file.
 * `request` is the one that opened it. On failure `*reader` is still open. */
LLOT_MUST_USE llot_status matrix_measure(run *run, const matrix_request *request,
                                         matrix_reader **reader, llot_error *error);

/* For the formats: replaces a sized reader, before its first read, by one that has only the
 * observations and genes whose flag is set. NULL keeps all. On failure `*reader` is still open. */
LLOT_MUST_USE llot_status matrix_select(matrix_reader **reader, const bool *observations,
                                        const bool *genes, llot_error *error);

#endif
