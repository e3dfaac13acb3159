/* Reads a matrix from delimited text, one row at a time. */
#include "base/numbers.h"
#include "formats/decimal.h"
#include "formats/delimited.h"
#include "formats/orientation.h"
#include "formats/text_formats.h"

#include <math.h>

/* How far to look down the first column for names. */
#define PEEKED_ROWS ((size_t)4096)
#define PEEKED_BYTES (16 * MIB)

typedef struct delimited_matrix {
    matrix_reader base;
    delimited_file file;
    const char *prefix;
    char mark;      /* Or 0 until a number shows it. */
    size_t columns; /* Of values. */
    /* These point into `base`, one way round or the other. */
    names *row_names, *column_names;
    size_t *rows;
    /* The row last read. */
    size_t count;
    uint32_t *indices;
    float *values;
} delimited_matrix;

static answer answer_of(const char *choice) {
    return !is_chosen(choice) ? ANSWER_AUTO : strcmp(choice, "yes") == 0 ? ANSWER_YES : ANSWER_NO;
}

static dialect_request dialect_request_of(const matrix_request *request) {
    dialect_request wanted = {.kind = NUMBER_TABLE,
                              .header = answer_of(request->header),
                              .row_names = answer_of(request->row_names),
                              .known_genes = request->known_genes};
    for (const char *delimiter = ",;\t "; *delimiter && request->delimiter; delimiter++)
        if (strcmp(request->delimiter, delimiter_name(*delimiter)) == 0)
            wanted.delimiter = *delimiter;
    return wanted;
}

static llot_status refuse_value(const delimited_matrix *matrix, const record *row, size_t column,
                                const char *cause, llot_error *error) {
    const delimited_file *file = &matrix->file;
    const names *rows = matrix->row_names, *columns = matrix->column_names;
    return FAIL(
        error, LLOT_ERROR_INPUT, "%s, line %zu, column %zu (%.64s, %.64s): '%.40s' %s",
        matrix->base.path, row->line, file->dialect.margin + file->dialect.row_names + column + 1,
        rows->count ? name_at(rows, rows->count - 1) : "unnamed row",
        columns->count ? name_at(columns, column) : "unnamed column", file->text.text, cause);
}

static llot_status explain_value(const delimited_matrix *matrix, const record *row, size_t column,
                                 llot_error *error) {
    const field_text *text = &matrix->file.text;
    decimal_votes votes = {0};
    if (means_missing(text->text))
        return refuse_value(
            matrix, row, column,
            "is a missing value (NaN)\n  write 0 for no expression, or drop the gene", error);
    if (means_infinite(text->text))
        return refuse_value(matrix, row, column,
                            "is infinite\n  replace such values, or drop the gene", error);
    if (decimal_vote(&votes, text->text, text->length)) {
        (void)refuse_value(matrix, row, column,
                           matrix->mark ? "has another decimal mark than the rest of the file"
                                        : "could have a decimal mark or a thousands separator",
                           error);
        error_hint(error, "pass %sdecimal point or %sdecimal comma", matrix->prefix,
                   matrix->prefix);
    } else {
        (void)refuse_value(matrix, row, column, "is not a number", error);
        error_hint(error,
                   "only the header and the first column may hold text; if those were misjudged, "
                   "pass %sheader, %srow-names or %sdelimiter",
                   matrix->prefix, matrix->prefix, matrix->prefix);
    }
    return LLOT_ERROR_INPUT;
}

/* Any field that the fast way passed over: quoted, padded, last in its row, unusual or wrong. */
static llot_status parse_field(delimited_matrix *matrix, const record *row, field_cursor *cursor,
                               size_t column, double *value, llot_error *error) {
    TRY(delimited_take(&matrix->file, row, cursor, NULL, error));
    const field_text *text = &matrix->file.text;
    decimal_votes votes = {0};
    const bool whole =
        !matrix->mark && decimal_vote(&votes, text->text, text->length) && votes.whole;
    votes.whole++; /* The mark is open only where whole numbers prevail. */
    if (!matrix->mark)
        matrix->mark = decimal_mark(&votes, cursor->delimiter);
    const char mark = whole ? (char)'.' : matrix->mark;
    if (!mark || !parse_grouped(text->text, text->length, mark, value))
        return explain_value(matrix, row, column, error);
    if (!isfinite((float)*value))
        return refuse_value(matrix, row, column,
                            "is infinite in single precision\n  scale the values down", error);
    return LLOT_OK;
}

