#include "formats/parquet/parquet_frame.h"

#include "base/numbers.h"
#include "formats/files/encoding.h"
#include "formats/matrix.h"
#include "formats/parquet/parquet_column.h"
#include "formats/text/decimal.h"
#include "formats/text/fields.h"

#include <xxhash.h>

/* A batch's levels and their hash table stay in a core's own cache. */
#define BATCH_ROWS ((size_t)2048)
#define UNNAMED_INDEX "__index_level_"

/* Gives each distinct text a code, in order of appearance. */
typedef struct level_set {
    arena *arena, *scratch; /* For the levels, and for the slots. */
    names *levels;
    uint32_t *slots; /* A code plus one, or 0. */
    size_t slot_count;
} level_set;

typedef struct chosen_column {
    const parquet_field *field;
    parquet_column *values; /* Open throughout a scan; else NULL. */
} chosen_column;

typedef struct parquet_table {
    parquet_file file;
    bool all; /* No columns were named, so one of bytes that are not text is passed over. */
    size_t count;
    chosen_column *columns;
} parquet_table;

static size_t level_length(const names *levels, size_t code) {
    const size_t end = code + 1 < levels->count ? levels->starts[code + 1] : levels->text_size;
    return end - levels->starts[code] - 1;
}

static bool is_level(const names *levels, size_t code, const void *text, size_t length) {
    return level_length(levels, code) == length && memcmp(name_at(levels, code), text, length) == 0;
}

static uint32_t *slot_of(const level_set *set, const void *text, size_t length) {
    for (uint64_t at = XXH3_64bits(text, length);; at++) {
        uint32_t *slot = &set->slots[at & (set->slot_count - 1)];
        if (*slot == 0 || is_level(set->levels, *slot - 1, text, length))
            return slot;
    }
}

static llot_status grow_slots(level_set *set, size_t rows, llot_error *error) {
    arena_release(set->scratch, set->slots);
    set->slot_count = larger(2 * set->slot_count, rows < 64 ? 128 : 2 * BATCH_ROWS);
    set->slots = NEW(set->scratch, uint32_t, set->slot_count);
    TRY(arena_check(set->scratch, error));
    for (uint32_t code = 0; code < set->levels->count; code++)
        *slot_of(set, name_at(set->levels, code), level_length(set->levels, code)) = code + 1;
    return LLOT_OK;
}

/* `*code` comes in as that of the row before, and is MISSING_CODE for bytes that are no name. */
static llot_status find_code(level_set *set, byte_cursor name, size_t rows, uint32_t *code,
                             llot_error *error) {
    if (*code < set->levels->count && is_level(set->levels, *code, name.at, name.left))
        return LLOT_OK;
    if (2 * set->levels->count >= set->slot_count)
        TRY(grow_slots(set, rows, error));
    uint32_t *slot = slot_of(set, name.at, name.left);
    const char *text = (const char *)name.at;
    if (*slot == 0 && name.left <= MAX_NAME_LENGTH && !memchr(text, 0, name.left) &&
        text_is_utf8(text, name.left)) {
        TRY(names_add(set->levels, set->arena, text, name.left, error));
        *slot = (uint32_t)set->levels->count;
    }
    *code = *slot - 1;
    return LLOT_OK;
}

static llot_status add_numbers_of_text(column *column, size_t rows, arena *arena,
                                       llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const names *levels = &column->levels;
    double *of_level = NULL;
    for (size_t code = 0, capacity = 0; code < levels->count; code++) {
        double number;
        if (!decimal_parse(name_at(levels, code), level_length(levels, code), '.', &number))
            return LLOT_OK;
        TRY(arena_reserve(&scratch, &of_level, &capacity, code + 1, sizeof number, error));
        of_level[code] = number;
    }
    return of_level ? column_set_numbers(column, rows, of_level, arena, error) : LLOT_OK;
}

static void drop_text(column *column, arena *arena) {
    arena_release(arena, column->codes);
    arena_release(arena, column->levels.text);
    arena_release(arena, column->levels.starts);
    column->codes = NULL;
    column->levels = (names){0};
}

