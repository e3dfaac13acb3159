#include "formats/frame.h"

#include "base/numbers.h"
#include "formats/parquet/parquet_frame.h"
#include "formats/text/delimited.h"

#include <math.h>

/* As in Excel. A wider table is an expression matrix, passed by mistake. */
#define MAX_FRAME_COLUMNS ((size_t)16384)
#define FIRST_MERGE ((size_t)1024)

/* Every field is added as a new level, and from time to time repeated levels are merged. */
typedef struct growing_column {
    bool wanted;
    size_t capacity;
    size_t merged_rows, merged_levels;
} growing_column;

typedef struct frame_builder {
    delimited_file *file;
    arena *arena;
    frame *frame;
    bool all_names;
    growing_column *growing;
    size_t lines_capacity;
} frame_builder;

static llot_status merge_levels(column *column, growing_column *growing, size_t rows,
                                budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    names *levels = &column->levels;
    uint32_t *merged = NEW(&scratch, uint32_t, levels->count);
    TRY(arena_check(&scratch, error));
    name_index index;
    TRY(name_index_build(&index, &scratch, levels, false, error));
    for (size_t i = 0, kept = 0; i < levels->count; i++) {
        const size_t first = name_index_find(&index, name_at(levels, i), NULL);
        merged[i] = first == i ? (uint32_t)kept++ : merged[first];
    }
    size_t kept = 0, size = 0;
    for (size_t i = 0; i < levels->count; i++) {
        if (merged[i] != kept)
            continue;
        const size_t length = strlen(name_at(levels, i)) + 1;
        memmove(levels->text + size, name_at(levels, i), length);
        levels->starts[kept++] = size;
        size += length;
    }
    levels->count = growing->merged_levels = kept;
    levels->text_size = size;
    for (; growing->merged_rows < rows; growing->merged_rows++)
        if (column->codes[growing->merged_rows] != MISSING_CODE)
            column->codes[growing->merged_rows] = merged[column->codes[growing->merged_rows]];
    return LLOT_OK;
}

/* A label pasted from a web page should not become a second type that looks the same. */
static void break_spaces(field_text *text) {
    size_t kept = 0;
    for (size_t at = 0; at < text->length; at++) {
        const bool no_break = text->text[at] == '\xc2' && text->text[at + 1] == '\xa0';
        at += no_break;
        text->text[kept++] = no_break ? (char)' ' : text->text[at];
    }
    text->text[text->length = kept] = '\0';
}

/* NA is a missing value, unless it is in quotes or stands where names do. */
static llot_status add_field(frame_builder *builder, size_t index, bool quoted, llot_error *error) {
    field_text *text = &builder->file->text;
    const size_t row = builder->frame->rows;
    column *column = &builder->frame->columns[index];
    growing_column *growing = &builder->growing[index];
    TRY(arena_reserve(builder->arena, &column->codes, &growing->capacity, row + 1,
                      sizeof *column->codes, error));
    const bool is_name = builder->all_names || (index == 0 && builder->frame->column_count > 1);
    if (quoted || is_name ? text->length == 0 : means_missing(text->text)) {
        column->codes[row] = MISSING_CODE;
        return LLOT_OK;
    }
    if (index > 0 || !is_name)
        break_spaces(text);
    column->codes[row] = (uint32_t)column->levels.count;
    TRY(names_add(&column->levels, builder->arena, text->text, text->length, error));
    if (column->levels.count < 2 * growing->merged_levels + FIRST_MERGE)
        return LLOT_OK;
    return merge_levels(column, growing, row + 1, builder->arena->budget, error);
}

static llot_status add_row(frame_builder *builder, const record *row, llot_error *error) {
    delimited_file *file = builder->file;
    frame *frame = builder->frame;
    if (frame->rows == MAX_OBSERVATIONS)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has more rows than the limit of %zu",
                    file->source->path, MAX_OBSERVATIONS);
    field_cursor cursor = record_fields(row, file->dialect.delimiter);
    for (size_t i = 0; i < frame->column_count; i++) {
        bool quoted;
        TRY((i > 0 && !builder->all_names ? delimited_take_any : delimited_take)(file, row, &cursor,
                                                                                 &quoted, error));
        if (builder->growing[i].wanted)
            TRY(add_field(builder, i, quoted, error));
    }
    TRY(delimited_end_row(file, row, &cursor, error));
    TRY(arena_reserve(builder->arena, &frame->lines, &builder->lines_capacity, frame->rows + 1,
                      sizeof *frame->lines, error));
    frame->lines[frame->rows++] = row->line;
    return LLOT_OK;
}

