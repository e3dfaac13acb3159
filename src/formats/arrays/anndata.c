/* AnnData, in HDF5 or Zarr and of every generation. Up to 0.6 a data frame is a dataset of records
 * with its categories in uns; in 0.7 it is a group with a __categories member; from 0.8 on a column
 * may itself be a group, of codes and categories or of values and a mask. */
#include "formats/arrays/array_reader.h"

#include "formats/arrays/contents.h"
#include "formats/text/words.h"

#include <string.h>

bool anndata_detect(const hierarchy *file) {
    return hierarchy_has(file, "obs") || hierarchy_has(file, "var") || hierarchy_has(file, "X");
}

static const char *if_present(const hierarchy *file, const char *object) {
    return object && hierarchy_has(file, object) ? object : NULL;
}

static column_source locate_column(const hierarchy *file, const char *data_frame,
                                   const char *name) {
    if (hierarchy_kind(file, data_frame) == NODE_ARRAY) {
        const char *categories = arena_printf(file->arena, "uns/%s_categories", name);
        return (column_source){name, data_frame, name, .categories = if_present(file, categories)};
    }
    const char *object = hierarchy_join(file, data_frame, name);
    if (hierarchy_kind(file, object) != NODE_GROUP) {
        const char *categories =
            hierarchy_join(file, hierarchy_join(file, data_frame, "__categories"), name);
        return (column_source){name, object, .categories = if_present(file, categories)};
    }
    const char *codes = if_present(file, hierarchy_join(file, object, "codes"));
    if (!codes)
        return (column_source){name, hierarchy_join(file, object, "values"),
                               .mask = if_present(file, hierarchy_join(file, object, "mask"))};
    const char *categories = hierarchy_join(file, object, "categories");
    if (hierarchy_kind(file, categories) == NODE_GROUP)
        categories = hierarchy_join(file, categories, "values");
    return (column_source){name, codes, .categories = categories};
}

/* The key of the column that names a data frame's rows, or "". */
static llot_status find_index(const hierarchy *file, const char *object, const contents *contents,
                              const char **key, llot_error *error) {
    TRY(attribute_text(file, object, "_index", key, error));
    if (**key)
        return LLOT_OK;
    int64_t place = 0;
    const bool placed = attribute_integers(file, object, "df:index", 1, &place) ||
                        hierarchy_kind(file, object) == NODE_ARRAY;
    if (placed && (uint64_t)place < contents->names.count)
        *key = contents_key_at(file, contents, (size_t)place);
    else if (hierarchy_has(file, hierarchy_join(file, object, "_index")))
        *key = "_index";
    return LLOT_OK;
}

/* Lists the columns in `table` and, unless `index` is NULL, reads the rows' names into it. */
static llot_status describe_data_frame(const hierarchy *file, const char *object,
                                       column_list *table, names *index, llot_error *error) {
    contents contents;
    const char *index_key;
    TRY(contents_list(file, object, &contents, error));
    TRY(find_index(file, object, &contents, &index_key, error));
    if (index && *index_key) {
        const column_source source = locate_column(file, object, index_key);
        TRY(column_read_names(file, &source, table->rows, index, error));
    }
    for (size_t i = 0; i < contents.names.count; i++) {
        const char *key = contents_key_at(file, &contents, i);
        if (strcmp(key, index_key) == 0)
            continue;
        column_source column = locate_column(file, object, key);
        column.name = name_at(&contents.names, i);
        TRY(run_poll(file->run, error));
        TRY(column_list_add(file, table, &column, error));
    }
    return LLOT_OK;
}

static llot_status describe_positions(array_reader *reader, const char *wanted, llot_error *error) {
    const hierarchy *file = &reader->file;
    contents obsm;
    TRY(contents_list(file, "obsm", &obsm, error));
    if (!wanted && !contents_key_of(file, &obsm, "spatial") &&
        !contents_key_of(file, &obsm, "X_spatial"))
        return LLOT_OK;
    if (!wanted)
        wanted = contents_key_of(file, &obsm, "spatial") ? "spatial" : "X_spatial";
    const char *name = contents_key_of(file, &obsm, wanted);
    if (!name)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has no obsm/%.64s for --spatial-key\n  it has %s",
                    file->path, wanted,
                    obsm.names.count ? hierarchy_listing(file, &obsm.names) : "nothing in obsm");
    reader->base.positions_name = hierarchy_join(file, "obsm", wanted);
    const bool records = hierarchy_kind(file, "obsm") == NODE_ARRAY;
    const char *object = records ? "obsm" : hierarchy_join(file, "obsm", name);
    reader->positions = (column_source){name, object, .field = records ? name : NULL};
    reader->position_table.rows = reader->base.observations;
    if (hierarchy_kind(file, object) != NODE_GROUP)
        return LLOT_OK;
    column_list *table = &reader->position_table;
    TRY(describe_data_frame(file, object, table, NULL, error));
    /* A column that names each spot's section is no axis. */
    size_t axes = 0;
    for (size_t i = 0; i < table->count; i++) {
        const column_source column = table->columns[i];
        if (is_one_of(column.name, "slice slice_id section section_id sample batch library_id fov"))
            TRY(column_list_add(file, &reader->observation_table, &column, error));
        else
            table->columns[axes++] = column;
    }
    table->count = axes;
    return LLOT_OK;
}

