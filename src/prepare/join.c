#include "prepare/join.h"

#include "formats/output_file.h"

#include <string.h>

#define NO_ROW UINT32_MAX

static const side *side_of(const sheet *sheet) {
    return &sheet->dataset->sides[sheet->side];
}

static bool has_title(const column *column, const char *const *titles) {
    while (*titles && !same_title(column->name, *titles))
        titles++;
    return *titles != NULL;
}

static bool has_key_title(const column *column) {
    static const char *const titles[] = {
        "",          "id",        "index",      "name",      "barcode", "barcodes",
        "cell",      "cell id",   "cell name",  "spot",      "spot id", "bead",
        "obs names", "row names", "unnamed: 0", "entity id", NULL};
    return has_title(column, titles);
}

static size_t count_matches(const column *column, const name_index *known) {
    size_t matches = 0;
    for (size_t level = 0; level < column->levels.count; level++)
        matches += name_index_find(known, name_at(&column->levels, level), NULL) != NOT_FOUND;
    return matches;
}

/* Whether a column could name the rows. Numbers match numeric names by accident, so they must also
 * be distinct, and stand where names do. */
static bool may_be_key(const sheet *sheet, size_t index) {
    const frame *frame = &sheet->frame;
    const column *column = &frame->columns[index];
    if (sheet->reader)
        return index == 0;
    if (!column->numbers)
        return true;
    if (frame->column_count <= sheet->purpose->columns || 2 * column->levels.count <= frame->rows)
        return false;
    if (*column->name == '\0' || has_key_title(column))
        return index == 0 || *column->name != '\0';
    return index == 0 && !has_title(column, sheet->purpose->titles) &&
           count_matches(column, sheet->known) == side_of(sheet)->count;
}

/* The column that has the most of the side's names, or NOT_FOUND. */
static size_t best_key(const sheet *sheet, size_t *most) {
    size_t best = NOT_FOUND;
    *most = 0;
    for (size_t i = 0; i < sheet->frame.column_count && *most < side_of(sheet)->count; i++) {
        const size_t matches =
            may_be_key(sheet, i) ? count_matches(&sheet->frame.columns[i], sheet->known) : 0;
        if (matches > *most) {
            *most = matches;
            best = i;
        }
    }
    return best;
}

/* The column that names or numbers the rows, though not with the side's names; or NOT_FOUND. */
static size_t foreign_key(const sheet *sheet) {
    const frame *frame = &sheet->frame;
    const column *columns = frame->columns;
    if (frame->column_count <= sheet->purpose->columns)
        return NOT_FOUND;
    for (size_t i = 0; i < frame->column_count && !sheet->reader; i++)
        if (!columns[i].numbers && *columns[i].name && has_key_title(&columns[i]) &&
            (i == 0 || columns[i].levels.count == frame->rows))
            return i;
    const bool titled = *columns[1].name != '\0';
    const bool named = !columns[0].numbers ||
                       (titled ? has_key_title(&columns[0]) : names_are_serial(&columns[0].levels));
    return named && columns[0].levels.count == frame->rows ? 0 : NOT_FOUND;
}

/* Whether the rows carry the expression file's names in its order, repeats and all. */
static llot_status same_sequence(const sheet *sheet, bool *same, llot_error *error) {
    const names *wanted = &side_of(sheet)->names;
    SCOPED_ARENA(scratch, sheet->arena.budget);
    names listed, unique;
    examples renamed;
    TRY(column_names(&sheet->frame.columns[sheet->key], sheet->frame.rows, &scratch, &listed,
                     error));
    TRY(names_make_unique(&listed, &scratch, &unique, &renamed, error));
    *same = unique.text_size == wanted->text_size &&
            memcmp(unique.text, wanted->text, wanted->text_size) == 0;
    return LLOT_OK;
}

static llot_status join_repeats(sheet *sheet, size_t first, size_t again, llot_error *error) {
    bool same;
    TRY(same_sequence(sheet, &same, error));
    sheet->row_of = NULL;
    if (same)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s, lines %zu and %zu: the name %s is repeated\n"
                "  give each name one row, or list the rows exactly as %s does",
                sheet->path, sheet->frame.lines[first], sheet->frame.lines[again],
                column_text(&sheet->frame.columns[sheet->key], again), side_of(sheet)->path);
}

static llot_status rows_are_missing(const sheet *sheet, const examples *missing,
                                    llot_error *error) {
    const side *side = side_of(sheet);
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s is missing the %s of %zu of the %zu %s in %s\n  it has no row for %s\n"
                "  its rows are %s\n  add the missing rows, or leave those %s out of %s",
                sheet->path, sheet->purpose->noun, missing->count, side->count,
                side_noun(sheet->side), side->path, missing->text,
                examples_of(&sheet->frame.columns[sheet->key].levels, 3).text,
                side_noun(sheet->side), side->path);
}

