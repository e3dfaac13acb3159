/* 10x Genomics' HDF5 files. Version 2 has a group for each genome. Version 3 has the one group
 * "matrix", whose features may be of several genomes, and of other types than genes. */
#include "formats/hdf5/h5_formats.h"

#include "formats/non_genes.h"

#include <string.h>

/* The file gives its shape as genes, barcodes, and compresses along the barcodes. */
static llot_status open_group(array_reader *reader, const char *group, const char *ids,
                              const char *symbols, llot_error *error) {
    const hierarchy *file = &reader->file;
    matrix_reader *base = &reader->base;
    SCOPED_ARRAY(array);
    int64_t shape[2];
    TRY(array_open_numbers(file, hierarchy_join(file, group, "shape"), 1, &array, error));
    if (array.shape[0] != 2)
        return FAIL(error, LLOT_ERROR_INPUT, "%s: %s is not two numbers", file->path, array.name);
    TRY(array_read_rows(&array, AS_INT64, 0, 2, shape, error));
    TRY(sparse_matrix_open(reader, group, (int64_t[]){shape[1], shape[0]}, BY_OBSERVATION, error));

    const column_source barcodes = {.name = "barcodes",
                                    .values = hierarchy_join(file, group, "barcodes")};
    const column_source by_id = {.name = "gene_ids", .values = hierarchy_join(file, group, ids)};
    const column_source by_symbol = {.name = "gene_symbols",
                                     .values = hierarchy_join(file, group, symbols)};
    TRY(column_read_names(file, &barcodes, base->observations, &base->observation_names, error));
    TRY(column_read_names(file, &by_symbol, base->genes, &base->gene_names, error));
    TRY(column_list_add(file, &reader->gene_table, &by_id, error));
    return column_list_add(file, &reader->gene_table, &by_symbol, error);
}

/* --layer speaks to both inputs, so a file of one genome lets it pass. */
static llot_status choose_genome(array_reader *reader, const matrix_request *request,
                                 const names *choices, const char *kind, const char **genome,
                                 llot_error *error) {
    *genome = name_at(choices, 0);
    if (choices->count > 1)
        return array_reader_choose(reader, request, choices, *genome, kind, genome, error);
    if (!is_chosen(request->layer))
        return LLOT_OK;
    return matrix_guess(&reader->base, error, "read its only matrix for the layer %.64s",
                        request->layer);
}

/* A column of matrix/features; without codes if the file lacks it. */
static llot_status read_feature_tag(array_reader *reader, const char *object, column *tag,
                                    llot_error *error) {
    const hierarchy *file = &reader->file;
    column_list table = {.rows = reader->base.genes};
    frame frame;
    TRY(column_list_add(file, &table, &(column_source){.name = object, .values = object}, error));
    TRY(column_list_read(file, &table, 0, 1, file->arena, &frame, error));
    *tag = frame.column_count > 0 ? frame.columns[0] : (column){0};
    return LLOT_OK;
}

static llot_status keep_genes(array_reader *reader, const matrix_request *request,
                              llot_error *error) {
    const hierarchy *file = &reader->file;
    column types, genomes;
    TRY(read_feature_tag(reader, "matrix/features/feature_type", &types, error));
    TRY(read_feature_tag(reader, "matrix/features/genome", &genomes, error));
    names choices = {0};
    const char *genome;
    TRY(names_add(&choices, file->arena, "X", 1, error));
    for (size_t i = 0; genomes.levels.count > 1 && i < genomes.levels.count; i++) {
        const char *name = name_at(&genomes.levels, i);
        TRY(names_add(&choices, file->arena, name, strlen(name), error));
    }
    TRY(choose_genome(reader, request, &choices, "layer or genome", &genome, error));
    const size_t features = reader->base.genes;
    TRY(genes_by_type(&reader->base, &types, features, &reader->kept_genes, error));
    if (!genomes.codes || strcmp(genome, "X") == 0)
        return LLOT_OK;
    bool *kept = NEW(file->arena, bool, features);
    TRY(arena_check(file->arena, error));
    for (size_t i = 0; i < features; i++)
        kept[i] = (!reader->kept_genes || reader->kept_genes[i]) &&
                  strcmp(column_text(&genomes, i), genome) == 0;
    reader->kept_genes = kept;
    return LLOT_OK;
}

llot_status tenx_describe(array_reader *reader, const matrix_request *request, llot_error *error) {
    const hierarchy *file = &reader->file;
    if (hierarchy_has(file, "matrix/features")) {
        reader->base.format = "10x HDF5, version 3";
        TRY(open_group(reader, "matrix", "features/id", "features/name", error));
        return keep_genes(reader, request, error);
    }
    names members = {0}, genomes = {0};
    TRY(hierarchy_members(file, "/", &members, error));
    for (size_t i = 0; i < members.count; i++) {
        const char *name = name_at(&members, i);
        if (hierarchy_has(file, hierarchy_join(file, name, "indptr")))
            TRY(names_add(&genomes, file->arena, name, strlen(name), error));
    }
    if (genomes.count == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is an HDF5 file, but not AnnData, 10x Genomics or loom; it holds %s\n"
                    "  save the expression matrix as .h5ad",
                    file->path, members.count > 0 ? hierarchy_listing(file, &members) : "nothing");
    const char *genome;
    reader->base.format = "10x HDF5, version 2";
    TRY(choose_genome(reader, request, &genomes, "genome", &genome, error));
    return open_group(reader, genome, "genes", "gene_names", error);
}
