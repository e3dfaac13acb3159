/* Reads a text table record by record, in the dialect that its first lines show. */
#ifndef LLOT_FORMATS_TEXT_DELIMITED_H
#define LLOT_FORMATS_TEXT_DELIMITED_H

#include "formats/text/dialect.h"
#include "formats/text/recoder.h"

typedef struct delimited_file {
    text_source *source;
    dialect dialect; /* Its records last until the first delimited_next. */
    recoder recoder;
    bool is_legacy;  /* Its first lines are not UTF-8, so no field is, whatever it looks like. */
    char latin1[64]; /* The first field that was read as Latin-1 for want of --encoding, or "". */
    size_t overlong; /* Fields that delimited_take_any has emptied. */
    field_text text; /* The field last decoded. */
} delimited_file;

#define SCOPED_DELIMITED(name) SCOPED(delimited_close) delimited_file name = {0}

/* `path` must outlive the file, which is to be closed even if opening fails. */
LLOT_MUST_USE llot_status delimited_open(run *run, const char *path, const dialect_request *request,
                                         delimited_file *file, llot_error *error);
void delimited_close(delimited_file *file);

/* Before the first row: appends the header's names for the columns from `first` to before `past`.
 * The column that a short header lacks gets an empty name. */
LLOT_MUST_USE llot_status delimited_header(delimited_file *file, size_t first, size_t past,
                                           arena *arena, names *list, llot_error *error);

/* Appends one column of the rows that are in memory already, which stay unread. */
LLOT_MUST_USE llot_status delimited_preview(const delimited_file *file, size_t column, arena *arena,
                                            names *list, llot_error *error);

/* The next row, which lasts until the next call, or no record at the end. */
LLOT_MUST_USE llot_status delimited_next(delimited_file *file, record *row, llot_error *error);

/* Decodes the cursor's next field into `file->text`, failing if the row has no more. `quoted` may
 * be NULL. */
LLOT_MUST_USE llot_status delimited_take(delimited_file *file, const record *row,
                                         field_cursor *cursor, bool *quoted, llot_error *error);

/* The same for a column that nobody may want, which could hold outlines or lists of exons: a field
 * past the limit on names is empty. */
LLOT_MUST_USE llot_status delimited_take_any(delimited_file *file, const record *row,
                                             field_cursor *cursor, bool *quoted, llot_error *error);

/* Fails unless all that is left of the row is empty fields. */
LLOT_MUST_USE llot_status delimited_end_row(const delimited_file *file, const record *row,
                                            field_cursor *cursor, llot_error *error);

/* Such as "comma". */
const char *delimiter_name(char delimiter);

#endif
