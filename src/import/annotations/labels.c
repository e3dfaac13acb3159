/* Reads labels: cell types, batches, slices and regions. */
#include "import/annotations/annotations.h"

#include "formats/text/words.h"
#include "import/annotations/annotation_table.h"

#include <stdlib.h>
#include <string.h>

static const char *const type_titles[] = {"cell type",  "cell types", "type",     "cell class",
                                          "annotation", "label",      "labels",   "class",
                                          "subclass",   "cluster",    "clusters", "seurat clusters",
                                          "leiden",     "louvain",    NULL};
static const char *const region_titles[] = {"region", "layer",  "domain",  "area", "annotation",
                                            "label",  "labels", "cluster", NULL};
static const char *const slice_titles[] = {"slice",      "slice id", "section",
                                           "section id", "sample",   "sample id",
                                           "library id", "batch",    NULL};
static const char *const batch_titles[] = {
    "batch", "batches", "donor", "donor id", "sample", "sample id", "patient", "orig ident", NULL};

static purpose purpose_of(option_id option) {
    if (option == OPTION_CELL_BATCHES)
        return (purpose){"--cell-batches", "batches", 1, false, batch_titles};
    if (option == OPTION_SLICES)
        return (purpose){"--slices", "slices", 1, false, slice_titles};
    if (option == OPTION_REGIONS)
        return (purpose){"--regions", "regions", 1, false, region_titles};
    if (option == OPTION_BY)
        return (purpose){"--by", "groups", 1, false, region_titles};
    if (option == OPTION_SPOT_LABELS)
        return (purpose){"--spot-labels", "labels", 1, false, region_titles};
    return (purpose){"--labels", "labels", 1, false, type_titles};
}

typedef struct level {
    const char *text;
    uint32_t code; /* In the column. */
} level;

/* Whole numbers come first and by value, so that cluster 2 is before cluster 10. */
static size_t number_length(const char *text) {
    const size_t digits = strspn(text, "0123456789");
    return text[digits] == '\0' ? digits : SIZE_MAX;
}

static int compare_levels(const void *a, const void *b) {
    const char *first = ((const level *)a)->text, *second = ((const level *)b)->text;
    const size_t lengths[2] = {number_length(first), number_length(second)};
    return lengths[0] != lengths[1] ? (lengths[0] < lengths[1] ? -1 : 1) : strcmp(first, second);
}

/* Keeps the levels of `column` that `labels->codes` uses, sorts them, and renumbers the codes. */
static llot_status sort_levels(const column *column, size_t count, arena *arena, labels *labels,
                               llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    level *used = NEW(&scratch, level, column->levels.count);
    uint32_t *rank = NEW(&scratch, uint32_t, column->levels.count);
    TRY(arena_check(&scratch, error));
    size_t used_count = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t code = labels->codes[i];
        if (code == MISSING_CODE)
            continue;
        if (rank[code] == 0 && *name_at(&column->levels, code))
            used[used_count++] = (level){name_at(&column->levels, code), code};
        rank[code] = NO_LABEL;
    }
    qsort(used, used_count, sizeof *used, compare_levels);
    for (size_t i = 0; i < used_count; i++) {
        if (i == 0 || strcmp(used[i].text, used[i - 1].text) != 0)
            TRY(names_add(&labels->levels, arena, used[i].text, strlen(used[i].text), error));
        rank[used[i].code] = (uint32_t)labels->levels.count - 1;
    }
    for (size_t i = 0; i < count; i++)
        labels->codes[i] = labels->codes[i] == MISSING_CODE ? NO_LABEL : rank[labels->codes[i]];
    return LLOT_OK;
}

/* pandas and R turn a missing value into text when a column is converted, as by astype(str). */
static llot_status drop_missing_words(const annotation_table *table, const column *column,
                                      uint32_t *codes, llot_error *error) {
    SCOPED_ARENA(scratch, table->arena.budget);
    enum { TYPE, MISSING, MISSING_AND_MET };
    unsigned char *kinds = NEW(&scratch, unsigned char, column->levels.count);
    TRY(arena_check(&scratch, error));
    for (size_t level = 0; level < column->levels.count; level++) {
        const char *text = name_at(&column->levels, level);
        kinds[level] = means_missing(text) || is_one_of(text, "none") ? MISSING : TYPE;
    }
    examples words = {0};
    for (size_t i = 0; i < table->dataset->sides[table->side].count; i++) {
        if (codes[i] == MISSING_CODE || kinds[codes[i]] == TYPE)
            continue;
        if (kinds[codes[i]] == MISSING && *name_at(&column->levels, codes[i]))
            examples_add(&words, name_at(&column->levels, codes[i]), 4);
        kinds[codes[i]] = MISSING_AND_MET;
        codes[i] = MISSING_CODE;
    }
    if (words.count == 0)
        return LLOT_OK;
    return journal_warn(table->journal, error,
                        "%s: took the text %s for a missing label; if it is a cell type, rename it",
                        table->path, words.text);
}

