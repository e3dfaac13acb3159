#include "formats/arrays/array_reader.h"

#include "formats/non_genes.h"

#include <math.h>
#include <string.h>

llot_status array_reader_set_size(array_reader *reader, const char *object, double observations,
                                  double genes, llot_error *error) {
    if (observations < 0 || observations > MAX_OBSERVATIONS || genes < 0 || genes > MAX_GENES)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s: %s claims %.0f spots or cells and %.0f genes; the limits are %zu and %zu",
                    reader->file.path, object, observations, genes, MAX_OBSERVATIONS, MAX_GENES);
    reader->base.observations = reader->observation_table.rows = (size_t)observations;
    reader->base.genes = reader->gene_table.rows = (size_t)genes;
    return LLOT_OK;
}

static const char *name_or_blank(const names *list, size_t index) {
    return index < list->count ? name_at(list, index) : "unnamed";
}

llot_status array_reader_refuse_value(const array_reader *reader, const char *object, size_t line,
                                      size_t index, float value, llot_error *error) {
    const matrix_reader *base = &reader->base;
    const size_t observation = base->order == BY_GENE ? index : line;
    const size_t gene = base->order == BY_GENE ? line : index;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s: %s has %s at spot or cell %zu (%.64s), gene %zu (%.64s), counting from 0\n"
                "  replace such values, or drop the gene",
                base->path, object, isnan(value) ? "NaN" : "an infinite or too large value",
                observation, name_or_blank(&base->observation_names, observation), gene,
                name_or_blank(&base->gene_names, gene));
}

llot_status array_reader_choose(array_reader *reader, const matrix_request *request,
                                const names *choices, const char *usual, const char *kind,
                                const char **chosen, llot_error *error) {
    const bool requested = is_chosen(request->layer);
    const char *prefix = option_prefix(request);
    const char *listing = hierarchy_listing(&reader->file, choices);
    *chosen = requested ? request->layer : usual;
    for (size_t i = 0; i < choices->count; i++) {
        if (strcmp(name_at(choices, i), *chosen) != 0)
            continue;
        *chosen = name_at(choices, i);
        if (requested || choices->count == 1)
            return LLOT_OK;
        return matrix_guess(&reader->base, error, "read the %s %s, of %s; %slayer picks another",
                            kind, usual, listing, prefix);
    }
    error_set(error, LLOT_ERROR_INPUT, "%s has no %s%s%s", reader->file.path, requested ? kind : "",
              requested ? " " : "", *chosen);
    if (choices->count > 0)
        error_hint(error, "it has %s: pass one to %slayer", listing, prefix);
    else
        error_hint(error, "it holds no expression matrix at all; save the data again with one");
    return LLOT_ERROR_INPUT;
}

static llot_status read_annotations(matrix_reader *base, bool of_genes, arena *arena, frame *frame,
                                    llot_error *error) {
    const array_reader *reader = (array_reader *)base;
    const column_list *table = of_genes ? &reader->gene_table : &reader->observation_table;
    return column_list_read(&reader->file, table, 0, table->count, arena, frame, error);
}

static llot_status read_annotation(matrix_reader *base, size_t index, arena *arena, frame *frame,
                                   llot_error *error) {
    const array_reader *reader = (array_reader *)base;
    return column_list_read(&reader->file, &reader->observation_table, index, 1, arena, frame,
                            error);
}

static llot_status read_positions(matrix_reader *base, arena *arena, frame *frame,
                                  llot_error *error) {
    const array_reader *reader = (array_reader *)base;
    const hierarchy *file = &reader->file;
    const column_list *table = &reader->position_table;
    *frame = (struct frame){.rows = base->observations};
    if (!reader->positions.values)
        return LLOT_OK;
    if (hierarchy_kind(file, reader->positions.values) != NODE_GROUP)
        return column_read_positions(file, &reader->positions, base->observations, arena, frame,
                                     error);
    TRY(column_list_read(file, table, 0, table->count, arena, frame, error));
    return columns_name_axes(file, reader->positions.values, frame, error);
}

static void close_reader(matrix_reader *base) {
    array_reader *reader = (array_reader *)base;
    array_close(&reader->dense.array);
    array_close(&reader->sparse.data);
    array_close(&reader->sparse.indices);
    array_close(&reader->sparse.indptr);
    hierarchy_close(&reader->file);
}

/* scanpy and Seurat keep 10x's feature types as a column about the genes. */
static llot_status find_genes(array_reader *reader, llot_error *error) {
    const column_list *table = &reader->gene_table;
    for (size_t i = 0; i < table->count && !reader->kept_genes; i++) {
        if (!is_feature_type_title(table->columns[i].name))
            continue;
        SCOPED_ARENA(scratch, reader->base.arena.budget);
        frame one;
        TRY(column_list_read(&reader->file, table, i, 1, &scratch, &one, error));
        const llot_status status =
            genes_by_type(&reader->base, one.columns, table->rows, &reader->kept_genes, error);
        if (status == LLOT_ERROR_INPUT)
            error_hint(error, "pass --non-genes keep to fit them all the same");
        TRY(status);
    }
    return LLOT_OK;
}

llot_status array_reader_open(run *run, const matrix_request *request, hierarchy_open_fn *open,
                              describe_fn *describe, matrix_reader **opened, llot_error *error) {
    TRY(matrix_new(run, request->path, sizeof(array_reader), opened, error));
    array_reader *reader = (array_reader *)*opened;
    reader->base.sized = true;
    reader->base.annotations = read_annotations;
    reader->base.annotation = read_annotation;
    reader->base.positions = read_positions;
    reader->base.close = close_reader;
    TRY(open(&reader->file, run, &reader->base.arena, reader->base.path, error));
    reader->file.met_latin1 = &reader->met_latin1;
    const llot_status described = describe(reader, request, error);
    /* A path that could not be allocated looks like a missing object; give the true cause. */
    TRY(arena_check(&reader->base.arena, error));
    TRY(described);
    if (request->drops_non_genes)
        TRY(find_genes(reader, error));
    return reader->kept_genes ? matrix_select(opened, NULL, reader->kept_genes, error) : LLOT_OK;
}
