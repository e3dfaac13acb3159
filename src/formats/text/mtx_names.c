#include "formats/text/mtx_names.h"

#include "base/numbers.h"
#include "formats/files/output_file.h"
#include "formats/files/paths.h"
#include "formats/non_genes.h"
#include "formats/text/dialect.h"
#include "formats/text/orientation.h"

#define FEATURE_FILES "features.tsv genes.tsv features.txt genes.txt features.csv genes.csv"
#define PARSE_FEATURES "all_genes.csv"
#define PARSE_BARCODES "cell_metadata.csv"
#define BARCODE_FILES "barcodes.tsv barcodes.txt barcodes.csv cells.tsv cells.txt"

/* `path` up to the last `ending` in its last part, or NULL. */
static const char *stem_of(arena *arena, const char *path, const char *ending) {
    const char *slash = strrchr(path, '/'), *found = NULL;
    for (const char *at = slash ? slash : path; (at = strstr(at, ending)); at++)
        found = at;
    return found ? arena_copy(arena, path, (size_t)(found - path)) : NULL;
}

/* GEO puts a sample's name before each of 10x's. */
static const char *find_beside(arena *arena, const char *path, const char *files) {
    const char *found = find_path(arena, stem_of(arena, path, "matrix.mtx"), files);
    const char *stem = stem_of(arena, path, ".mtx");
    for (const char *joint = "._"; stem && !found && *joint; joint++)
        found = find_path(arena, arena_printf(arena, "%s%c", stem, *joint), files);
    return found ? found : find_path(arena, parent_of(arena, path), files);
}

/* Curio, Parse and many of GEO's authors follow the sample's name with a word of their own, as in
 * A_MoleculesPerMatchedBead.mtx beside A_genes.tsv. The longest prefix that they share wins. */
static const char *find_by_prefix(arena *arena, const char *path, const char *files) {
    const char *found = NULL;
    for (size_t length = strlen(path) + 1; !found && length-- > 0;) {
        if (length > 0 && !strchr("_-./", path[length - 1]))
            continue;
        found = find_path(arena, arena_copy(arena, path, length), files);
        if (length > 0 && path[length - 1] == '/')
            break;
    }
    return found;
}

static const char *find_names(arena *arena, const char *path, const char *usual, const char *all) {
    const char *found = find_beside(arena, path, usual);
    return found ? found : find_by_prefix(arena, path, all);
}

bool is_named_mtx(const char *path) {
    return has_extension(path, ".mtx") || has_extension(path, ".mtx.gz") ||
           has_extension(path, ".mtx.zst");
}

name_files find_name_files(arena *arena, const char *path) {
    const char *stem = stem_of(arena, path, ".mtx");
    const name_files own = {true, find_path(arena, stem, ".rows.tsv"),
                            find_path(arena, stem, ".columns.tsv")};
    if (own.first && own.second)
        return own;
    return (name_files){false,
                        find_names(arena, path, FEATURE_FILES, FEATURE_FILES " " PARSE_FEATURES),
                        find_names(arena, path, BARCODE_FILES, BARCODE_FILES " " PARSE_BARCODES)};
}

static bool is_headed(const frame *table) {
    const char *first = column_text(&table->columns[0], 0);
    return !*first || is_name_heading(first) || is_one_of(first, "x v1 bc_wells bc_index");
}

static bool has_rows(const frame *table, size_t count) {
    return table->rows == count || (table->rows == count + 1 && is_headed(table));
}

/* R and pandas save a list with row numbers before it, under an empty title. */
static bool starts_with_row_numbers(const frame *table) {
    const double *numbers = table->columns[0].numbers;
    if (table->column_count < 2 || table->columns[0].codes[0] != MISSING_CODE || !numbers)
        return false;
    for (size_t row = 1; row < table->rows; row++)
        if (numbers[row] != (double)(row - (numbers[1] == 0)))
            return false;
    const char *title = column_text(&table->columns[1], 0);
    return is_one_of(title, "v1 0 barcode barcodes cell_id bc_wells gene_id") ||
           (table->column_count == 2 && is_one_of(title, "x"));
}

/* Drops a heading, if that is what the table has too many, and row numbers with it. */
static llot_status fit_rows(frame *table, size_t count, const char *path, const char *matrix_path,
                            const char *axis, llot_error *error) {
    if (!has_rows(table, count))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has %zu names, but %s has %zu %s\n"
                    "  one of the files is cut, or they are from different runs",
                    path, table->rows, matrix_path, count, axis);
    if (table->rows > count && starts_with_row_numbers(table)) {
        table->columns++;
        table->column_count--;
    }
    for (size_t i = 0; i < table->column_count; i++) {
        table->columns[i].codes += table->rows - count;
        table->columns[i].numbers = NULL;
    }
    table->rows = count;
    return LLOT_OK;
}

