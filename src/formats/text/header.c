/* Tells titles, headers and row names from values. */
#include "formats/text/decimal.h"
#include "formats/text/dialect.h"

#include "base/numbers.h"

/* Values rise through this many fields by chance less than once in 40,000 times. */
#define CONVINCING_RISE 8
/* Columns of a mixed table that are looked at. */
#define TELLING_COLUMNS 16

/* No heading may be a gene as well, as bin, rn and Ids are. */
bool is_gene_heading(const char *text) {
    return is_one_of(text, "gene genes gene_id gene_ids geneid gene_name gene_names genename "
                           "gene_symbol gene_symbols symbol feature features feature_id "
                           "feature_name ensembl ensembl_id entrez entrez_id var_names");
}

bool is_observation_heading(const char *text) {
    return is_one_of(text,
                     "cell cells cell_id cell_ids cellid cell_name barcode barcodes spot spots "
                     "entityid spot_id bead beads location obs obs_names sample");
}

bool is_name_heading(const char *text) {
    return is_gene_heading(text) || is_observation_heading(text) ||
           is_one_of(text, "id index name names rownames row_names unnamed:_0 ...1");
}

static bool is_value_heading(const char *text) {
    return is_one_of(text, "x v1 label labels type types celltype cell_type cell_types cluster "
                           "clusters annotation class subclass ident region layer domain slice "
                           "section weight weights value source target from to");
}

static bool is_known(const name_index *index, const char *text) {
    return index && name_index_find(index, text, NULL) != NOT_FOUND;
}

static bool is_number(const field_text *text) {
    decimal_votes votes = {0};
    return decimal_vote(&votes, text->text, text->length);
}

/* Watches a series of fields for the numbering that programs give to unnamed rows and columns. */
typedef struct numbering {
    size_t count, quoted, words, numbers;
    size_t whole, rising, consecutive;
    double last;
} numbering;

static void watch(numbering *series, const field_text *text, bool quoted) {
    double value = 0;
    const bool whole = strspn(text->text, "0123456789") == text->length &&
                       decimal_parse(text->text, text->length, '.', &value);
    const bool number = whole || is_number(text);
    series->numbers += number;
    series->words += !number && !means_missing(text->text) && !means_infinite(text->text);
    series->quoted += quoted;
    series->whole += whole;
    series->rising += whole && (series->count == 0 || value > series->last);
    series->consecutive += whole && (series->count == 0 ? value <= 1 : value == series->last + 1);
    series->last = value;
    series->count++;
}

static bool is_numbering(const numbering *series) {
    return (series->consecutive == series->count && series->count >= CONVINCING_RISE / 2) ||
           (series->rising == series->count && series->count >= CONVINCING_RISE);
}

static numbering watch_record(const preview *preview, const previewed_record *record,
                              size_t first) {
    numbering series = {0};
    field_cursor cursor = record_fields(&record->record, preview->delimiter);
    field_text text;
    field field;
    for (size_t i = 0; i < record->used && next_field(&cursor, &field); i++) {
        (void)field_decode(&field, &text);
        if (i >= first)
            watch(&series, &text, field.quoting != UNQUOTED);
    }
    return series;
}

static numbering watch_column(const preview *preview, size_t first, size_t column) {
    numbering series = {0};
    field_text text;
    for (size_t i = first; i < preview->count; i++) {
        const bool quoted = previewed_field(preview, &preview->records[i], column, &text);
        watch(&series, &text, quoted);
    }
    return series;
}

/* Whether the last record's numbers go without quotes, so that quotes would mark a name. */
static bool quotes_mark_names(const preview *preview) {
    field_text text;
    return !previewed_field(preview, &preview->records[preview->count - 1], preview->width - 1,
                            &text);
}

static bool fits(const preview *preview, const previewed_record *record) {
    return record->used <= preview->width && record->count >= preview->width;
}

bool is_short_header(const preview *preview, const previewed_record *record) {
    return record->used + 1 == preview->width && record->count < preview->usual &&
           record->indent == 0;
}

static bool is_matrix_header(const preview *preview, size_t index, const dialect_request *request) {
    const previewed_record *record = &preview->records[index];
    field_text first;
    (void)previewed_field(preview, record, 0, &first);
    const bool starts_with_gene = !is_number(&first) && is_known(request->known_genes, first.text);
    const numbering series = watch_record(preview, record, record->used > 1);
    return series.words > series.numbers || (is_numbering(&series) && !starts_with_gene) ||
           (series.quoted == series.count && quotes_mark_names(preview));
}

/* In a column of labels, a heading is the one value that does not come again. */
static bool stands_alone(const preview *preview, size_t index, size_t column) {
    field_text first, last, other;
    (void)previewed_field(preview, &preview->records[index], column, &first);
    (void)previewed_field(preview, &preview->records[preview->count - 1], column, &last);
    bool others_repeat = false;
    for (size_t i = index + 1; i + 1 < preview->count; i++) {
        (void)previewed_field(preview, &preview->records[i], column, &other);
        if (strcmp(first.text, other.text) == 0)
            return false;
        others_repeat |= strcmp(last.text, other.text) == 0;
    }
    return strcmp(first.text, last.text) != 0 && (others_repeat || is_value_heading(first.text));
}