/* Leaves the column with neither text nor numbers if it is to be passed over. */
static llot_status read_rows(const parquet_table *table, chosen_column chosen, size_t first,
                             size_t rows, arena *arena, column *column, llot_error *error) {
    const parquet_field *field = chosen.field;
    const bool numeric = field->meaning > PARQUET_TEXT;
    const bool unnamed = strncmp(field->name, UNNAMED_INDEX, strlen(UNNAMED_INDEX)) == 0;
    SCOPED_ARENA(scratch, arena->budget);
    if (!chosen.values)
        TRY(parquet_column_open(&table->file, field, &scratch, &chosen.values, error));
    *column = (struct column){.name = arena_printf(arena, "%s", unnamed ? "" : field->name),
                              .numbers = numeric ? NEW(arena, double, rows) : NULL,
                              .codes = NEW(arena, uint32_t, rows)};
    TRY(arena_check(arena, error));
    level_set set = {.arena = arena, .scratch = &scratch, .levels = &column->levels};
    uint32_t code = MISSING_CODE;
    size_t overlong = 0;
    for (size_t row = 0; row < rows; row++) {
        byte_cursor value;
        TRY(parquet_next(chosen.values, &value, error));
        if (numeric)
            column->numbers[row] = parquet_number(field, value);
        if (!column->codes)
            continue;
        column->codes[row] = MISSING_CODE;
        if (numeric ? isnan(column->numbers[row]) : value.left == 0)
            continue;
        short_text digits;
        const byte_cursor name = parquet_name(field, value, &digits);
        /* Nobody may want this column, which could hold outlines or free text. */
        if (field->meaning == PARQUET_TEXT && name.left > MAX_NAME_LENGTH) {
            overlong++;
            continue;
        }
        if (!name.broken)
            TRY(find_code(&set, name, rows, &code, error));
        if (!name.broken && code != MISSING_CODE)
            column->codes[row] = code;
        else if (numeric || (field->meaning == PARQUET_OPAQUE && table->all))
            drop_text(column, arena);
        else
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s, column %.64s, row %zu: the value is not UTF-8 text, or is longer than "
                        "the limit, %zu bytes",
                        table->file.input.path, field->name, first + row + 1, MAX_NAME_LENGTH);
    }
    if (overlong > 0)
        run_warn(table->file.run, OVERLONG_WARNING " (column %.64s)", table->file.input.path,
                 overlong, MAX_NAME_LENGTH, field->name);
    return numeric ? LLOT_OK : add_numbers_of_text(column, rows, arena, error);
}

static llot_status read_batch(const parquet_table *table, size_t first, size_t rows, arena *arena,
                              frame *frame, llot_error *error) {
    *frame = (struct frame){.rows = rows,
                            .columns = NEW(arena, column, table->count),
                            .lines = NEW(arena, size_t, rows)};
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < table->count; i++) {
        column *column = &frame->columns[frame->column_count];
        TRY(read_rows(table, table->columns[i], first, rows, arena, column, error));
        frame->column_count += column->codes || column->numbers;
    }
    if (table->all && frame->column_count == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has no column of single numbers or strings\n"
                    "  give each coordinate or label a column of its own, not a list or a geometry",
                    table->file.input.path);
    for (size_t row = 0; row < rows; row++)
        frame->lines[row] = first + row + 1;
    return LLOT_OK;
}

static bool is_listed(const json_t *list, const char *name) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *item = json_string_value(json_array_get(list, i));
        if (item && strcmp(item, name) == 0)
            return true;
    }
    return false;
}

static llot_status open_table(run *run, const char *path, const char *only, parquet_table *table,
                              llot_error *error) {
    parquet_file *file = &table->file;
    TRY(parquet_open(run, path, file, error));
    if (file->rows == 0)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has no rows", path);
    table->all = !only;
    table->columns = NEW(&file->arena, chosen_column, file->field_count);
    TRY(arena_check(&file->arena, error));
    SCOPED_JSON(index, parquet_pandas_index(file));
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < file->field_count; i++) {
            const parquet_field *field = &file->fields[i];
            if (!field->nested && is_listed(index, field->name) == (pass == 0) &&
                (!only || is_one_of(field->name, only)))
                table->columns[table->count++].field = field;
        }
    return LLOT_OK;
}

static void close_table(parquet_table *table) {
    parquet_close(&table->file);
}

llot_status parquet_read(run *run, const char *path, const char *only, arena *arena, frame *frame,
                         llot_error *error) {
    SCOPED(close_table) parquet_table table = {0};
    TRY(open_table(run, path, only, &table, error));
    return read_batch(&table, 0, table.file.rows, arena, frame, error);
}

llot_status parquet_scan(run *run, const char *path, const char *only, frame_visit_fn *visit,
                         void *user, llot_error *error) {
    SCOPED(close_table) parquet_table table = {0};
    TRY(open_table(run, path, only, &table, error));
    for (chosen_column *at = table.columns; at < table.columns + table.count; at++)
        TRY(parquet_column_open(&table.file, at->field, &table.file.arena, &at->values, error));
    for (size_t first = 0; first < table.file.rows; first += BATCH_ROWS) {
        SCOPED_ARENA(scratch, &run->budget);
        frame batch;
        TRY(run_poll(run, error));
        TRY(read_batch(&table, first, smaller(BATCH_ROWS, table.file.rows - first), &scratch,
                       &batch, error));
        TRY(visit(user, &batch, error));
    }
    return LLOT_OK;
}
