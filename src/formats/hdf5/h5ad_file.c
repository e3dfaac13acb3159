/* Writes the encodings that anndata 0.8 introduced, which every later release reads. */
#include "formats/hdf5/h5ad_file.h"

static void encode(h5_output *output, const char *object, const char *type, const char *version) {
    h5_set_text(output, object, "encoding-type", type);
    h5_set_text(output, object, "encoding-version", version);
}

static void add_group(h5_output *output, const char *path, const char *type, const char *version) {
    h5_add_group(output, path);
    encode(output, path, type, version);
}

static h5_series *add_vector(h5_output *output, const char *path, h5_item item, size_t length) {
    h5_series *series = h5_add_vector(output, path, item, length);
    encode(output, path, item == H5_TEXT ? "string-array" : "array", "0.2.0");
    return series;
}

static h5_series *add_matrix(h5_output *output, const char *path, h5_item item, size_t rows,
                             size_t columns) {
    h5_series *series = h5_add_matrix(output, path, item, rows, columns);
    encode(output, path, "array", "0.2.0");
    return series;
}

/* Returns the index. */
static h5_series *add_data_frame(h5_output *output, const char *path, size_t rows,
                                 const names *columns) {
    add_group(output, path, "dataframe", "0.2.0");
    h5_set_text(output, path, "_index", "_index");
    h5_set_texts(output, path, "column-order", columns ? columns : &(names){0});
    return add_vector(output, h5_output_path(output, path, "_index"), H5_TEXT, rows);
}

static void add_sparse_matrix(h5ad_file *h5ad, size_t rows, size_t columns) {
    h5_output *output = h5ad->output;
    const size_t most = rows * columns;
    add_group(output, "X", "csr_matrix", "0.1.0");
    h5_set_pair(output, "X", "shape", (int64_t[]){(int64_t)rows, (int64_t)columns});
    h5ad->values = h5_add_growing(output, "X/data", H5_FLOAT, most);
    h5ad->indices = h5_add_growing(output, "X/indices", H5_INT32, most);
    h5ad->offsets =
        h5_add_vector(output, "X/indptr", most > INT32_MAX ? H5_INT64 : H5_INT32, rows + 1);
    h5_append_number(h5ad->offsets, 0);
}

llot_status h5ad_create(output_file *file, budget *budget, const h5ad_layout *layout,
                        h5ad_file *h5ad, llot_error *error) {
    *h5ad = (h5ad_file){.rows = layout->rows};
    TRY(h5_output_open(file, budget, &h5ad->output, error));
    h5_output *output = h5ad->output;
    encode(output, "/", "anndata", "0.1.0");
    h5ad->row_names = add_data_frame(output, "obs", layout->rows, layout->categorical_obs);
    h5ad->column_names = add_data_frame(output, "var", layout->columns, layout->var_columns);
    static const char *const mappings[] = {"layers", "obsm", "obsp", "uns", "varm", "varp", NULL};
    for (const char *const *mapping = mappings; *mapping; mapping++)
        add_group(output, *mapping, "dict", "0.1.0");
    if (layout->dimensions > 0)
        h5ad->positions =
            add_matrix(output, "obsm/spatial", H5_DOUBLE, layout->rows, layout->dimensions);
    if (layout->sparse)
        add_sparse_matrix(h5ad, layout->rows, layout->columns);
    else
        h5ad->values = add_matrix(output, "X", layout->precise ? H5_DOUBLE : H5_FLOAT, layout->rows,
                                  layout->columns);
    return h5_output_check(output, error);
}

void h5ad_append_sparse(h5ad_file *h5ad, const uint32_t *columns, const float *values,
                        size_t count) {
    h5_append(h5ad->indices, columns, count);
    h5_append(h5ad->values, values, count);
    h5ad->entries += count;
    h5_append_number(h5ad->offsets, (double)h5ad->entries);
}

h5_series *h5ad_add_var(h5ad_file *h5ad, const char *column, h5_item item, size_t length) {
    return add_vector(h5ad->output, h5_output_path(h5ad->output, "var", column), item, length);
}

static void add_scalar(h5_output *output, const char *path, const json_t *value) {
    const char *text = json_string_value(value);
    if (text)
        h5_add_scalar(output, path, H5_TEXT, (const void *)&text);
    else if (json_is_boolean(value))
        h5_add_scalar(output, path, H5_BOOL, &(int8_t){(int8_t)json_is_true(value)});
    else if (json_is_integer(value))
        h5_add_scalar(output, path, H5_INT64, &(int64_t){json_integer_value(value)});
    else if (json_is_real(value))
        h5_add_scalar(output, path, H5_DOUBLE, &(double){json_real_value(value)});
    else
        return;
    encode(output, path, text ? "string" : "numeric-scalar", "0.2.0");
}

static void add_dictionary(h5_output *output, const char *path, json_t *object) {
    const char *key;
    json_t *value;
    add_group(output, path, "dict", "0.1.0");
    json_object_foreach(object, key, value) {
        add_scalar(output, h5_output_path(output, path, key), value);
    }
}

void h5ad_add_uns(h5ad_file *h5ad, const char *name, json_t *object) {
    const char *path = h5_output_path(h5ad->output, "uns", name), *key;
    json_t *value;
    add_dictionary(h5ad->output, path, object);
    json_object_foreach(object, key, value) {
        if (json_is_object(value))
            add_dictionary(h5ad->output, h5_output_path(h5ad->output, path, key), value);
    }
}

h5_series *h5ad_add_codes(h5ad_file *h5ad, const char *column) {
    h5_output *output = h5ad->output;
    const char *group = h5_output_path(output, "obs", column);
    add_group(output, group, "categorical", "0.2.0");
    h5_set_false(output, group, "ordered");
    return add_vector(output, h5_output_path(output, group, "codes"), H5_INT32, h5ad->rows);
}

static const char *categories_path(h5_output *output, const char *column) {
    return h5_output_path(output, h5_output_path(output, "obs", column), "categories");
}

void h5ad_add_categories(h5ad_file *h5ad, const char *column, const names *categories) {
    const char *path = categories_path(h5ad->output, column);
    h5_append_names(add_vector(h5ad->output, path, H5_TEXT, categories->count), categories);
}

void h5ad_share_categories(h5ad_file *h5ad, const char *column, const char *owner) {
    h5_output *output = h5ad->output;
    h5_add_link(output, categories_path(output, column), categories_path(output, owner));
}