static uint64_t load_word(const void *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Reads plain numbers from `column` on, and returns the first column that it could not. Most fields
 * of a count matrix are single digits, so those are taken four at a time. */
static size_t scan_fields(delimited_matrix *matrix, field_cursor *cursor, size_t column) {
    const char d = cursor->delimiter, *at = cursor->at;
    const char mark = matrix->mark == d ? (char)0 : matrix->mark;
    const uint64_t zeros = load_word((char[]){'0', d, '0', d, '0', d, '0', d});
    const uint64_t past_nine = load_word("\6\0\6\0\6\0\6\0");
    const uint64_t not_digits = load_word("\xf0\xff\xf0\xff\xf0\xff\xf0\xff");
    uint32_t *const indices = matrix->indices;
    float *const values = matrix->values;
    const size_t columns = matrix->columns;
    size_t count = matrix->count;
    while (column < columns && at <= cursor->end) {
        const uint64_t digits = load_word(at) ^ zeros;
        if (((digits | (digits + past_nine)) & not_digits) == 0 && column + 4 <= columns) {
            for (size_t i = 0; digits != 0 && i < 4; i++) {
                indices[count] = (uint32_t)(column + i);
                values[count] = (float)(at[2 * i] - '0');
                count += at[2 * i] != '0';
            }
            at += 8, column += 4;
            continue;
        }
        double value;
        const char *end = decimal_scan(at, mark, &value);
        if (!end || (*end != d && *end != '\n') || !isfinite((float)value))
            break;
        indices[count] = (uint32_t)column++;
        values[count] = (float)value;
        count += (float)value != 0;
        at = end + 1;
    }
    matrix->count = count;
    cursor->at = at;
    return column;
}

static llot_status parse_values(delimited_matrix *matrix, const record *row, field_cursor *cursor,
                                llot_error *error) {
    matrix->count = 0;
    for (size_t column = 0; (column = scan_fields(matrix, cursor, column)) < matrix->columns;) {
        double value;
        TRY(parse_field(matrix, row, cursor, column, &value, error));
        matrix->indices[matrix->count] = (uint32_t)column++;
        matrix->values[matrix->count] = (float)value;
        matrix->count += (float)value != 0;
    }
    return delimited_end_row(&matrix->file, row, cursor, error);
}

static llot_status check_count(const delimited_matrix *matrix, size_t count, bool of_rows,
                               llot_error *error) {
    const bool of_genes = of_rows == (matrix->base.order == BY_GENE);
    const size_t limit = of_genes ? MAX_GENES : MAX_OBSERVATIONS;
    if (count <= limit)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s has more %s than the limit of %zu %s\n"
                "  if it is the other way round, pass %sgenes-in",
                matrix->base.path, of_rows ? "rows" : "columns", limit,
                of_genes ? "genes" : "spots or cells", matrix->prefix);
}

/* Counts and names the next row, and leaves the cursor at its values. */
static llot_status start_row(delimited_matrix *matrix, record *row, field_cursor *cursor,
                             llot_error *error) {
    delimited_file *file = &matrix->file;
    TRY(delimited_next(file, row, error));
    matrix->base.fraction_read = byte_source_fraction(file->source->bytes);
    if (!row->start) {
        const bool was_sized = matrix->base.sized;
        matrix->base.sized = true;
        return file->met_latin1 && !was_sized
                   ? matrix_guess(&matrix->base, error,
                                  "read names that are not UTF-8 as Latin-1; save the file as "
                                  "UTF-8 if they look wrong")
                   : LLOT_OK;
    }
    TRY(check_count(matrix, ++*matrix->rows, true, error));
    *cursor = record_fields(row, file->dialect.delimiter);
    if (!file->dialect.row_names)
        return LLOT_OK;
    TRY(delimited_take(file, row, cursor, NULL, error));
    return names_add(matrix->row_names, &matrix->base.arena, file->text.text, file->text.length,
                     error);
}