/* SpatialData keeps the key among a table's attributes in its own store, and else in uns. */
static llot_status find_region_column(array_reader *reader, llot_error *error) {
    const hierarchy *file = &reader->file;
    const char *title, *object;
    TRY(attribute_text(file, ".", "region_key", &title, error));
    TRY(contents_find(file, "uns", "spatialdata_attrs", &object, error));
    TRY(contents_find(file, object, "region_key", &object, error));
    if (!*title && hierarchy_kind(file, object) == NODE_ARRAY) {
        SCOPED_ARRAY(array);
        names texts = {0};
        TRY(array_open(file, object, NULL, &array, error));
        if (array.content == HOLDS_STRINGS && array.shape[0] == 1)
            TRY(array_read_strings(&array, file->arena, &texts, error));
        title = texts.count > 0 ? name_at(&texts, 0) : "";
    }
    reader->base.region_column = *title ? title : NULL;
    return LLOT_OK;
}

static void set_format(array_reader *reader, const char *layout) {
    reader->base.format =
        arena_printf(reader->file.arena, "%s, %s", reader->file.methods->anndata_name, layout);
}

static llot_status open_values(array_reader *reader, const char *object, llot_error *error) {
    const hierarchy *file = &reader->file;
    if (hierarchy_kind(file, object) != NODE_GROUP) {
        set_format(reader, "dense");
        return dense_matrix_open(reader, object, false, error);
    }
    const char *encoding;
    TRY(attribute_text(file, object, "encoding-type", &encoding, error));
    if (!*encoding)
        TRY(attribute_text(file, object, "h5sparse_format", &encoding, error));
    const bool by_gene = strncmp(encoding, "csc", 3) == 0;
    if (!by_gene && strncmp(encoding, "csr", 3) != 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s: %s is encoded as '%.64s', which is neither dense, CSR nor CSC\n"
                    "  convert it with scipy.sparse.csr_matrix and write the file again",
                    file->path, object, encoding);
    int64_t shape[2];
    if (!attribute_integers(file, object, "shape", 2, shape) &&
        !attribute_integers(file, object, "h5sparse_shape", 2, shape))
        return FAIL(error, LLOT_ERROR_INPUT, "%s: %s has no attribute shape with two numbers",
                    file->path, object);
    set_format(reader, by_gene ? "CSC" : "CSR");
    return sparse_matrix_open(reader, object, shape, by_gene ? BY_GENE : BY_OBSERVATION, error);
}

/* Newer writers keep an X that is None as a dataset with the encoding "null". */
static llot_status offer(const hierarchy *file, const char *object, const char *name,
                         names *choices, llot_error *error) {
    const char *encoding;
    TRY(attribute_text(file, object, "encoding-type", &encoding, error));
    if (!hierarchy_has(file, object) || strcmp(encoding, "null") == 0)
        return LLOT_OK;
    return names_add(choices, file->arena, name, strlen(name), error);
}

/* X comes first among the choices. A file without it may still leave no doubt. */
static const char *usual_of(const names *choices) {
    if (choices->count == 1)
        return name_at(choices, 0);
    for (size_t i = 0; i < choices->count && strcmp(name_at(choices, 0), "X") != 0; i++)
        if (strcmp(name_at(choices, i), "counts") == 0)
            return "counts";
    return "X";
}

llot_status anndata_describe(array_reader *reader, const matrix_request *request,
                             llot_error *error) {
    const hierarchy *file = &reader->file;
    const bool old_raw = hierarchy_has(file, "raw.X");
    const char *raw = old_raw ? "raw.X" : "raw/X", *layer;
    names choices = {0};
    TRY(offer(file, "X", "X", &choices, error));
    TRY(offer(file, raw, "raw", &choices, error));
    contents layers;
    TRY(contents_list(file, "layers", &layers, error));
    for (size_t i = 0; i < layers.names.count; i++)
        TRY(offer(file, hierarchy_join(file, "layers", contents_key_at(file, &layers, i)),
                  name_at(&layers.names, i), &choices, error));
    TRY(array_reader_choose(reader, request, &choices, usual_of(&choices), "layer", &layer, error));
    reader->base.layers = choices;
    if (choices.count == 1 && !is_chosen(request->layer) && strcmp(layer, "X") != 0)
        TRY(matrix_guess(&reader->base, error, "has no X, so read its only matrix, %.64s", layer));

    /* A layer may itself be called raw, and is then what the user means. */
    const char *key = contents_key_of(file, &layers, layer), *object = "X", *genes = "var";
    if (key && (strcmp(layer, "X") != 0 || !hierarchy_has(file, "X"))) {
        object = hierarchy_join(file, "layers", key);
    } else if (strcmp(layer, "raw") == 0) {
        object = raw;
        genes = old_raw ? "raw.var" : "raw/var";
    }
    matrix_reader *base = &reader->base;
    TRY(open_values(reader, object, error));
    TRY(describe_data_frame(file, genes, &reader->gene_table, &base->gene_names, error));
    TRY(describe_data_frame(file, "obs", &reader->observation_table, &base->observation_names,
                            error));
    TRY(find_region_column(reader, error));
    return describe_positions(reader, request->spatial_key, error);
}
