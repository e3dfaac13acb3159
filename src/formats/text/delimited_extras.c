/* What a text matrix holds besides genes. Columns of ids, positions and measures at either edge
 * become notes, which keep their text; the rest is dropped as each row is read. */
#include "formats/text/decimal.h"
#include "formats/text/delimited_matrix.h"

#include <stdio.h>

#define DROPPED_COLUMN UINT32_MAX

/* Single letters and numbers are left out: they also choose among positions that lie elsewhere. */
static bool is_named_by_option(const matrix_request *request, const char *title) {
    const size_t length = strlen(title);
    if (length < 2 || is_digit(*title))
        return false;
    for (size_t i = 0; i < sizeof request->named_columns / sizeof *request->named_columns; i++)
        for (const char *at = request->named_columns[i]; at && *at; at += *at == ',') {
            const size_t listed = strcspn(at, ",");
            if (listed == length && memcmp(at, title, length) == 0)
                return true;
            at += listed;
        }
    return false;
}

static bool starts_with_word(const delimited_matrix *matrix, size_t column) {
    const dialect *dialect = &matrix->file.dialect;
    field_cursor cursor = record_fields(&dialect->first_row, dialect->delimiter);
    field field = {0};
    for (size_t i = 0; i <= column; i++)
        if (!next_field(&cursor, &field))
            return false;
    field_text text;
    decimal_votes votes = {0};
    return field_decode(&field, &text) && !means_missing(text.text) && !means_infinite(text.text) &&
           !decimal_vote(&votes, text.text, text.length);
}

/* How many of the `most` values at one edge are measures, or text that lies beyond a measure. */
static size_t count_at_edge(const delimited_matrix *matrix, const bool *measure, size_t count,
                            bool from_end, size_t most) {
    size_t taken = 0;
    for (; taken < most; taken++) {
        const size_t i = from_end ? count - 1 - taken : taken;
        if (!measure[i] &&
            (taken == 0 || !starts_with_word(matrix, first_value(&matrix->file.dialect) + i)))
            break;
    }
    return taken;
}

llot_status extras_set_aside(delimited_matrix *matrix, const matrix_request *request, names *header,
                             llot_error *error) {
    arena *arena = &matrix->base.arena;
    dialect *dialect = &matrix->file.dialect;
    SCOPED_ARENA(scratch, arena->budget);
    const size_t count = header->count;
    bool *measure = NEW(&scratch, bool, count);
    TRY(arena_check(&scratch, error));
    const bool measures = measures_stand_out(header);
    size_t genes = 0;
    for (size_t i = 0; i < count; i++) {
        measure[i] = (measures && is_measure_at(header, i)) ||
                     is_named_by_option(request, name_at(header, i));
        genes += !measure[i] && !is_control_probe(name_at(header, i));
    }
    if (genes == 0 || genes == count)
        return LLOT_OK;
    const size_t before = count_at_edge(matrix, measure, count, false, count - 1);
    const size_t after = count_at_edge(matrix, measure, count, true, count - 1 - before);
    dialect->notes_before += before;
    dialect->notes_after += after;
    matrix->columns = count - before - after;
    matrix->gene_at = NEW(arena, uint32_t, matrix->columns);
    TRY(arena_check(arena, error));
    names kept = {0};
    for (size_t i = 0; i < count; i++) {
        const char *name = name_at(header, i);
        const bool is_value = i >= before && i < count - after;
        const bool is_gene = is_value && !measure[i] && !is_control_probe(name);
        if (is_value)
            matrix->gene_at[i - before] = is_gene ? (uint32_t)kept.count : DROPPED_COLUMN;
        if (is_gene)
            TRY(names_add(&kept, arena, name, strlen(name), error));
        else
            non_genes_add(&matrix->left_out, name);
    }
    *header = kept;
    return LLOT_OK;
}

static size_t find_note(const delimited_matrix *matrix, const char *titles) {
    for (size_t i = 0; i < matrix->note_titles.count; i++)
        if (is_one_of(name_at(&matrix->note_titles, i), titles))
            return i;
    return NOT_FOUND;
}

/* Other programs write cell_id, and may have a real cell 0. */
static bool is_cosmx_id(const char *title) {
    return is_one_of(title, "cell_id") && strcmp(title, "cell_id") != 0;
}

llot_status extras_find_ids(delimited_matrix *matrix, const char *corner, llot_error *error) {
    row_ids *ids = &matrix->ids;
    const dialect *dialect = &matrix->file.dialect;
    const size_t field = find_note(matrix, "fov"), cell = find_note(matrix, "cell_id");
    const bool cosmx_corner = dialect->row_names && is_cosmx_id(corner);
    const bool cosmx_note = cell != NOT_FOUND && is_cosmx_id(name_at(&matrix->note_titles, cell));
    const bool numbered = dialect->row_names && !starts_with_word(matrix, 0);
    if (field != NOT_FOUND &&
        (dialect->row_names ? numbered && (cosmx_corner || cosmx_note) : cell != NOT_FOUND)) {
        *ids = (row_ids){.name_rows = true,
                         .zero_is_no_cell = cosmx_corner || cosmx_note,
                         .cell = cosmx_corner ? NOT_FOUND : cell,
                         .field = field};
        return matrix_guess(&matrix->base, error, "named each cell by its id and fov, as in 12_3");
    }
    if (dialect->row_names)
        return LLOT_OK;
    size_t named = find_note(matrix, "cell cell_id cellid entityid barcode barcodes spot spot_id "
                                     "bead id name index");
    const size_t last = matrix->note_titles.count - 1;
    if (named == NOT_FOUND && dialect->notes_after > 0 && !*name_at(&matrix->note_titles, last))
        named = last;
    if (named == NOT_FOUND)
        return LLOT_OK;
    *ids = (row_ids){.name_rows = true, .cell = named, .field = NOT_FOUND};
    return matrix_guess(&matrix->base, error, "named the rows by the column '%.64s'",
                        name_at(&matrix->note_titles, named));
}

