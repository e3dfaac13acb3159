#include "import/annotations/join.h"

#include "base/numbers.h"
#include "formats/files/output_file.h"
#include "import/annotations/keys.h"

#include <math.h>
#include <string.h>

static const side *side_of(const annotation_table *table) {
    return &table->dataset->sides[table->side];
}

static bool has_title(const column *column, const char *const *titles) {
    while (*titles && !same_title(column->name, *titles))
        titles++;
    return *titles != NULL;
}

static size_t count_in_file(const side *side) {
    return side->place_in_file ? side->count_in_file : side->count;
}

/* The first of the numbers that the side has for names, 0 or 1; NOT_FOUND if it has real names. */
static size_t first_number(const side *side) {
    if (!side->place_in_file)
        return names_are_serial(&side->names) ? strchr(name_at(&side->names, 0), '1') != NULL
                                              : NOT_FOUND;
    for (size_t first = 0; first < 2; first++) {
        size_t i = 0;
        while (i < side->count &&
               strcmp(name_at(&side->names, i),
                      spell_number((double)(side->place_in_file[i] + first)).text) == 0)
            i++;
        if (i == side->count)
            return first;
    }
    return NOT_FOUND;
}

static bool numbers_rows(const annotation_table *table, size_t index) {
    const names *levels = &table->frame.columns[index].levels;
    return levels->count == table->frame.rows && names_are_serial(levels);
}

/* R reads a blank title as X, which is a coordinate only where there is a Y. */
static bool is_titled_as_key(const annotation_table *table, const column *column) {
    return has_key_title(column) || strcmp(column->name, "X.1") == 0 ||
           (strcmp(column->name, "X") == 0 && !frame_column(&table->frame, "Y") &&
            (!frame_column(&table->frame, "y") || frame_column(&table->frame, "x")));
}

/* Whether a column could name the rows. Numbers match numeric names by accident, so they must also
 * be distinct and, if the names only count up, stand where names do. */
static bool may_be_key(const annotation_table *table, size_t index) {
    const frame *frame = &table->frame;
    const column *column = &frame->columns[index];
    const side *side = side_of(table);
    if (!column->numbers)
        return true;
    if (frame->column_count <= table->purpose->columns || 2 * column->levels.count <= frame->rows)
        return false;
    if (is_titled_as_key(table, column) && (index == 0 || *column->name != '\0'))
        return true;
    if (has_title(column, table->purpose->titles))
        return false;
    const size_t matches = names_count_known(&column->levels, table->known);
    return side->count >= FEW_NAMES && first_number(side) == NOT_FOUND
               ? 2 * matches > side->count
               : index == 0 && matches == side->count;
}

/* The column that has the most of the side's names, or NOT_FOUND. Ids beat the row numbers that
 * pandas and R put before them. */
static size_t best_key(const annotation_table *table, size_t *most) {
    size_t best = NOT_FOUND;
    *most = 0;
    for (size_t i = 0; i < table->frame.column_count; i++) {
        const column *column = &table->frame.columns[i];
        const bool only_numbered = best != NOT_FOUND && numbers_rows(table, best);
        if (*most == side_of(table)->count && !(only_numbered && has_key_title(column)))
            continue;
        const size_t matches =
            may_be_key(table, i) ? names_count_known(&column->levels, table->known) : 0;
        if (matches > *most || matches == side_of(table)->count) {
            *most = matches;
            best = i;
        }
    }
    return best;
}

/* The column that names or numbers the rows, though not with the side's names; or NOT_FOUND. */
static size_t foreign_key(const annotation_table *table) {
    const frame *frame = &table->frame;
    const column *columns = frame->columns;
    if (frame->column_count <= table->purpose->columns)
        return NOT_FOUND;
    for (size_t i = 0; i < frame->column_count && !table->reader; i++)
        if (!columns[i].numbers && *columns[i].name && has_key_title(&columns[i]) &&
            (i == 0 || columns[i].levels.count == frame->rows))
            return i;
    const bool titled = *columns[1].name != '\0';
    const bool named = !columns[0].numbers ||
                       (titled ? is_titled_as_key(table, &columns[0]) : numbers_rows(table, 0));
    return named && columns[0].levels.count == frame->rows ? 0 : NOT_FOUND;
}