static llot_status read_list(run *run, const char *path, char delimiter, size_t count,
                             const char *axis, matrix_reader *reader, names *list,
                             llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    frame table;
    TRY(frame_read_names(run, path, delimiter, &scratch, &table, error));
    TRY(fit_rows(&table, count, path, reader->path, axis, error));
    return column_names(&table.columns[0], count, &reader->arena, list, error);
}

/* NAME.rows.tsv and NAME.columns.tsv, as llot writes them. */
static llot_status read_own_names(run *run, const matrix_request *request, const name_files *files,
                                  const size_t sizes[2], matrix_reader *reader, mtx_names *found,
                                  llot_error *error) {
    names rows, columns;
    TRY(read_list(run, files->first, '\t', sizes[0], "rows", reader, &rows, error));
    TRY(read_list(run, files->second, '\t', sizes[1], "columns", reader, &columns, error));
    const orientation_clues clues = {&rows, &columns, "", .usually_rows = false};
    TRY(orient(reader, request, &clues, &found->genes_in_rows, error));
    reader->gene_names = found->genes_in_rows ? rows : columns;
    reader->observation_names = found->genes_in_rows ? columns : rows;
    return LLOT_OK;
}

static llot_status read_features(run *run, const matrix_request *request, const char *path,
                                 const size_t sizes[2], matrix_reader *reader, mtx_names *found,
                                 llot_error *error) {
    static const char *const titles[] = {"gene_ids", "gene_symbols", "feature_types"};
    frame *features = &found->features;
    TRY(frame_read_names(run, path, 0, &reader->arena, features, error));
    found->genes_in_rows = is_chosen(request->genes_in)
                               ? strcmp(request->genes_in, "rows") == 0
                               : has_rows(features, sizes[0]) || !has_rows(features, sizes[1]);
    TRY(fit_rows(features, sizes[!found->genes_in_rows], path, reader->path,
                 found->genes_in_rows ? "rows" : "columns", error));
    if (sizes[0] == sizes[1] && !is_chosen(request->genes_in))
        TRY(matrix_guess(reader, error,
                         "took the rows of a square matrix for genes, as 10x has them; "
                         "%sgenes-in overrides",
                         option_prefix(request)));
    features->column_count = smaller(features->column_count, COUNT_OF(titles));
    for (size_t i = 0; i < features->column_count; i++)
        features->columns[i].name = titles[i];
    for (size_t row = 0; row < features->rows; row++) {
        const char *symbol = column_text(&features->columns[features->column_count > 1], row);
        const char *name = *symbol ? symbol : column_text(&features->columns[0], row);
        TRY(names_add(&reader->gene_names, &reader->arena, name, strlen(name), error));
    }
    if (features->column_count < 3)
        return LLOT_OK;
    return genes_by_type(reader, &features->columns[2], features->rows, &found->kept_genes, error);
}

/* Parse's list has a header, and further columns such as each cell's sample. */
static llot_status read_barcodes(run *run, const char *path, size_t count, matrix_reader *reader,
                                 mtx_names *found, llot_error *error) {
    const char *axis = found->genes_in_rows ? "columns" : "rows";
    TRY(read_list(run, path, 0, count, axis, reader, &reader->observation_names, error));
    found->cell_table = strstr(path, PARSE_BARCODES) ? path : NULL;
    return LLOT_OK;
}

static llot_status read_tenx_names(run *run, const matrix_request *request, const name_files *files,
                                   const size_t sizes[2], matrix_reader *reader, mtx_names *found,
                                   llot_error *error) {
    const char *features = files->first, *barcodes = files->second;
    if (!features)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has no gene names: there is no features.tsv or genes.tsv beside it\n"
                    "  put one there, with a gene to a line, and barcodes.tsv likewise",
                    reader->path);
    TRY(read_features(run, request, features, sizes, reader, found, error));
    if (!barcodes)
        return matrix_guess(reader, error, "found no barcodes.tsv, so only the genes have names");
    return read_barcodes(run, barcodes, sizes[found->genes_in_rows], reader, found, error);
}

llot_status mtx_names_read(run *run, const matrix_request *request, size_t rows, size_t columns,
                           matrix_reader *reader, mtx_names *found, llot_error *error) {
    const size_t sizes[2] = {rows, columns};
    const name_files files = find_name_files(&reader->arena, reader->path);
    TRY(arena_check(&reader->arena, error));
    TRY((files.own ? read_own_names : read_tenx_names)(run, request, &files, sizes, reader, found,
                                                       error));
    reader->genes = sizes[!found->genes_in_rows];
    reader->observations = sizes[found->genes_in_rows];
    if (reader->genes > MAX_GENES)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has %zu genes; the limit is %zu", reader->path,
                    reader->genes, MAX_GENES);
    return LLOT_OK;
}