/* Such labels are usually one, spelled in two ways by the samples of a merged object. */
static llot_status warn_of_twins(const annotation_table *table, const names *levels,
                                 llot_error *error) {
    SCOPED_ARENA(scratch, table->arena.budget);
    names plain = {0};
    for (size_t level = 0; level < levels->count; level++) {
        const char *text = name_at(levels, level) + strspn(name_at(levels, level), " ");
        size_t length = strlen(text);
        while (length > 0 && text[length - 1] == ' ')
            length--;
        TRY(names_add(&plain, &scratch, text, length, error));
    }
    for (size_t at = 0; at < plain.text_size; at++)
        if (plain.text[at] == '_' || plain.text[at] == '.')
            plain.text[at] = ' ';
    name_index index;
    TRY(name_index_build(&index, &scratch, &plain, true, error));
    size_t twins = 0, example[2] = {0};
    for (size_t level = plain.count; level-- > 0;) {
        const size_t first = name_index_find(&index, name_at(&plain, level), NULL);
        if (first == level)
            continue;
        twins++;
        example[0] = first;
        example[1] = level;
    }
    if (twins == 0)
        return LLOT_OK;
    return journal_warn(table->journal, error,
                        "%s: %zu %s differ only in case or spacing from another, as '%.60s' and "
                        "'%.60s' do, and stay apart; if they are the same, spell them alike",
                        table->path, twins, table->purpose->noun, name_at(levels, example[1]),
                        name_at(levels, example[0]));
}

/* Where the table allows gaps, it is enough that some have a label. */
static llot_status check_complete(const annotation_table *table, const column *column,
                                  const uint32_t *codes, llot_error *error) {
    const size_t count = table->dataset->sides[table->side].count;
    size_t missing = 0, first = count;
    for (size_t i = count; i-- > 0;)
        if (codes[i] == MISSING_CODE || !*name_at(&column->levels, codes[i])) {
            missing++;
            first = annotation_table_row(table, i) == NO_ROW ? first : i;
        }
    if (missing == 0)
        return LLOT_OK;
    if (table->allows_gaps && missing < count)
        return journal_note(table->journal, error,
                            "%s: %zu of the %zu cells have no label; they are used for genes, and "
                            "left out of the cell types",
                            table->path, missing, count);
    const llot_status status =
        annotation_table_fail(table, column, first, "the label is missing", error);
    error_hint(error, "%zu of the %zu %s have none: give them one such as 'unknown'", missing,
               count, side_noun(table->side));
    return status;
}

llot_status labels_read(const journal *journal, const dataset *dataset, option_id option,
                        const char *text, arena *arena, labels *labels, llot_error *error) {
    const side_id id =
        option == OPTION_LABELS || option == OPTION_CELL_BATCHES ? SIDE_CELLS : SIDE_SPOTS;
    const size_t count = dataset->sides[id].count;
    const purpose purpose = purpose_of(option);
    SCOPED_ANNOTATION_TABLE(table, journal, dataset, id, &purpose);
    table.allows_gaps = option == OPTION_LABELS;
    column *column;
    TRY(annotation_table_open_column(&table, text, &column, error));
    TRY(column_spell(column, table.frame.rows, &table.arena, error));
    *labels = (struct labels){.codes = NEW(arena, uint32_t, count)};
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < count; i++) {
        const size_t row = annotation_table_row(&table, i);
        labels->codes[i] = row == NO_ROW ? MISSING_CODE : column->codes[row];
    }
    if (table.allows_gaps)
        TRY(drop_missing_words(&table, column, labels->codes, error));
    TRY(check_complete(&table, column, labels->codes, error));
    TRY(sort_levels(column, count, arena, labels, error));
    return warn_of_twins(&table, &labels->levels, error);
}

llot_status labels_of_column(const column *column, size_t count, arena *arena, labels *labels,
                             llot_error *error) {
    *labels = (struct labels){.codes = arena_copy(arena, column->codes, count * sizeof(uint32_t))};
    TRY(arena_check(arena, error));
    return sort_levels(column, count, arena, labels, error);
}

llot_status dataset_labels(run *run, const dataset *dataset, side_id side, const char *source,
                           arena *arena, labels *labels, llot_error *error) {
    const journal journal = {.run = run};
    const option_id option = side == SIDE_CELLS ? OPTION_LABELS : OPTION_SPOT_LABELS;
    if (source)
        return labels_read(&journal, dataset, option, source, arena, labels, error);
    if (side == SIDE_CELLS && dataset->cell_types.levels.count > 0) {
        *labels = dataset->cell_types;
        return LLOT_OK;
    }
    const purpose purpose = purpose_of(option);
    SCOPED_ANNOTATION_TABLE(table, &journal, dataset, side, &purpose);
    TRY(annotation_table_open(&table, NULL, error));
    error_set(error, LLOT_ERROR_INPUT, "the store has no labels for its %s\n  pass %s FILE",
              side_noun(side), purpose.option);
    if (table.frame.column_count > 0)
        error_hint(error, "or %s with a column of %s: %s", purpose.option, table.path,
                   annotation_table_titles(&table).text);
    return LLOT_ERROR_INPUT;
}