/* Whether the rows carry the expression file's names in its order, repeats and all. */
static llot_status same_sequence(const annotation_table *table, bool *same, llot_error *error) {
    const side *side = side_of(table);
    SCOPED_ARENA(scratch, table->arena.budget);
    names listed, unique;
    examples renamed;
    TRY(column_names(&table->frame.columns[table->key], table->frame.rows, &scratch, &listed,
                     error));
    TRY(names_make_unique(&listed, &scratch, &unique, &renamed, error));
    *same = unique.count == count_in_file(side);
    for (size_t i = 0; *same && i < side->count; i++)
        *same = strcmp(name_at(&unique, side->place_in_file ? side->place_in_file[i] : i),
                       name_at(&side->names, i)) == 0;
    return LLOT_OK;
}

static llot_status join_repeats(annotation_table *table, size_t first, size_t again,
                                llot_error *error) {
    bool same;
    TRY(same_sequence(table, &same, error));
    table->row_of = side_of(table)->place_in_file;
    if (same)
        return LLOT_OK;
    const size_t *lines = table->frame.lines;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s, lines %zu and %zu: the name %s is repeated\n"
                "  give each name one row, or list the rows exactly as %s does",
                table->path, lines ? lines[first] : first + 1, lines ? lines[again] : again + 1,
                column_text(&table->frame.columns[table->key], again), side_of(table)->path);
}

/* 0 or 1 if the key's numbers start there; else NOT_FOUND. */
static size_t lowest_number(const annotation_table *table) {
    if (table->key == NOT_FOUND)
        return NOT_FOUND;
    const column *key = &table->frame.columns[table->key];
    double lowest = INFINITY;
    for (size_t row = 0; row < table->frame.rows; row++)
        lowest = fmin(lowest, column_number(key, row));
    return lowest == 0 || lowest == 1 ? (size_t)lowest : NOT_FOUND;
}

/* Whether the side's names only count up, and the key's numbers start elsewhere. */
static bool is_shifted(const annotation_table *table) {
    const size_t ours = first_number(side_of(table));
    return ours != NOT_FOUND && lowest_number(table) == 1 - ours;
}

#define SHIFT_TEXT "%s counts its rows from %zu, but %s counts its %s from %zu"
#define SHIFT_ARGUMENTS(table)                                                                     \
    (table)->path, lowest_number(table), side_of(table)->path, side_noun((table)->side),           \
        first_number(side_of(table))

static llot_status rows_are_missing(const annotation_table *table, const examples *missing,
                                    llot_error *error) {
    const side *side = side_of(table);
    const char *noun = side_noun(table->side);
    error_set(error, LLOT_ERROR_INPUT,
              "%s is missing the %s of %zu of the %zu %s in %s\n  it has no row for %s",
              table->path, table->purpose->noun, missing->count, side->count, noun, side->path,
              missing->text);
    if (table->key != NOT_FOUND)
        error_hint(error, "its rows are %s",
                   examples_of(&table->frame.columns[table->key].levels, 3).text);
    /* Where names agree only by chance, dropping the others would leave a wrong join. */
    if (2 * missing->count > side->count || first_number(side) != NOT_FOUND)
        error_hint(error, "check that both files are from one run, and name the %s alike", noun);
    else if (table->purpose->columns > 1)
        error_hint(error, "add the missing rows, or pass --unplaced drop to go on without those");
    else
        error_hint(error, "add the missing rows, or leave those %s out of %s", noun, side->path);
    return LLOT_ERROR_INPUT;
}