static bool parse_levels(const names *levels, char mark, double *numbers) {
    for (size_t i = 0; i < levels->count; i++) {
        const char *text = name_at(levels, i);
        if (parse_grouped(text, strlen(text), mark, &numbers[i]))
            continue;
        if (!means_missing(text) && !means_infinite(text))
            return false;
        numbers[i] = means_missing(text) ? NAN : *text == '-' ? -INFINITY : INFINITY;
    }
    return true;
}

llot_status column_set_numbers(column *column, size_t rows, const double *of_level, arena *arena,
                               llot_error *error) {
    column->numbers = NEW(arena, double, rows);
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < rows; row++)
        column->numbers[row] =
            column->codes[row] == MISSING_CODE ? NAN : of_level[column->codes[row]];
    return LLOT_OK;
}

llot_status column_parse(column *column, size_t rows, bool comma, arena *arena, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    double *of_level = NEW(&scratch, double, column->levels.count);
    TRY(arena_check(&scratch, error));
    if (!parse_levels(&column->levels, comma ? ',' : '.', of_level) &&
        !parse_levels(&column->levels, comma ? '.' : ',', of_level))
        return LLOT_OK;
    return column_set_numbers(column, rows, of_level, arena, error);
}

static llot_status start_columns(frame_builder *builder, const char *only, arena *scratch,
                                 llot_error *error) {
    delimited_file *file = builder->file;
    const size_t width = file->dialect.width;
    if (width > MAX_FRAME_COLUMNS)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has %zu columns; the limit for coordinates, labels and the like is %zu\n"
                    "  give each spot or cell a row, not a column",
                    file->source->path, width, MAX_FRAME_COLUMNS);
    if (!file->dialect.first_row.start)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has a header, but no rows", file->source->path);
    names header = {0};
    if (file->dialect.header.start)
        TRY(delimited_header(file, 0, width, builder->arena, &header, error));
    *builder->frame = (frame){.column_count = width, .columns = NEW(builder->arena, column, width)};
    builder->growing = NEW(scratch, growing_column, width);
    TRY(arena_check(builder->arena, error));
    TRY(arena_check(scratch, error));
    for (size_t i = 0; i < width; i++) {
        const char *name = builder->frame->columns[i].name =
            header.count ? name_at(&header, i) : "";
        builder->growing[i].wanted = !only || !header.count || is_one_of(name, only);
    }
    return LLOT_OK;
}

static llot_status finish_columns(frame_builder *builder, run *run, llot_error *error) {
    frame *frame = builder->frame;
    const dialect *dialect = &builder->file->dialect;
    const bool comma = decimal_mark(&dialect->votes, dialect->delimiter) == ',';
    size_t kept = 0;
    for (size_t i = 0; i < frame->column_count; i++) {
        if (!builder->growing[i].wanted)
            continue;
        TRY(run_poll(run, error));
        TRY(merge_levels(&frame->columns[i], &builder->growing[i], frame->rows,
                         builder->arena->budget, error));
        TRY(column_parse(&frame->columns[i], frame->rows, comma, builder->arena, error));
        frame->columns[kept++] = frame->columns[i];
    }
    frame->column_count = kept;
    return LLOT_OK;
}

static void report_doubts(const run *run, const delimited_file *file) {
    const dialect *dialect = &file->dialect;
    const bool comma = decimal_mark(&dialect->votes, dialect->delimiter) == ',';
    if (file->overlong > 0)
        run_warn(run, OVERLONG_WARNING, file->source->path, file->overlong, MAX_NAME_LENGTH);
    if (*file->latin1)
        run_warn(run, "%s: " LEGACY_TEXT_WARNING, file->source->path, file->latin1);
    if (decimal_mark_is_doubtful(&dialect->votes, dialect->delimiter))
        run_warn(
            run,
            "%s: took '%c' for the decimal mark, but a number like 1%c234 can be read two ways; "
            "to be sure, save a comma-separated file without thousands separators",
            file->source->path, comma ? ',' : '.', dialect->delimiter == ';' ? '.' : ',');
}

static llot_status read_table(run *run, const char *path, const dialect_request *request,
                              const char *only, arena *arena, frame *frame, llot_error *error) {
    if (request->kind == MIXED_TABLE && is_parquet(path))
        return parquet_read(run, path, only, arena, frame, error);
    SCOPED_ARENA(scratch, &run->budget);
    SCOPED_DELIMITED(file);
    TRY(delimited_open(run, path, request, &file, error));
    frame_builder builder = {
        .file = &file, .arena = arena, .frame = frame, .all_names = request->kind == NAME_TABLE};
    TRY(start_columns(&builder, only, &scratch, error));
    for (;;) {
        record row;
        TRY(delimited_next(&file, &row, error));
        if (!row.start)
            break;
        TRY(add_row(&builder, &row, error));
    }
    report_doubts(run, &file);
    return finish_columns(&builder, run, error);
}

