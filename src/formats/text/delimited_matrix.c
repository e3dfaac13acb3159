#include "formats/text/delimited_matrix.h"

#include "base/numbers.h"
#include "formats/text/orientation.h"
#include "formats/text/text_archive.h"
#include "formats/text/text_formats.h"

/* How far to look down the first column for names. */
#define PEEKED_ROWS ((size_t)4096)
#define PEEKED_BYTES (16 * MIB)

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

/* `list` is that of the rows' names, or of a note. */
static llot_status take_name(delimited_matrix *matrix, const record *row, field_cursor *cursor,
                             names *list, llot_error *error) {
    const field_text *text = &matrix->file.text;
    const bool is_name =
        list == matrix->row_names || (matrix->ids.name_rows && matrix->ids.cell != NOT_FOUND &&
                                      list == &matrix->notes[matrix->ids.cell]);
    TRY((is_name ? delimited_take : delimited_take_any)(&matrix->file, row, cursor, NULL, error));
    return names_add(list, &matrix->base.arena, text->text, text->length, error);
}

static llot_status take_row(delimited_matrix *matrix, const record *row, bool with_values,
                            llot_error *error) {
    const dialect *dialect = &matrix->file.dialect;
    field_cursor cursor = record_fields(row, dialect->delimiter);
    TRY(check_count(matrix, ++*matrix->rows, true, error));
    if (dialect->row_names)
        TRY(take_name(matrix, row, &cursor, matrix->row_names, error));
    for (size_t i = 0; i < dialect->notes_before; i++)
        TRY(take_name(matrix, row, &cursor, &matrix->notes[i], error));
    if (!with_values && dialect->notes_after == 0)
        return LLOT_OK;
    TRY(delimited_values(matrix, row, &cursor, error));
    for (size_t i = dialect->notes_before; i < matrix->note_titles.count; i++)
        TRY(take_name(matrix, row, &cursor, &matrix->notes[i], error));
    return delimited_end_row(&matrix->file, row, &cursor, error);
}

static llot_status remark_on_total(delimited_matrix *matrix, const names *list, const char *line,
                                   llot_error *error) {
    const char *last = list->count > 0 ? name_at(list, list->count - 1) : "";
    if (!is_one_of(last, "total totals sum grand_total"))
        return LLOT_OK;
    return matrix_doubt(&matrix->base, error,
                        "took the last %s, '%s', for data; delete it if it adds up the others",
                        line, last);
}

static llot_status reach_end(delimited_matrix *matrix, llot_error *error) {
    matrix->base.sized = true;
    TRY(remark_on_total(matrix, matrix->row_names, "row", error));
    TRY(remark_on_total(matrix, matrix->column_names, "column", error));
    TRY(extras_report(matrix, error));
    const char *latin1 = matrix->file.latin1;
    return *latin1 ? matrix_doubt(&matrix->base, error, LEGACY_TEXT_WARNING, latin1) : LLOT_OK;
}

static llot_status read_row(delimited_matrix *matrix, bool with_values, llot_error *error) {
    record row;
    matrix->count = 0;
    TRY(delimited_next(&matrix->file, &row, error));
    matrix->base.fraction_read = byte_source_fraction(matrix->file.source->bytes);
    if (!row.start)
        return reach_end(matrix, error);
    TRY(take_row(matrix, &row, with_values, error));
    return extras_sift_row(matrix, error);
}

static llot_status read_run(matrix_reader *base, matrix_run *run, llot_error *error) {
    delimited_matrix *matrix = (delimited_matrix *)base;
    for (matrix->count = 0; matrix->count == 0 && !base->sized;)
        TRY(read_row(matrix, true, error));
    *run = (matrix_run){*matrix->rows - 1, matrix->count, matrix->indices, matrix->values};
    return LLOT_OK;
}

static llot_status seek_row(matrix_reader *base, size_t line, llot_error *error) {
    delimited_matrix *matrix = (delimited_matrix *)base;
    while (*matrix->rows < line && !base->sized)
        TRY(read_row(matrix, false, error));
    return LLOT_OK;
}