static llot_status read_run(matrix_reader *base, matrix_run *run, llot_error *error) {
    delimited_matrix *matrix = (delimited_matrix *)base;
    *run = (matrix_run){.indices = matrix->indices, .values = matrix->values};
    while (run->count == 0) {
        record row;
        field_cursor cursor;
        TRY(start_row(matrix, &row, &cursor, error));
        if (!row.start)
            break;
        TRY(parse_values(matrix, &row, &cursor, error));
        run->line = *matrix->rows - 1;
        run->count = matrix->count;
    }
    return LLOT_OK;
}

static llot_status seek_row(matrix_reader *base, size_t line, llot_error *error) {
    delimited_matrix *matrix = (delimited_matrix *)base;
    record row;
    field_cursor cursor;
    while (*matrix->rows < line && !base->sized)
        TRY(start_row(matrix, &row, &cursor, error));
    return LLOT_OK;
}

static void close_matrix(matrix_reader *base) {
    delimited_close(&((delimited_matrix *)base)->file);
}

static llot_status check_shape(const delimited_file *file, const char *prefix, llot_error *error) {
    const dialect *dialect = &file->dialect;
    const char *path = file->source->path;
    if (dialect->width <= dialect->row_names)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is not a matrix: its lines have no fields of numbers\n"
                    "  fields are separated by commas, semicolons, tabs or spaces (%sdelimiter)",
                    path, prefix);
    if (!dialect->first_row.start)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has a header, but no rows of values\n  the file may have been cut short",
                    path);
    if (dialect->width - dialect->row_names > MAX_OBSERVATIONS)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has more columns than the limit of %zu", path,
                    MAX_OBSERVATIONS);
    return LLOT_OK;
}

static llot_status open_table(run *run, const matrix_request *request, delimited_file *file,
                              llot_error *error) {
    const dialect_request wanted = dialect_request_of(request);
    TRY(delimited_open(run, request->path, &wanted, file, error));
    return check_shape(file, option_prefix(request), error);
}

static llot_status peek_first_column(delimited_file *file, arena *arena, names *list,
                                     llot_error *error) {
    for (size_t bytes = 0;
         file->dialect.row_names && list->count < PEEKED_ROWS && bytes < PEEKED_BYTES;) {
        record row;
        TRY(delimited_next(file, &row, error));
        if (!row.start)
            break;
        field_cursor cursor = record_fields(&row, file->dialect.delimiter);
        TRY(delimited_take(file, &row, &cursor, NULL, error));
        TRY(names_add(list, arena, file->text.text, file->text.length, error));
        bytes += (size_t)(row.end - row.start);
    }
    return LLOT_OK;
}

llot_status delimited_matrix_peek(run *run, const matrix_request *request, arena *arena,
                                  matrix_edges *edges, llot_error *error) {
    SCOPED_DELIMITED(file);
    TRY(open_table(run, request, &file, error));
    if (file.dialect.header.start)
        TRY(delimited_header(&file, file.dialect.row_names, arena, &edges->header, error));
    return peek_first_column(&file, arena, &edges->first_column, error);
}

