#include "import/reference.h"

#include "base/numbers.h"
#include "import/genes/genes.h"
#include "import/naming.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

#define GENE_TITLES "genes/titles"
#define GENE_VALUES "genes/values"

/* A gene that has no name in the column keeps its own. */
static llot_status rename_genes(const matrix_reader *reader, column column, arena *arena,
                                names *genes, llot_error *error) {
    TRY(column_spell(&column, reader->genes, arena, error));
    *genes = (names){0};
    for (size_t gene = 0; gene < reader->genes; gene++) {
        const char *text = column_text(&column, gene);
        const char *name = *text ? text : name_at(&reader->gene_names, gene);
        TRY(names_add(genes, arena, name, strlen(name), error));
    }
    return LLOT_OK;
}

llot_status reference_keep_genes(const llot_options *options, matrix_reader *reader,
                                 dataset *dataset, arena *arena, llot_error *error) {
    side *cells = &dataset->sides[SIDE_CELLS];
    TRY(genes_require_names(cells->path, reader, error));
    frame frame;
    names titles = {0};
    cells->genes = reader->gene_names;
    TRY(matrix_annotations(reader, true, arena, &frame, error));
    for (const column *at = frame.columns; at < frame.columns + frame.column_count; at++) {
        names values;
        if (!at->codes)
            continue;
        TRY(column_names(at, reader->genes, arena, &values, error));
        TRY(names_save(dataset->data, GENE_VALUES, titles.count, &values, error));
        TRY(names_add(&titles, arena, at->name, strlen(at->name), error));
    }
    TRY(names_save(dataset->data, GENE_TITLES, 0, &titles, error));
    const char *title =
        option_text(options, option_for_side(options, OPTION_GENE_COLUMN, SIDE_CELLS));
    if (!title)
        return LLOT_OK;
    const column *chosen = frame_column(&frame, title);
    return chosen ? rename_genes(reader, *chosen, arena, &cells->genes, error)
                  : FAIL(error, LLOT_ERROR_INPUT, "%s has no gene column '%s'\n  it has %s",
                         cells->path, title, titles.count ? examples_of(&titles, 20).text : "none");
}

typedef struct fingerprint {
    const run *run;
    database *data;
    record buffer;
    uint64_t hash;
} fingerprint;

/* Kept columns are left out, so that a reference with more annotations serves the same fits. */
static llot_status add_record(void *context, record_key key, size_t size, llot_error *error) {
    fingerprint *print = context;
    if (!strchr(key.kind, '/') || is_kept_column(key.kind))
        return LLOT_OK;
    TRY(database_get(print->data, key, &print->buffer, error));
    print->hash = XXH3_64bits_withSeed(print->buffer.bytes, size, print->hash);
    return run_poll(print->run, error);
}

llot_status reference_save(const journal *journal, const dataset *dataset, const char *format,
                           llot_error *error) {
    SCOPED_JSON(description, json_pack("{s{ss} sO sO}", "cells", "format", format, "notes",
                                       journal->notes, "warnings", journal->warnings));
    if (!description)
        return FAIL_MEMORY(error);
    TRY(cells_save(dataset, description, error));
    TRY(database_sync(dataset->data, error));
    SCOPED_ARENA(scratch, &journal->run->budget);
    fingerprint print = {journal->run, dataset->data, {.arena = &scratch}, 0};
    TRY(database_each(dataset->data, add_record, &print, error));
    char digest[17];
    (void)snprintf(digest, sizeof digest, "%016" PRIx64, print.hash);
    TRY(json_put(description, "digest", json_string(digest), error));
    TRY(database_put_json(dataset->data, REFERENCE_KIND, description, error));
    return database_sync(dataset->data, error);
}

typedef struct reference_reader {
    matrix_reader base;
    database *data;
} reference_reader;

static llot_status read_nothing(matrix_reader *reader, matrix_run *run, llot_error *error) {
    (void)run;
    return FAIL(error, LLOT_ERROR_USAGE, "%s is imported already", reader->path);
}