static llot_status join_by_name(sheet *sheet, llot_error *error) {
    const side *side = side_of(sheet);
    const column *key = &sheet->frame.columns[sheet->key];
    uint32_t *row_of = sheet->row_of = NEW(&sheet->arena, uint32_t, side->count);
    TRY(arena_check(&sheet->arena, error));
    memset(row_of, 0xFF, side->count * sizeof *row_of);
    for (size_t row = 0; row < sheet->frame.rows; row++) {
        const size_t found = name_index_find(sheet->known, column_text(key, row), NULL);
        if (found == NOT_FOUND)
            continue;
        if (row_of[found] != NO_ROW)
            return join_repeats(sheet, row_of[found], row, error);
        row_of[found] = (uint32_t)row;
    }
    examples missing = {0};
    for (size_t i = 0; i < side->count; i++)
        if (row_of[i] == NO_ROW)
            examples_add(&missing, name_at(&side->names, i), 3);
    if (missing.count > 0)
        return rows_are_missing(sheet, &missing, error);
    if (sheet->frame.rows == side->count)
        return LLOT_OK;
    return journal_note(sheet->journal, error, "%s: ignored %zu rows that name no %s of %s",
                        sheet->path, sheet->frame.rows - side->count, side_noun(sheet->side),
                        side->path);
}

static llot_status join_by_order(const sheet *sheet, bool has_names, llot_error *error) {
    const side *side = side_of(sheet);
    const size_t rows = sheet->frame.rows;
    const char *noun = side_noun(sheet->side), *nameless = has_names ? side->path : sheet->path;
    if (rows == side->count)
        return journal_note(sheet->journal, error,
                            "%s: joined to the %s by order, as %s does not name them", sheet->path,
                            noun, has_names ? nameless : "it");
    error_set(error, LLOT_ERROR_INPUT, "%s has %zu rows, but %s has %zu %s", sheet->path, rows,
              side->path, side->count, noun);
    if (rows < side->count)
        error_hint(error, "the %s of %zu %s are missing", sheet->purpose->noun, side->count - rows,
                   noun);
    else if (rows == 2 * side->count)
        error_hint(error, "that is twice as many rows as %s", noun);
    error_hint(error,
               "%s does not name the %s, so rows are joined by order: give exactly one row "
               "for each, or names in both files",
               nameless, noun);
    return LLOT_ERROR_INPUT;
}

bool is_annotated(const char *path) {
    return has_extension(path, ".h5ad") || has_extension(path, ".loom");
}

/* Makes a table of the file's names, its positions and its other columns. */
static llot_status read_annotated(sheet *sheet, llot_error *error) {
    arena *arena = &sheet->arena;
    frame parts[2] = {{0}, {0}};
    names unique;
    examples renamed;
    TRY(matrix_open(sheet->journal->run, &(matrix_request){.path = sheet->path}, &sheet->reader,
                    error));
    if (sheet->purpose->columns > 1)
        TRY(matrix_positions(sheet->reader, arena, &parts[0], error));
    TRY(matrix_annotations(sheet->reader, false, arena, &parts[1], error));
    const size_t rows = sheet->reader->observations;
    const names *own = &sheet->reader->observation_names;
    TRY(own->count ? names_make_unique(own, arena, &unique, &renamed, error)
                   : names_count_up(rows, arena, &unique, error));
    column *columns = NEW(arena, column, 1 + parts[0].column_count + parts[1].column_count);
    uint32_t *codes = NEW(arena, uint32_t, rows);
    TRY(arena_check(arena, error));
    for (uint32_t row = 0; row < rows; row++)
        codes[row] = row;
    columns[0] = (column){.name = "", .codes = codes, .levels = unique};
    sheet->frame = (frame){rows, 1, columns, NULL};
    for (const frame *part = parts; part < parts + 2; part++)
        for (size_t i = 0; i < part->column_count; i++)
            columns[sheet->frame.column_count++] = part->columns[i];
    return LLOT_OK;
}

llot_status join_file(sheet *sheet, llot_error *error) {
    const side *side = side_of(sheet);
    name_index *known = NEW(&sheet->arena, name_index, 1);
    TRY(arena_check(&sheet->arena, error));
    TRY(name_index_build(known, &sheet->arena, &side->names, false, error));
    sheet->known = known;
    TRY(is_annotated(sheet->path)
            ? read_annotated(sheet, error)
            : frame_read(sheet->journal->run, sheet->path, side->named ? known : NULL,
                         &sheet->arena, &sheet->frame, error));
    size_t matches;
    sheet->key = best_key(sheet, &matches);
    /* Indices stand in for missing names only if the file has every one. */
    if (side->named ? matches > 0 : matches == side->count)
        return join_by_name(sheet, error);
    sheet->key = foreign_key(sheet);
    const bool has_names =
        sheet->key != NOT_FOUND && !names_are_serial(&sheet->frame.columns[sheet->key].levels);
    return has_names && side->named ? join_by_name(sheet, error)
                                    : join_by_order(sheet, has_names, error);
}