static llot_status check_rows(const annotation_table *table, llot_error *error) {
    const side *side = side_of(table);
    examples missing = {0};
    for (size_t i = 0; i < side->count; i++)
        if (table->row_of[i] == NO_ROW)
            examples_add(&missing, name_at(&side->names, i), 3);
    if (missing.count > 0 && is_shifted(table))
        return FAIL(error, LLOT_ERROR_INPUT,
                    SHIFT_TEXT "\n  joined by these numbers, each would get the %s of the one "
                               "beside it\n  save the same ids in both files",
                    SHIFT_ARGUMENTS(table), table->purpose->noun);
    /* Rows that were numbered afresh would pass for those of some of the cells. */
    const bool counted = table->key != NOT_FOUND && numbers_rows(table, table->key);
    if (missing.count > 0 && (!table->allows_gaps || counted || missing.count == side->count))
        return rows_are_missing(table, &missing, error);
    /* Gaps with rows to spare suggest that the files name some of the same cells differently. */
    const size_t found = side->count - missing.count;
    if (missing.count > 0 && table->side == SIDE_CELLS &&
        (table->frame.rows > found || missing.count > found || first_number(side) != NOT_FOUND))
        return journal_warn(table->journal, error,
                            "%s has no row for %zu of the %zu cells in %s (%s), and %zu rows that "
                            "name none; check that both files name the cells alike",
                            table->path, missing.count, side->count, side->path, missing.text,
                            table->frame.rows - found);
    if (table->frame.rows <= count_in_file(side))
        return LLOT_OK;
    if (is_shifted(table))
        TRY(journal_warn(table->journal, error,
                         SHIFT_TEXT "; joined them by number, which is wrong unless both are ids",
                         SHIFT_ARGUMENTS(table)));
    return journal_note(table->journal, error, "%s: ignored %zu rows that name no %s of %s",
                        table->path, table->frame.rows - count_in_file(side),
                        side_noun(table->side), side->path);
}

static llot_status join_by_name(annotation_table *table, llot_error *error) {
    const side *side = side_of(table);
    const column *key = &table->frame.columns[table->key];
    uint32_t *row_of = NEW(&table->arena, uint32_t, side->count);
    TRY(arena_check(&table->arena, error));
    memset(row_of, 0xFF, side->count * sizeof *row_of);
    table->row_of = row_of;
    for (size_t row = 0; row < table->frame.rows; row++) {
        const size_t found = name_index_find(table->known, column_text(key, row), NULL);
        if (found == NOT_FOUND)
            continue;
        if (row_of[found] != NO_ROW)
            return join_repeats(table, row_of[found], row, error);
        row_of[found] = (uint32_t)row;
    }
    TRY(check_rows(table, error));
    if (first_number(side) == NOT_FOUND || numbers_rows(table, table->key) ||
        (side->named && table->key == 0))
        return LLOT_OK;
    return journal_warn(table->journal, error,
                        "%s only numbers its %s, so took those numbers for the ids in the column "
                        "%s of %s, which has them in another order",
                        side->path, side_noun(table->side),
                        annotation_table_title(table, table->key).text, table->path);
}

static llot_status join_by_pairing(annotation_table *table, const pairing *pairing,
                                   llot_error *error) {
    table->key = pairing->key != NOT_FOUND ? pairing->key : foreign_key(table);
    table->row_of = pairing->row_of;
    if (pairing->matches < side_of(table)->count)
        TRY(check_rows(table, error));
    return (pairing->doubtful ? journal_warn : journal_note)(
        table->journal, error, "%s: joined to the %s %s%s", table->path, side_noun(table->side),
        pairing->how, pairing->doubtful ? "; other columns fit as well, and give other rows" : "");
}

static llot_status tell_order(const annotation_table *table, bool has_names, llot_error *error) {
    const side *side = side_of(table);
    const char *noun = side_noun(table->side);
    if (first_number(side) == NOT_FOUND)
        return journal_warn(table->journal, error,
                            "%s has none of the names of the %s in %s (%s), so it was joined by "
                            "order; that is right only if both list them alike, so add the names",
                            table->path, noun, side->path, examples_of(&side->names, 2).text);
    if (is_shifted(table))
        return (side->named || has_names ? journal_warn : journal_note)(
            table->journal, error, SHIFT_TEXT ", so they were joined by order",
            SHIFT_ARGUMENTS(table));
    return journal_note(table->journal, error,
                        "%s: joined to the %s by order, as %s does not name them", table->path,
                        noun, has_names ? side->path : "it");
}

