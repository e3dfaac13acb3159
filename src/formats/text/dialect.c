#include "formats/text/dialect.h"

#include "base/numbers.h"

/* Records to sample. A short list of labels may need them all to show whether it has a header. */
#define MATRIX_SAMPLE 64
#define FRAME_SAMPLE 4096
#define MOST_NOTES 16

/* A delimiter that no text holds, for a table of one column. */
#define NO_DELIMITER '\r'

static void add_votes(decimal_votes *sum, const decimal_votes *votes) {
    sum->whole += votes->whole;
    sum->point += votes->point;
    sum->comma += votes->comma;
    sum->maybe_point += votes->maybe_point;
    sum->maybe_comma += votes->maybe_comma;
}

static decimal_votes votes_from(const preview *preview, size_t first) {
    decimal_votes votes = {0};
    for (size_t i = first; i < preview->count; i++)
        add_votes(&votes, &preview->records[i].votes);
    return votes;
}

char decimal_mark(const decimal_votes *votes, char delimiter) {
    if (votes->point > 0 || votes->comma > 0)
        return votes->point >= votes->comma ? '.' : ',';
    /* Only the likes of 1.234 and 1,234 are left. Among whole numbers they may well be thousands,
     * unless the delimiter is one that goes with that mark. */
    if (votes->maybe_point > 0 && (delimiter != ';' || votes->maybe_point > votes->whole))
        return '.';
    if (votes->maybe_comma > 0 && (delimiter == ';' || votes->maybe_comma > votes->whole))
        return ',';
    return 0;
}

bool decimal_mark_is_doubtful(const decimal_votes *votes, char delimiter) {
    return votes->point + votes->comma == 0 &&
           (delimiter == ';' ? votes->maybe_point : votes->maybe_comma) > 0;
}

/* How many records agree on their number of fields, if most have several; else 0. */
static size_t agreement(const preview *preview) {
    size_t split = 0, agreeing = 0;
    for (size_t i = 0; i < preview->count; i++) {
        const size_t count = preview->records[i].count;
        split += count > 1;
        agreeing +=
            count > 1 && (count == preview->usual || (i == 0 && count + 1 == preview->usual));
    }
    return 2 * split >= preview->count ? agreeing : 0;
}

/* The numbers that a delimiter sets free, each record's weighted by their share of its fields. */
static double numbers_freed(preview *preview) {
    preview_classify(preview);
    double freed = 0;
    for (const previewed_record *at = preview->records; at < preview->records + preview->count;
         at++)
        if (at->count > 1)
            freed += (double)at->numbers * (double)at->numbers / (double)at->filled;
    return freed;
}

/* Labels such as "T cell" or "Layer 1" also split at spaces, but their first words repeat, and are
 * neither numbers nor names of rows. */
static bool spaces_separate(const preview *preview, const dialect_request *request) {
    const previewed_record *last = &preview->records[preview->count - 1];
    field_text first, other;
    decimal_votes votes = {0};
    if (previewed_field(preview, last, 0, &first) ||
        decimal_vote(&votes, first.text, first.length) ||
        (request->known_rows &&
         name_index_find(request->known_rows, first.text, NULL) != NOT_FOUND))
        return true;
    for (size_t i = 0; i + 1 < preview->count; i++) {
        (void)previewed_field(preview, &preview->records[i], 0, &other);
        if (strcmp(first.text, other.text) == 0)
            return false;
    }
    return true;
}

/* Whether the first record, which may be a header, has the usual fields and none is a number. */
static bool is_headed(const preview *preview) {
    const previewed_record *first = &preview->records[0];
    return preview->count > 1 && first->count == preview->usual && first->count > 2 &&
           first->numbers == 0 && agreement(preview) == preview->count;
}

/* A matrix is judged by its numbers, and by agreement only where it has none. */
static double merit(preview *preview, char delimiter, table_kind kind) {
    const text_source *source = preview->source;
    if (!memchr(source->at, delimiter, (size_t)(source->end - source->at)))
        return 0;
    preview_split(preview, delimiter, 0);
    const double agreeing = (double)agreement(preview);
    return kind == NUMBER_TABLE ? numbers_freed(preview) + agreeing * 1e-6 : agreeing;
}

/* In "a 1,5 2,5" the commas are decimal marks; in "a,Layer 1" the space is part of a label. */
static bool commas_are_marks(preview *preview) {
    preview_split(preview, ',', 0);
    const double by_commas = numbers_freed(preview);
    preview_split(preview, ' ', 0);
    const double by_spaces = numbers_freed(preview);
    const decimal_votes votes = votes_from(preview, 0);
    return by_spaces > by_commas && votes.comma + votes.maybe_comma > 0;
}

static char guess_delimiter(preview *preview, const dialect_request *request) {
    char best = NO_DELIMITER;
    double most = 0;
    for (const char *candidate = "\t;,|"; *candidate; candidate++) {
        const double score = merit(preview, *candidate, request->kind);
        /* No field holds a tab, but featureCounts lists every exon in one, between semicolons. */
        if (*candidate == '\t' && request->kind == NUMBER_TABLE && score > 0 && is_headed(preview))
            return '\t';
        /* Bars are commoner inside names than between fields. */
        if (score > most && (*candidate != '|' || (most == 0 && preview->usual > 2))) {
            most = score;
            best = *candidate;
        }
    }
    /* So are spaces, which also pad the fields between tabs. */
    const double by_spaces = best == '\t' ? 0 : merit(preview, ' ', request->kind);
    const bool spaces = request->kind == NUMBER_TABLE ? by_spaces > most
                        : by_spaces == 0              ? false
                        : best == NO_DELIMITER        ? spaces_separate(preview, request)
                                                      : best == ',' && commas_are_marks(preview);
    return spaces ? (char)' ' : best;
}