static llot_status read_gene_columns(matrix_reader *base, bool of_genes, arena *arena, frame *frame,
                                     llot_error *error) {
    database *data = ((reference_reader *)base)->data;
    names titles = {0};
    if (of_genes)
        TRY(names_load(data, GENE_TITLES, 0, arena, &titles, error));
    frame->columns = NEW(arena, column, titles.count);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < titles.count; i++) {
        names values;
        TRY(names_load(data, GENE_VALUES, i, arena, &values, error));
        if (values.count != base->genes)
            return record_is_wrong(data, GENE_VALUES, error);
        TRY(column_of_names(name_at(&titles, i), &values, arena,
                            &frame->columns[frame->column_count++], error));
    }
    return LLOT_OK;
}

/* A reference's values are read and normalized for good, so an option cannot change them. */
static llot_status check_options(const journal *journal, const llot_options *options,
                                 const side *cells, llot_error *error) {
    for (option_id id = 0; id < OPTION_TOTAL; id++) {
        const char *name = option_spec_of(id)->info.name;
        const bool of_reading = strncmp(name, "cells-", strlen("cells-")) == 0 &&
                                id != OPTION_CELLS_GENE_COLUMN && option_given(options, id);
        if (of_reading || (id == OPTION_CELL_WEIGHTS && option_is(options, id, "counts")))
            return FAIL(error, LLOT_ERROR_USAGE,
                        "--%s %s cannot apply to %s, which is imported already\n"
                        "  give it to llot reference instead",
                        name, option_text(options, id), cells->path);
    }
    const bool normalized = cells->target_total > 0;
    if (option_is(options, OPTION_NORMALIZE, normalized ? "none" : "log"))
        TRY(journal_warn(journal, error,
                         "--normalize applies to the spots alone: the reference %s was %s",
                         cells->path, normalized ? "normalized" : "left as it is"));
    if (option_given(options, OPTION_LAYER))
        TRY(journal_warn(journal, error,
                         "--layer applies to the spots alone: the reference %s has one matrix",
                         cells->path));
    return LLOT_OK;
}

/* What was doubtful about the cells is doubtful in every fit. */
static llot_status repeat_warnings(const journal *journal, const json_t *description,
                                   llot_error *error) {
    const json_t *warnings = json_object_get(description, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (json_is_string(json_array_get(warnings, i)))
            TRY(journal_warn(journal, error, "%s", json_string_value(json_array_get(warnings, i))));
    return LLOT_OK;
}

llot_status reference_take(const journal *journal, const llot_options *options, const store *store,
                           dataset *dataset, matrix_reader **reader, llot_error *error) {
    const char *path = option_text(options, OPTION_CELLS);
    if (!store_exists(path))
        return LLOT_OK;
    SCOPED_JSON(description, NULL);
    TRY(matrix_new(journal->run, path, sizeof(reference_reader), reader, error));
    matrix_reader *base = *reader;
    TRY(reference_open(path, &base->arena, &dataset->reference, &description, error));
    dataset->data = ((reference_reader *)base)->data = dataset->reference;
    TRY(cells_load(dataset, description, &base->arena, error));
    dataset->data = store->data;

    side *cells = &dataset->sides[SIDE_CELLS];
    base->format = "llot reference";
    base->sized = true;
    base->observations = cells->count;
    base->observation_names = cells->named ? cells->names : (names){0};
    base->genes = cells->genes.count;
    base->gene_names = cells->genes;
    base->next = read_nothing;
    base->annotations = read_gene_columns;
    TRY(journal_note(journal, error, "%s: a reference of %zu cells from %s, used where it lies",
                     path, cells->count, cells->path));
    cells->path = path;
    cells->weighted &= !option_given(options, OPTION_CELL_WEIGHTS);
    cells->count = 0; /* The import annotates a side that has no count yet. */
    TRY(check_options(journal, options, cells, error));
    TRY(repeat_warnings(journal, description, error));
    return link_write(store, path, json_text_at(description, "digest"), error);
}