static bool is_frame_header(const preview *preview, size_t index, const dialect_request *request) {
    const previewed_record *record = &preview->records[index];
    const name_index *known = request->known_rows;
    field_text text;
    bool headed = false, only_numbers = true, fractions = false;
    for (size_t column = 0; column < smaller(preview->width, TELLING_COLUMNS); column++) {
        const numbering below = watch_column(preview, index + 1, column);
        (void)previewed_field(preview, record, column, &text);
        const bool number = is_number(&text), word = !number && !means_missing(text.text);
        if (word && is_known(known, text.text))
            return false;
        headed |= word && !means_infinite(text.text) && below.numbers > 0 && below.words == 0;
        headed |= is_name_heading(text.text) ||
                  (is_value_heading(text.text) && stands_alone(preview, index, column));
        headed |= strcmp(text.text, "0") == 0 && below.words > 0 && below.numbers == 0;
        only_numbers &= number;
        fractions |= below.numbers > below.whole;
    }
    if (headed || index + 1 == preview->count)
        return headed || record->numbers == 0;

    const size_t rows = preview->count - index;
    const bool counted = known && preview->whole;
    if (only_numbers) { /* pandas heads unnamed columns 0, 1, 2. */
        const numbering series = watch_record(preview, record, 0);
        return series.consecutive == series.count && series.last + 1 == (double)series.count &&
               (counted ? rows == known->list->count + 1 : fractions && series.count > 1);
    }
    (void)previewed_field(preview, record + 1, 0, &text);
    if (record->numbers > 0 || (counted && rows == known->list->count && preview->width == 1))
        return false;
    return is_known(known, text.text) || stands_alone(preview, index, preview->width - 1);
}

static bool has_heading(const preview *preview, const previewed_record *record) {
    field_text corner;
    (void)previewed_field(preview, record, 0, &corner);
    return corner.length == 0 || is_name_heading(corner.text + (corner.text[0] == '#'));
}

bool is_header(const preview *preview, size_t index, const dialect_request *request) {
    const previewed_record *record = &preview->records[index];
    if (request->kind == NAME_TABLE) /* R's row names are quoted, or numbers. */
        return index + 1 < preview->count && is_short_header(preview, record) &&
               (*record->record.start == '"' || watch_column(preview, index + 1, 0).words == 0);
    /* A first row that lacks a field has a name and numbers; a header has one kind or the other. */
    if (is_short_header(preview, record) && record->numbers == 0)
        return true;
    if (request->kind == MIXED_TABLE)
        return has_heading(preview, record) || is_frame_header(preview, index, request);
    return has_heading(preview, record) || is_matrix_header(preview, index, request);
}

/* A record with the table's shape that could only be its header. */
static bool is_plain_header(const preview *preview, size_t index, const dialect_request *request) {
    const previewed_record *record = &preview->records[index];
    if (index + 1 == preview->count || !(fits(preview, record) || is_short_header(preview, record)))
        return false;
    return has_heading(preview, record) ||
           (record->numbers == 0 && record->words + 1 >= preview->width &&
            is_header(preview, index, request));
}

bool is_title(const preview *preview, size_t index, const dialect_request *request) {
    const previewed_record *record = &preview->records[index];
    const bool shaped = fits(preview, record) || is_short_header(preview, record);
    if (record->words == 0 || record->numbers > record->words)
        return false; /* A row, even if a ragged one. */
    if (*record->record.start == '#' && (!shaped || preview->width == 1))
        return true;
    field_text first;
    (void)previewed_field(preview, record + 1, 0, &first);
    if (record->numbers == 0 && record->filled < record[1].words && is_name_heading(first.text))
        return true; /* Headings over groups of columns. */
    (void)previewed_field(preview, record, 0, &first);
    if (is_known(request->known_rows, first.text) || (shaped && has_heading(preview, record)))
        return false;
    const bool header_follows = is_plain_header(preview, index + 1, request);
    if (preview->width == 1)
        return header_follows && strchr(first.text, ' ') && stands_alone(preview, index + 1, 0);
    if (record->filled == 1) /* But R heads one column of values with one field. */
        return !is_short_header(preview, record) || header_follows || strchr(first.text, ' ') ||
               preview->records[index + 1].filled == 1;
    const bool prose = preview->delimiter == ' ' || strchr(first.text, ' ') || *first.text == '#';
    if (shaped)
        return prose && header_follows;
    return prose || header_follows || 2 * record->filled <= preview->width;
}

bool is_text_column(const preview *preview, size_t index, size_t column) {
    const numbering series = watch_column(preview, index, column);
    return series.words > 1 && series.numbers == 0;
}

bool has_row_names(const preview *preview, size_t index, const char *corner,
                   const dialect_request *request) {
    const numbering series = watch_column(preview, index, 0);
    if (corner && (!*corner || is_name_heading(corner) || strcmp(corner, "X") == 0)) /* R's. */
        return true;
    if (series.words > series.numbers || series.numbers == 0)
        return preview->width > 1 || !corner;
    if (corner && is_known(request->known_genes, corner))
        return false;
    return is_numbering(&series) || (series.quoted == series.count && quotes_mark_names(preview));
}