/* Excel's way to name the delimiter is a first line such as "sep=;". */
static char take_declared_delimiter(text_source *source) {
    const char *line = source->at;
    if (source->end - line < 6 || memcmp(line, "sep=", 4) != 0 || !strchr(",;|\t", line[4]) ||
        line[5] != '\n')
        return 0;
    source->at += 6;
    source->line++;
    return line[4];
}

static size_t measure_margin(const preview *preview) {
    size_t margin = SIZE_MAX;
    for (size_t i = 0; i < preview->count; i++)
        if (preview->records[i].count == preview->usual && preview->records[i].filled > 1)
            margin = smaller(margin, preview->records[i].indent);
    return margin == SIZE_MAX ? 0 : margin;
}

/* A header may be marked as a comment, as numpy.savetxt does. */
static record commented_header(const preview *preview, const dialect_request *request) {
    if (!preview->comment.start || request->header == ANSWER_NO || request->kind == NAME_TABLE ||
        preview->width < 2)
        return (record){0};
    previewed_record comment = measure_record(preview->comment, preview->delimiter);
    classify_record(&comment, preview->delimiter);
    return comment.used == preview->width && comment.words > comment.numbers ? preview->comment
                                                                             : (record){0};
}

static void title_of(const preview *preview, const dialect *dialect, size_t column,
                     field_text *title) {
    (void)previewed_field(preview, &(previewed_record){.record = dialect->header},
                          column - dialect->header_is_short, title);
}

/* Text, or numbers that describe a gene, as featureCounts and BioMart title them. */
static bool is_note(const preview *preview, size_t index, size_t column, dialect *dialect) {
    field_text title;
    title_of(preview, dialect, column, &title);
    const bool is_text = is_text_column(preview, index, column);
    if (is_text && is_gene_heading(title.text) && dialect->gene_column == 0)
        dialect->gene_column = column;
    return is_text ||
           is_one_of(title.text, "chr chrom chromosome chromosome_name seqnames start end strand "
                                 "start_position end_position length gene_length effective_length "
                                 "entrez entrez_id entrezid entrez_gene_id entrezgene_id");
}

static void find_notes(const preview *preview, size_t index, dialect *dialect) {
    while (dialect->notes_before < MOST_NOTES && first_value(dialect) + 1 < past_values(dialect) &&
           is_note(preview, index, first_value(dialect), dialect))
        dialect->notes_before++;
    while (dialect->notes_after < MOST_NOTES && first_value(dialect) + 1 < past_values(dialect) &&
           is_note(preview, index, past_values(dialect) - 1, dialect))
        dialect->notes_after++;
    if (dialect->row_names && is_text_column(preview, index, 0))
        dialect->gene_column = 0;
}

/* Numbers under fov, or under an x that has its y, may rise like row numbers but name nothing. */
static bool starts_with_measure(const preview *preview, size_t index, const dialect *dialect,
                                const char *corner) {
    if (!is_one_of(corner, "x fov") || is_text_column(preview, index, 0))
        return false;
    field_text second;
    (void)previewed_field(preview, &(previewed_record){.record = dialect->header}, 1, &second);
    return is_one_of(corner, "fov") || is_one_of(second.text, "y");
}

static void find_table(const preview *preview, const dialect_request *request, dialect *dialect) {
    size_t index = 0;
    while (index + 1 < preview->count && is_title(preview, index, request))
        index++;
    dialect->title_lines = index;
    const previewed_record *first = &preview->records[index];
    if (request->header == ANSWER_AUTO ? is_header(preview, index, request)
                                       : request->header == ANSWER_YES) {
        dialect->header = first->record;
        dialect->header_is_short =
            request->row_names != ANSWER_NO && is_short_header(preview, first);
        index++;
    } else if (index == 0) {
        dialect->header = commented_header(preview, request);
    }
    if (index < preview->count)
        dialect->first_row = preview->records[index].record;
    dialect->votes = votes_from(preview, index);

    field_text corner = {0};
    if (dialect->header.start && !dialect->header_is_short)
        (void)previewed_field(preview, &(previewed_record){.record = dialect->header}, 0, &corner);
    dialect->row_names =
        request->row_names == ANSWER_AUTO
            ? !starts_with_measure(preview, index, dialect, corner.text) &&
                  has_row_names(preview, index, dialect->header.start ? corner.text : NULL, request)
            : request->row_names == ANSWER_YES;
    if (request->kind == NUMBER_TABLE && dialect->header.start)
        find_notes(preview, index, dialect);
}

llot_status dialect_guess(run *run, text_source *source, const dialect_request *request,
                          dialect *dialect, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const char declared = take_declared_delimiter(source);
    TRY(gather_lines(source, error));
    preview preview;
    TRY(preview_start(source, request->kind == MIXED_TABLE ? FRAME_SAMPLE : MATRIX_SAMPLE, &scratch,
                      &preview, error));
    *dialect = (struct dialect){.delimiter = request->delimiter ? request->delimiter : declared};
    if (!dialect->delimiter)
        dialect->delimiter = guess_delimiter(&preview, request);
    TRY(run_poll(run, error));
    preview_split(&preview, dialect->delimiter, 0);
    dialect->margin = measure_margin(&preview);
    if (dialect->margin > 0)
        preview_split(&preview, dialect->delimiter, dialect->margin);
    if (preview.count == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is empty, or has only blank lines and comments where a table should start",
                    source->path);
    preview_classify(&preview);
    dialect->width = preview.width;
    find_table(&preview, request, dialect);
    return LLOT_OK;
}