static llot_status read_annotations(matrix_reader *base, bool of_genes, arena *arena, frame *frame,
                                    llot_error *error) {
    const delimited_matrix *matrix = (delimited_matrix *)base;
    if (of_genes != (base->order == BY_GENE))
        return LLOT_OK;
    frame->columns = NEW(arena, column, matrix->note_titles.count);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < matrix->note_titles.count; i++) {
        column *column = &frame->columns[frame->column_count++];
        TRY(column_of_names(name_at(&matrix->note_titles, i), &matrix->notes[i], arena, column,
                            error));
        TRY(column_parse(column, frame->rows, matrix->mark == ',', arena, error));
    }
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
    const size_t column = file->dialect.gene_column;
    for (size_t bytes = 0; (file->dialect.row_names || column > 0) && list->count < PEEKED_ROWS &&
                           bytes < PEEKED_BYTES;) {
        record row;
        TRY(delimited_next(file, &row, error));
        if (!row.start)
            break;
        field_cursor cursor = record_fields(&row, file->dialect.delimiter);
        field skipped;
        for (size_t i = 0; i < column; i++)
            (void)next_field(&cursor, &skipped);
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
        TRY(delimited_header(&file, first_value(&file.dialect), past_values(&file.dialect), arena,
                             &edges->header, error));
    return peek_first_column(&file, arena, &edges->first_column, error);
}

static bool starts_with_number(const names *list) {
    decimal_votes votes = {0};
    return list->count > 0 && decimal_vote(&votes, list->text, strlen(list->text));
}

/* Numbers could as well be values, unless the corner shows that they are names. */
static llot_status report_numbered(delimited_matrix *matrix, const matrix_request *request,
                                   const orientation_clues *clues, llot_error *error) {
    if (matrix->file.dialect.header.start && (!*clues->corner || is_name_heading(clues->corner)) &&
        clues->rows->count > 0)
        return LLOT_OK;
    if (starts_with_number(clues->columns) && !is_chosen(request->header))
        TRY(matrix_guess(&matrix->base, error,
                         "took the first row's numbers for names; %sheader overrides",
                         matrix->prefix));
    if (starts_with_number(clues->rows) && !is_chosen(request->row_names))
        TRY(matrix_guess(&matrix->base, error,
                         "took the first column's numbers for names; %srow-names overrides",
                         matrix->prefix));
    return LLOT_OK;
}

static llot_status guess_orientation(const matrix_request *request, delimited_matrix *matrix,
                                     const names *header, const char *corner, bool *genes_in_rows,
                                     llot_error *error) {
    SCOPED_ARENA(scratch, matrix->base.arena.budget);
    names first_column = {0};
    const dialect *dialect = &matrix->file.dialect;
    const bool has_names = dialect->row_names || dialect->gene_column > 0;
    if (has_names)
        TRY(delimited_preview(&matrix->file, dialect->gene_column, &scratch, &first_column, error));
    const orientation_clues clues = {&first_column, header, corner, .usually_rows = true};
    TRY(report_numbered(matrix, request, &clues, error));
    if (header->count > 0 || has_names)
        TRY(orient(&matrix->base, request, &clues, genes_in_rows, error));
    matrix->sifts_rows = *genes_in_rows && request->drops_non_genes;
    matrix->has_measure_rows = matrix->sifts_rows && measures_stand_out(&first_column);
    if (*genes_in_rows ? has_names : header->count > 0)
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
    const bool doubtful = decimal_mark_is_doubtful(&dialect->votes, dialect->delimiter);
    if ((matrix->mark == ',' || (matrix->mark && doubtful)) && !is_chosen(request->decimal))
        TRY(matrix_guess(base, error, "read %s as decimal marks; %sdecimal overrides",
                         matrix->mark == ',' ? "commas" : "points", matrix->prefix));
    if (!dialect->header.start && !is_chosen(request->header))
        TRY(matrix_guess(base, error, "found no header; %sheader overrides", matrix->prefix));
    if (!dialect->row_names && !matrix->ids.name_rows && !is_chosen(request->row_names))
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
    *(genes_in_rows ? &base->observations : &base->genes) =
        matrix->gene_at ? header.count : matrix->columns;
}