static llot_status guess_orientation(const matrix_request *request, delimited_matrix *matrix,
                                     const names *header, bool *genes_in_rows, llot_error *error) {
    SCOPED_ARENA(scratch, matrix->base.arena.budget);
    names first_column = {0};
    const dialect *dialect = &matrix->file.dialect;
    if (dialect->row_names)
        TRY(delimited_preview(&matrix->file, &scratch, &first_column, error));
    const char *corner = "";
    if (dialect->header.start && dialect->row_names && !dialect->header_is_short) {
        field_cursor cursor = record_fields(&dialect->header, dialect->delimiter);
        TRY(delimited_take(&matrix->file, &dialect->header, &cursor, NULL, error));
        corner = matrix->file.text.text;
    }
    const orientation_clues clues = {&first_column, header, corner, .usually_rows = true};
    if (header->count > 0 || dialect->row_names)
        TRY(orient(&matrix->base, request, &clues, genes_in_rows, error));
    if (*genes_in_rows ? dialect->row_names : header->count > 0)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s has no gene names in its %s\n"
                "  add them, or pass %sheader yes, %srow-names yes or %sgenes-in if it has",
                request->path, *genes_in_rows ? "first column" : "header", matrix->prefix,
                matrix->prefix, matrix->prefix);
}

static llot_status report_dialect(delimited_matrix *matrix, const matrix_request *request,
                                  llot_error *error) {
    matrix_reader *base = &matrix->base;
    const dialect *dialect = &matrix->file.dialect;
    base->format =
        arena_printf(&base->arena, "%s-separated text", delimiter_name(dialect->delimiter));
    TRY(arena_check(&base->arena, error));
    if (dialect->title_lines > 0)
        TRY(matrix_guess(base, error, "skipped the text above line %zu as a title",
                         (dialect->header.start ? dialect->header : dialect->first_row).line));
    if (matrix->mark == ',' && !is_chosen(request->decimal))
        TRY(matrix_guess(base, error, "read commas as decimal marks; %sdecimal overrides",
                         matrix->prefix));
    if (!dialect->header.start && !is_chosen(request->header))
        TRY(matrix_guess(base, error, "found no header; %sheader overrides", matrix->prefix));
    if (!dialect->row_names && !is_chosen(request->row_names))
        TRY(matrix_guess(base, error, "found no row names; %srow-names overrides", matrix->prefix));
    return LLOT_OK;
}

static void set_orientation(delimited_matrix *matrix, bool genes_in_rows, names header) {
    matrix_reader *base = &matrix->base;
    base->order = genes_in_rows ? BY_GENE : BY_OBSERVATION;
    matrix->rows = genes_in_rows ? &base->genes : &base->observations;
    matrix->row_names = genes_in_rows ? &base->gene_names : &base->observation_names;
    matrix->column_names = genes_in_rows ? &base->observation_names : &base->gene_names;
    *matrix->column_names = header;
    *(genes_in_rows ? &base->observations : &base->genes) = matrix->columns;
}

llot_status delimited_matrix_open(run *run, const matrix_request *request, matrix_reader **reader,
                                  llot_error *error) {
    TRY(matrix_new(run, request->path, sizeof(delimited_matrix), reader, error));
    matrix_reader *base = *reader;
    delimited_matrix *matrix = (delimited_matrix *)base;
    base->next = read_run;
    base->seek = seek_row;
    base->close = close_matrix;
    matrix->prefix = option_prefix(request);
    matrix_request lasting = *request;
    lasting.path = base->path;
    TRY(open_table(run, &lasting, &matrix->file, error));

    const dialect *dialect = &matrix->file.dialect;
    matrix->columns = dialect->width - dialect->row_names;
    matrix->mark = !is_chosen(request->decimal) ? decimal_mark(&dialect->votes, dialect->delimiter)
                   : strcmp(request->decimal, "comma") == 0 ? (char)','
                                                            : (char)'.';
    names header = {0};
    if (dialect->header.start)
        TRY(delimited_header(&matrix->file, dialect->row_names, &base->arena, &header, error));
    bool genes_in_rows = false;
    TRY(guess_orientation(request, matrix, &header, &genes_in_rows, error));
    set_orientation(matrix, genes_in_rows, header);
    TRY(check_count(matrix, matrix->columns, false, error));
    matrix->indices = NEW(&base->arena, uint32_t, matrix->columns);
    matrix->values = NEW(&base->arena, float, matrix->columns);
    return report_dialect(matrix, request, error);
}