static llot_status join_by_order(annotation_table *table, bool has_names, llot_error *error) {
    const side *side = side_of(table);
    const size_t rows = table->frame.rows, count = count_in_file(side);
    const char *noun = side_noun(table->side);
    if (rows == count || rows == side->count) {
        table->row_of = rows == count ? side->place_in_file : NULL;
        return tell_order(table, has_names, error);
    }
    error_set(error, LLOT_ERROR_INPUT, "%s has %zu rows, but %s has %zu %s", table->path, rows,
              side->path, count, noun);
    if (rows < count)
        error_hint(error, "the %s of %zu %s are missing", table->purpose->noun, count - rows, noun);
    else if (rows == 2 * count)
        error_hint(error, "that is twice as many rows as %s", noun);
    error_hint(error, "%s does not name the %s, so nothing tells which row is whose",
               has_names ? side->path : table->path, noun);
    error_hint(error, "give both files a column with the same names");
    return LLOT_ERROR_INPUT;
}

bool is_annotated(const char *path) {
    return has_extension(path, ".h5ad") || has_extension(path, ".loom");
}

/* Makes a table of the file's names, its positions and its other columns. */
static llot_status read_annotated(annotation_table *table, llot_error *error) {
    arena *arena = &table->arena;
    frame parts[2] = {{0}, {0}};
    names unique;
    examples renamed;
    TRY(matrix_open(table->journal->run, &(matrix_request){.path = table->path}, &table->reader,
                    error));
    if (table->purpose->columns > 1)
        TRY(matrix_positions(table->reader, arena, &parts[0], error));
    TRY(matrix_annotations(table->reader, false, arena, &parts[1], error));
    const size_t rows = table->reader->observations;
    const names *own = &table->reader->observation_names;
    TRY(own->count ? names_make_unique(own, arena, &unique, &renamed, error)
                   : names_count_up(rows, arena, &unique, error));
    column *columns = NEW(arena, column, 1 + parts[0].column_count + parts[1].column_count);
    uint32_t *codes = NEW(arena, uint32_t, rows);
    TRY(arena_check(arena, error));
    for (uint32_t row = 0; row < rows; row++)
        codes[row] = row;
    columns[0] = (column){.name = "", .codes = codes, .levels = unique};
    table->frame = (frame){rows, 1, columns, NULL};
    for (const frame *part = parts; part < parts + 2; part++)
        for (size_t i = 0; i < part->column_count; i++)
            columns[table->frame.column_count++] = part->columns[i];
    return LLOT_OK;
}

static llot_status read_table(annotation_table *table, llot_error *error) {
    run *run = table->journal->run;
    if (is_annotated(table->path))
        return read_annotated(table, error);
    if (table->only_columns)
        return frame_read_columns(run, table->path, table->only_columns, &table->arena,
                                  &table->frame, error);
    return frame_read(run, table->path, side_of(table)->named ? table->known : NULL, &table->arena,
                      &table->frame, error);
}

llot_status join_file(annotation_table *table, llot_error *error) {
    const side *side = side_of(table);
    name_index *known = NEW(&table->arena, name_index, 1);
    TRY(arena_check(&table->arena, error));
    TRY(name_index_build(known, &table->arena, &side->names, false, error));
    table->known = known;
    TRY(read_table(table, error));
    size_t matches;
    table->key = best_key(table, &matches);

    /* Where the side's names are mere numbers, ids that both files have are the better key. */
    const bool numbered = first_number(side) != NOT_FOUND;
    pairing other = {0};
    if (numbered)
        TRY(keys_pair_by_ids(table, &other, error));
    if (other.matches < side->count && matches < side->count && side->named)
        TRY(keys_pair_by_names(table, &other, error));
    if (other.matches < side->count && matches < side->count && !numbered)
        TRY(keys_pair_by_ids(table, &other, error));
    const bool is_better = other.matches > matches || (numbered && other.key != table->key);
    const size_t most = table->allows_gaps ? smaller(side->count, table->frame.rows) : side->count;
    if (other.row_of && (other.matches == side->count || (2 * other.matches > most && is_better)))
        return join_by_pairing(table, &other, error);

    const bool in_order = matches > 0 && numbers_rows(table, table->key) &&
                          table->frame.rows == count_in_file(side) && is_shifted(table);
    /* Indices stand in for missing names only if the file has every one. */
    if (!in_order && (side->named ? matches > 0 : matches == side->count))
        return join_by_name(table, error);
    table->key = in_order ? table->key : foreign_key(table);
    const bool has_names =
        table->key != NOT_FOUND && !names_are_serial(&table->frame.columns[table->key].levels);
    return has_names && side->named ? join_by_name(table, error)
                                    : join_by_order(table, has_names, error);
}