llot_status extras_find_genes(delimited_matrix *matrix, llot_error *error) {
    const dialect *dialect = &matrix->file.dialect;
    for (size_t i = 0; i < matrix->note_titles.count; i++)
        if (is_feature_type_title(name_at(&matrix->note_titles, i)))
            matrix->feature_types = &matrix->notes[i];
    const size_t column = dialect->gene_column;
    if (column == 0 || dialect->row_names)
        return LLOT_OK;
    const size_t note = column < first_value(dialect) ? column : column - matrix->columns;
    matrix->ids = (row_ids){.name_rows = true, .cell = note, .field = NOT_FOUND};
    return matrix_guess(&matrix->base, error, "named the rows by the column '%.64s'",
                        name_at(&matrix->note_titles, note));
}

static const char *last_of(const names *list) {
    return name_at(list, list->count - 1);
}

static void drop_last(names *list) {
    list->text_size = list->starts[--list->count];
}

static void drop_row(delimited_matrix *matrix) {
    --*matrix->rows;
    matrix->count = 0;
    if (matrix->row_names->count > *matrix->rows)
        drop_last(matrix->row_names);
    for (size_t i = 0; i < matrix->note_titles.count; i++)
        drop_last(&matrix->notes[i]);
}

/* The next row is not known yet, so x needs no partner here. */
static void sift_gene(delimited_matrix *matrix) {
    const char *name = last_of(matrix->row_names);
    short_text *recent = matrix->recent_rows;
    const bool measure =
        matrix->has_measure_rows &&
        (is_one_of(name, "x") || is_measure(name, recent[1].text, recent[0].text, ""));
    recent[1] = recent[0];
    (void)snprintf(recent[0].text, sizeof recent[0].text, "%.31s", name);
    if (!measure && !is_control_probe(name) &&
        !(matrix->feature_types && is_non_gene_type(last_of(matrix->feature_types))))
        return;
    non_genes_add(&matrix->left_out, name);
    drop_row(matrix);
}

/* The length of an id without the .0 that pandas gives a whole number in a column of reals. */
static int whole_length(const char *id) {
    const size_t digits = strspn(id, "0123456789");
    return (int)(digits > 0 && strcmp(id + digits, ".0") == 0 ? digits : strlen(id));
}

static llot_status name_row(delimited_matrix *matrix, llot_error *error) {
    const row_ids *ids = &matrix->ids;
    const char *cell =
        last_of(ids->cell == NOT_FOUND ? matrix->row_names : &matrix->notes[ids->cell]);
    double id;
    if (ids->zero_is_no_cell && decimal_parse(cell, strlen(cell), '.', &id) && id == 0) {
        matrix->unassigned_rows++;
        drop_row(matrix);
        return LLOT_OK;
    }
    char name[MAX_NAME_LENGTH + 1];
    const bool paired = ids->field != NOT_FOUND;
    const char *field = paired ? last_of(&matrix->notes[ids->field]) : "";
    (void)snprintf(name, sizeof name, "%.*s%s%.*s", paired ? whole_length(cell) : (int)strlen(cell),
                   cell, paired ? "_" : "", whole_length(field), field);
    if (matrix->file.dialect.row_names)
        drop_last(matrix->row_names);
    return names_add(matrix->row_names, &matrix->base.arena, name, strlen(name), error);
}

llot_status extras_sift_row(delimited_matrix *matrix, llot_error *error) {
    if (matrix->gene_at) {
        size_t kept = 0;
        for (size_t i = 0; i < matrix->count; i++) {
            matrix->indices[kept] = matrix->gene_at[matrix->indices[i]];
            matrix->values[kept] = matrix->values[i];
            kept += matrix->indices[kept] != DROPPED_COLUMN;
        }
        matrix->count = kept;
    }
    if (matrix->ids.name_rows)
        TRY(name_row(matrix, error));
    if (matrix->sifts_rows)
        sift_gene(matrix);
    return LLOT_OK;
}

llot_status extras_report(delimited_matrix *matrix, llot_error *error) {
    TRY(non_genes_report(&matrix->left_out, &matrix->base, error));
    matrix->left_out = (non_genes){0};
    if (matrix->unassigned_rows == 0)
        return LLOT_OK;
    return matrix_guess(&matrix->base, error,
                        "left out %zu rows with cell_ID 0, which hold the transcripts that were "
                        "assigned to no cell",
                        matrix->unassigned_rows);
}