llot_status frame_read(run *run, const char *path, const name_index *known_names, arena *arena,
                       frame *frame, llot_error *error) {
    const dialect_request request = {.kind = MIXED_TABLE, .known_rows = known_names};
    return read_table(run, path, &request, NULL, arena, frame, error);
}

llot_status frame_read_columns(run *run, const char *path, const char *only, arena *arena,
                               frame *frame, llot_error *error) {
    return read_table(run, path, &(dialect_request){.kind = MIXED_TABLE}, only, arena, frame,
                      error);
}

llot_status frame_scan(run *run, const char *path, const char *only, frame_visit_fn *visit,
                       void *user, llot_error *error) {
    if (is_parquet(path))
        return parquet_scan(run, path, only, visit, user, error);
    SCOPED_ARENA(scratch, &run->budget);
    frame whole;
    TRY(frame_read_columns(run, path, only, &scratch, &whole, error));
    return visit(user, &whole, error);
}

llot_status frame_read_names(run *run, const char *path, char delimiter, arena *arena, frame *frame,
                             llot_error *error) {
    const dialect_request request = {.kind = NAME_TABLE, .delimiter = delimiter};
    TRY(read_table(run, path, &request, NULL, arena, frame, error));
    const bool numbered =
        frame->column_count > 1 && *frame->columns[1].name && frame->columns[0].numbers;
    frame->columns += numbered;
    frame->column_count -= numbered;
    return LLOT_OK;
}

llot_status column_names(const column *column, size_t rows, arena *arena, names *list,
                         llot_error *error) {
    *list = (names){0};
    for (size_t row = 0; row < rows; row++) {
        const char *name = column_text(column, row);
        TRY(names_add(list, arena, name, strlen(name), error));
    }
    return LLOT_OK;
}

llot_status column_of_names(const char *title, const names *list, arena *arena, column *column,
                            llot_error *error) {
    *column = (struct column){.name = arena_copy(arena, title, strlen(title)),
                              .codes = NEW(arena, uint32_t, list->count)};
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < list->count; row++) {
        const char *name = name_at(list, row);
        const bool missing = !*name || strcmp(name, "NA") == 0; /* nan and na are genes. */
        column->codes[row] = missing ? MISSING_CODE : (uint32_t)column->levels.count;
        if (!missing)
            TRY(names_add(&column->levels, arena, name, strlen(name), error));
    }
    return merge_levels(column, &(growing_column){0}, list->count, arena->budget, error);
}

/* The column of genes in a table such as Seurat's or scanpy's markers, or NULL. */
static const column *titled_as_genes(const frame *table) {
    const column *named = NULL;
    for (const column *at = table->columns; at < table->columns + table->column_count; at++) {
        const char *title = *at->name ? at->name : column_text(at, 0);
        if (!*at->name && table->rows > 1 && strcmp(title, column_text(at, 1)) == 0)
            continue;
        if (is_gene_heading(title))
            return at;
        named = !named && is_one_of(title, "names") ? at : named;
    }
    return named;
}

/* R and pandas save a list with a heading, and with row numbers before it. People type one on a
 * single line. */
llot_status name_list_read(run *run, const char *path, arena *arena, names *list,
                           llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    frame table;
    TRY(frame_read_names(run, path, 0, &scratch, &table, error));
    *list = (names){0};
    const bool has_header = *table.columns[table.column_count - 1].name;
    const bool one_line = table.rows == 1 && !has_header;
    for (size_t i = 0; one_line && i < table.column_count; i++) {
        const char *name = column_text(&table.columns[i], 0);
        TRY(names_add(list, arena, name, strlen(name), error));
    }
    if (one_line)
        return LLOT_OK;
    const column *titled = titled_as_genes(&table);
    const bool numbered = table.column_count == 2 && table.columns[0].numbers;
    column chosen = titled ? *titled : table.columns[numbered];
    const bool headed = !has_header && (titled || table.columns[0].codes[0] == MISSING_CODE ||
                                        is_name_heading(column_text(&chosen, 0)));
    chosen.codes += headed;
    return column_names(&chosen, table.rows - headed, arena, list, error);
}

const column *frame_column(const frame *frame, const char *name) {
    for (size_t i = 0; i < frame->column_count; i++)
        if (strcmp(frame->columns[i].name, name) == 0)
            return &frame->columns[i];
    return NULL;
}