static llot_status read_note_titles(delimited_matrix *matrix, llot_error *error) {
    delimited_file *file = &matrix->file;
    const dialect *dialect = &file->dialect;
    arena *arena = &matrix->base.arena;
    names *titles = &matrix->note_titles;
    if (dialect->notes_before + dialect->notes_after == titles->count)
        return LLOT_OK;
    *titles = (names){0};
    TRY(delimited_header(file, dialect->row_names, first_value(dialect), arena, titles, error));
    TRY(delimited_header(file, past_values(dialect), dialect->width, arena, titles, error));
    matrix->notes = NEW(arena, names, titles->count);
    return arena_check(arena, error);
}

/* Reads the header, and settles which columns are values and which way round they are. */
static llot_status read_edges(delimited_matrix *matrix, const matrix_request *request,
                              llot_error *error) {
    delimited_file *file = &matrix->file;
    const dialect *dialect = &file->dialect;
    arena *arena = &matrix->base.arena;
    names header = {0}, first = {0};
    if (dialect->header.start) {
        TRY(delimited_header(file, first_value(dialect), past_values(dialect), arena, &header,
                             error));
        const size_t titled = dialect->gene_column;
        TRY(delimited_header(file, titled, titled + (titled > 0 || dialect->row_names), arena,
                             &first, error));
    }
    TRY(read_note_titles(matrix, error));
    for (size_t i = 0; i < matrix->note_titles.count; i++)
        TRY(matrix_guess(&matrix->base, error,
                         "took the column '%.64s' for an annotation, not for values",
                         name_at(&matrix->note_titles, i)));
    const char *corner = first.count > 0 ? name_at(&first, 0) : "";
    bool genes_in_rows = false;
    TRY(guess_orientation(request, matrix, &header, corner, &genes_in_rows, error));
    if (!genes_in_rows && request->drops_non_genes) {
        TRY(extras_set_aside(matrix, request, &header, error));
        TRY(read_note_titles(matrix, error));
        TRY(extras_report(matrix, error));
    }
    TRY(genes_in_rows ? extras_find_genes(matrix, error) : extras_find_ids(matrix, corner, error));
    set_orientation(matrix, genes_in_rows, header);
    return LLOT_OK;
}

llot_status delimited_matrix_open(run *run, const matrix_request *request, matrix_reader **reader,
                                  llot_error *error) {
    TRY(matrix_new(run, request->path, sizeof(delimited_matrix), reader, error));
    matrix_reader *base = *reader;
    delimited_matrix *matrix = (delimited_matrix *)base;
    base->next = read_run;
    base->seek = seek_row;
    base->annotations = read_annotations;
    base->archive = delimited_matrix_archive;
    base->close = close_matrix;
    matrix->prefix = option_prefix(request);
    matrix_request lasting = *request;
    lasting.path = base->path;
    TRY(open_table(run, &lasting, &matrix->file, error));

    const dialect *dialect = &matrix->file.dialect;
    matrix->columns = past_values(dialect) - first_value(dialect);
    matrix->mark = !is_chosen(request->decimal) ? decimal_mark(&dialect->votes, dialect->delimiter)
                   : strcmp(request->decimal, "comma") == 0 ? (char)','
                                                            : (char)'.';
    TRY(read_edges(matrix, request, error));
    TRY(check_count(matrix, matrix->columns, false, error));
    matrix->indices = NEW(&base->arena, uint32_t, matrix->columns);
    matrix->values = NEW(&base->arena, float, matrix->columns);
    return report_dialect(matrix, request, error);
}
