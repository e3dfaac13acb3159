#include "formats/text/delimited.h"

#include "formats/files/encoding.h"

#include <stdio.h>

#define PREVIEWED_ROWS 4096

const char *delimiter_name(char delimiter) {
    switch (delimiter) {
    case ',':
        return "comma";
    case ';':
        return "semicolon";
    case '\t':
        return "tab";
    case ' ':
        return "space";
    case '|':
        return "bar";
    default:
        return "line";
    }
}

llot_status delimited_open(run *run, const char *path, const dialect_request *request,
                           delimited_file *file, llot_error *error) {
    TRY(text_source_open(run, path, &file->source, error));
    TRY(recoder_open(run, &file->recoder, error));
    file->is_legacy =
        file->recoder.is_open &&
        !text_is_utf8(file->source->at, (size_t)(file->source->end - file->source->at));
    TRY(dialect_guess(run, file->source, request, &file->dialect, error));
    const dialect *dialect = &file->dialect;
    const bool has_row = dialect->first_row.start;
    const char *body = has_row ? dialect->first_row.start : dialect->header.end + 1;
    while (body > file->source->at && body[-1] != '\n') /* Back over the margin. */
        body--;
    file->source->line += count_newlines(file->source->at, body);
    file->source->at = body;
    return LLOT_OK;
}

void delimited_close(delimited_file *file) {
    recoder_close(&file->recoder);
    text_source_close(file->source);
    file->source = NULL;
}

static llot_status refuse_ragged(const delimited_file *file, const record *row, llot_error *error) {
    const dialect *dialect = &file->dialect;
    const previewed_record measured = measure_record(*row, dialect->delimiter);
    const size_t count = measured.used > dialect->width ? measured.used : measured.count;
    const bool last = file->source->ended && row->end + 1 == file->source->end;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s, line %zu has %zu field%s, but the table has %zu %s-separated columns\n  %s",
                file->source->path, row->line, count, count == 1 ? "" : "s", dialect->width,
                delimiter_name(dialect->delimiter),
                last && count < dialect->width
                    ? "it is the last line, so the file may have been cut short"
                    : "mend the ragged row; a name that holds the separator needs double quotes");
}

static bool needs_recoding(const delimited_file *file, const field *field) {
    if (!file->recoder.is_open || field->length > MAX_NAME_LENGTH)
        return false;
    bool is_ascii = true;
    for (size_t i = 0; i < field->length; i++)
        is_ascii &= (unsigned char)field->text[i] < 0x80;
    return !is_ascii && (file->is_legacy || !text_is_utf8(field->text, field->length));
}

llot_status delimited_take(delimited_file *file, const record *row, field_cursor *cursor,
                           bool *quoted, llot_error *error) {
    field field;
    if (!next_field(cursor, &field))
        return refuse_ragged(file, row, error);
    if (quoted)
        *quoted = field.quoting != UNQUOTED;
    char recoded[3 * MAX_NAME_LENGTH];
    if (needs_recoding(file, &field)) {
        field.length = recoder_convert(&file->recoder, field.text, field.length, recoded);
        field.text = recoded;
        if (field.length == NOT_FOUND)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s, line %zu has bytes that --encoding does not explain\n"
                        "  name the encoding that the file was saved in, or save it as UTF-8",
                        file->source->path, row->line);
    }
    if (field_decode(&field, &file->text)) {
        if (file->text.was_latin1 && !*file->latin1)
            (void)snprintf(file->latin1, sizeof file->latin1, "%.60s", file->text.text);
        return LLOT_OK;
    }
    if (field.quoting == QUOTE_UNCLOSED)
        return FAIL(
            error, LLOT_ERROR_INPUT,
            "%s, line %zu: a quote is not closed within the limit of %zu bytes for a field\n"
            "  close it, or write a quote that belongs to a name twice, inside quotes",
            file->source->path, row->line, MAX_NAME_LENGTH);
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s, line %zu: a field is longer than the limit of %zu bytes\n  shorten the name",
                file->source->path, row->line, MAX_NAME_LENGTH);
}

llot_status delimited_take_any(delimited_file *file, const record *row, field_cursor *cursor,
                               bool *quoted, llot_error *error) {
    field_cursor ahead = *cursor;
    field field;
    if (cursor->end - cursor->at <= (ptrdiff_t)MAX_NAME_LENGTH || !next_field(&ahead, &field) ||
        field.length <= MAX_NAME_LENGTH || field.quoting == QUOTE_UNCLOSED)
        return delimited_take(file, row, cursor, quoted, error);
    *cursor = ahead;
    file->overlong++;
    file->text.text[file->text.length = 0] = '\0';
    if (quoted)
        *quoted = false;
    return LLOT_OK;
}

llot_status delimited_end_row(const delimited_file *file, const record *row, field_cursor *cursor,
                              llot_error *error) {
    for (field field; next_field(cursor, &field);)
        if (field.length > 0)
            return refuse_ragged(file, row, error);
    return LLOT_OK;
}

llot_status delimited_header(delimited_file *file, size_t first, size_t past, arena *arena,
                             names *list, llot_error *error) {
    const dialect *dialect = &file->dialect;
    field_cursor cursor = record_fields(&dialect->header, dialect->delimiter);
    for (size_t column = 0; column < dialect->width; column++) {
        file->text.length = 0;
        if (column > 0 || !dialect->header_is_short)
            TRY(delimited_take(file, &dialect->header, &cursor, NULL, error));
        const bool marked = column == 0 && file->text.length > 1 && *dialect->header.start == '#';
        if (column >= first && column < past)
            TRY(names_add(list, arena, file->text.text + marked, file->text.length - marked,
                          error));
    }
    return delimited_end_row(file, &dialect->header, &cursor, error);
}

llot_status delimited_preview(const delimited_file *file, size_t column, arena *arena, names *list,
                              llot_error *error) {
    preview preview;
    TRY(preview_start(file->source, PREVIEWED_ROWS, arena, &preview, error));
    preview_split(&preview, file->dialect.delimiter, file->dialect.margin);
    field_text name;
    for (size_t i = 0; i < preview.count; i++) {
        (void)previewed_field(&preview, &preview.records[i], column, &name);
        TRY(names_add(list, arena, name.text, name.length, error));
    }
    return LLOT_OK;
}

static bool is_row(const dialect *dialect, const record *record) {
    if (*record->start == '#') {
        const previewed_record measured = measure_record(*record, dialect->delimiter);
        return measured.count >= dialect->width && measured.used <= dialect->width &&
               (measured.filled > 1 || dialect->width == 1);
    }
    field_cursor cursor = record_fields(record, dialect->delimiter);
    for (field field; next_field(&cursor, &field);)
        if (!field_is_empty(&field))
            return true;
    return false;
}

llot_status delimited_next(delimited_file *file, record *row, llot_error *error) {
    text_source *source = file->source;
    const dialect *dialect = &file->dialect;
    for (;;) {
        TRY(text_source_fill(source, error));
        *row = (record){0};
        if (source->at == source->end)
            return LLOT_OK;
        const bool comment = is_comment(source->at);
        const char *end =
            comment ? line_end(source->at, source->end)
                    : record_end(source->at, source->end, source->ended, dialect->delimiter);
        if (!end) {
            TRY(text_source_extend(source, error));
            continue;
        }
        *row = (record){source->at, end, source->line};
        source->line += count_newlines(source->at, end + 1);
        source->at = end + 1;
        skip_margin(row, dialect->delimiter, dialect->margin);
        if (!comment && is_row(dialect, row))
            return LLOT_OK;
    }
}
