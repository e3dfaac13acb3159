/* Matrix Market files, and the folders of Cell Ranger, Space Ranger and Xenium. */
#include "base/numbers.h"
#include "support/loaded.h"

#include <sys/stat.h>
#include <unistd.h>

#define BANNER "%%MatrixMarket matrix coordinate integer general\n"
#define MATRIX BANNER "%\n2 3 4\n2 1 4\n1 1 1\n2 2 5\n1 3 3\n"
#define USUAL "a b c | Gad1 nan | 1 4; 0 5; 3 0"

/* `start` is a folder that exists, or the beginning of the files' names. */
static void write_trio(const char *start, const char *matrix) {
    SCOPED_ARENA(scratch, NULL);
    write_text(arena_printf(&scratch, "%smatrix.mtx", start), matrix);
    write_text(arena_printf(&scratch, "%sgenes.tsv", start), "E1\tGad1\nE2\tnan\n");
    write_text(arena_printf(&scratch, "%sbarcodes.tsv", start), "a\nb\nc\n");
}

static void make_folder(const char *path) {
    assert_int_equal(mkdir(path, 0777), 0);
}

static void check_loads(matrix_request request, const char *wanted) {
    loaded matrix = {0};
    llot_error error;
    assert_ok(load(&matrix, request, &error));
    assert_string_equal(spelled_out(&matrix), wanted);
    unload(&matrix);
}

static void check_refused(const char *path, const char *message) {
    loaded matrix = {0};
    llot_error error;
    assert_fails(load(&matrix, (matrix_request){.path = path}, &error), LLOT_ERROR_INPUT, message);
    unload(&matrix);
}

static void forms_of_matrix_market_give_one_matrix(void **state) {
    (void)state;
    static const char *const forms[] = {
        MATRIX,
        BANNER "3 2 4\n1 1 1\n1 2 4\n2 2 5\n3 1 3",
        BANNER "2 3 6\n1 1 1\n1 2 0\n1 3 3\n2 1 1\n2 2 5\n2 1 3\n",
        ("%%matrixmarket MATRIX Coordinate Real General\r\n\r\n 2\t3  4\r\n1 1 1.0\r\n2  1 4e0 \r\n"
         "\r\n2\t2\t+5\r\n1 3 .3E1\r\n\r\n"),
        "%%MatrixMarket matrix array real general\n2 3\n1\n4\n0\n5\n3\n0\n",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        write_trio("GSM1_", forms[i]);
        check_loads((matrix_request){.path = "GSM1_matrix.mtx"}, USUAL);
    }
    write_trio("GSM1_", "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n2 3\n");
    check_loads((matrix_request){.path = "."}, "a b c | Gad1 nan | 0 0; 0 0; 0 1");
}

static void bad_matrix_market_is_refused(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", "is empty"},
        {"2 3 1\n1 1 1\n", "does not announce"},
        {"%%MatrixMarket matrix coordinate complex general\n", "does not announce"},
        {BANNER "%\n", "before its size line"},
        {BANNER "2 3\n", "line 2: '2 3' should give"},
        {BANNER "2 99999999999 1\n", "past the limits"},
        {BANNER "2 150000000 1\n", "barcodes.tsv has 3 names"},
        {BANNER "4 3 0\n", "genes.tsv has 2 names"},
        {BANNER "2 3 99999999999\n1 1 1\n", "after 1 of its 99999999999 entries"},
        {BANNER "2 3 1\n1 1 1\n1 2 1\n", "line 4: '1 2 1' comes after"},
        {BANNER "2 3 1\n3 1 1\n", "line 3: '3 1 1' has an index out of range"},
        {BANNER "2 3 1\n1 0 1\n", "out of range"},
        {BANNER "2 3 1\n1 -1 1\n", "out of range"},
        {BANNER "2 3 1\n1 1.5 1\n", "out of range"},
        {BANNER "2 3 1\n1 1 nan\n", "NaN or infinite"},
        {BANNER "2 3 1\n1 1 1e39\n", "NaN or infinite"},
        {BANNER "2 3 1\n1 1", "is not a row, a column and a value"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_trio("", cases[i][0]);
        check_refused("matrix.mtx", cases[i][1]);
    }
    write_trio("", BANNER "2 150000000 1\n");
    assert_int_equal(unlink("barcodes.tsv"), 0);
    check_refused("matrix.mtx", "without barcodes.tsv the limit is");
    assert_int_equal(unlink("genes.tsv"), 0);
    check_refused("matrix.mtx", "no features.tsv or genes.tsv");
}

static void only_gene_expression_is_kept(void **state) {
    (void)state;
    static const char features[] =
        "E1\tGad1\tGene Expression\nA1\tCD3\tAntibody Capture\nE2\tnan\tGene Expression\n";
    static const char entries[] = BANNER "3 3 6\n1 1 1\n2 1 9\n3 1 4\n3 2 5\n2 3 9\n1 3 3\n";
    append_gzip("features.tsv.gz", features, strlen(features));
    append_gzip("matrix.mtx.gz", entries, strlen(entries));
    append_gzip("barcodes.tsv.gz", "a\nb\nc\n", 6);
    loaded matrix = {0};
    llot_error error;
    assert_ok(load(&matrix, (matrix_request){.path = "./"}, &error));
    assert_string_equal(spelled_out(&matrix), USUAL);
    assert_true(guessed(&matrix, "left out 1 of 3 features"));
    for (size_t again = 0; again < 2; again++) {
        frame genes;
        assert_ok(matrix_annotations(matrix.reader, true, &matrix.arena, &genes, &error));
        assert_int_equal(genes.rows, 2);
        assert_string_equal(column_text(frame_column(&genes, "gene_ids"), 1), "E2");
    }
    unload(&matrix);
}

static void a_genome_is_found_or_must_be_chosen(void **state) {
    (void)state;
    check_refused(".", "holds no matrix");
    make_folder("filtered_gene_bc_matrices");
    make_folder("filtered_gene_bc_matrices/mm10");
    write_trio("filtered_gene_bc_matrices/mm10/", MATRIX);
    check_loads((matrix_request){.path = "."}, USUAL);
    check_loads((matrix_request){.path = "filtered_gene_bc_matrices"}, USUAL);
    make_folder("filtered_gene_bc_matrices/hg19");
    write_trio("filtered_gene_bc_matrices/hg19/", BANNER "2 3 0\n");
    check_refused(".", "several matrices");
    check_loads((matrix_request){.path = ".", .layer = "mm10"}, USUAL);
    write_text(".zgroup", "{}");
    check_refused(".", "neither AnnData");
}

static llot_status last_position(matrix_request request, double position[2], llot_error *error) {
    loaded matrix = {0};
    frame frame = {0};
    assert_int_equal(load(&matrix, request, error), LLOT_OK);
    const llot_status status = matrix_positions(matrix.reader, &matrix.arena, &frame, error);
    for (size_t axis = 0; axis < 2 && status == LLOT_OK; axis++)
        position[axis] = frame.column_count ? frame.columns[axis].numbers[frame.rows - 1] : -1;
    unload(&matrix);
    return status;
}

static void space_ranger_keeps_the_spots_in_tissue(void **state) {
    (void)state;
#define SPOTS "c,1,0,4,30,31\nz,1,0,6,0,0\nb,0,0,2,20,21\na,1,0,0,10,11\n"
    make_folder("outs");
    make_folder("outs/spatial");
    make_folder("outs/raw_feature_bc_matrix");
    write_trio("outs/raw_feature_bc_matrix/", MATRIX);
    const matrix_request whole = {.path = "."};
    llot_error error;
    double at[2] = {0};
    for (size_t version = 1; version <= 2; version++) {
        if (version == 1)
            write_text("outs/spatial/tissue_positions_list.csv", SPOTS);
        else
            write_text("outs/spatial/tissue_positions.csv",
                       "barcode,in_tissue,array_row,array_col,pxl_row_in_fullres,"
                       "pxl_col_in_fullres\n" SPOTS);
        check_loads(whole, "a c | Gad1 nan | 1 4; 3 0");
        assert_ok(last_position(whole, at, &error));
        assert_true(at[0] == 31 && at[1] == 30);
    }
    matrix_request bare = {.path = "outs/raw_feature_bc_matrix"};
    check_loads(bare, USUAL);
    bare.needs_positions = true;
    check_loads(bare, "a c | Gad1 nan | 1 4; 3 0");

    SCOPED_ARENA(scratch, NULL);
    names files = {0};
    assert_ok(matrix_files(&whole, &scratch, &files, &error));
    assert_int_equal(files.count, 4);
    assert_string_equal(name_at(&files, 3), "./outs/spatial/tissue_positions.csv");

    write_text("outs/spatial/tissue_positions.csv", "c,1,0,4,30,31\n");
    assert_fails(last_position(whole, at, &error), LLOT_ERROR_INPUT, "no position for 2 of the 3");
}

static void xenium_has_its_centroids(void **state) {
    (void)state;
    static const char cells[] = "\"cell_id\",\"x_centroid\",\"y_centroid\",\"cell_area\"\n"
                                "\"c\",1.5,2.5,9\n\"a\",3,4,9\n\"b\",5,6,9\n";
    make_folder("cell_feature_matrix");
    write_trio("cell_feature_matrix/", MATRIX);
    write_text("cells.parquet", "PAR1\x15");
    llot_error error;
    double at[2] = {0};
    assert_fails(last_position((matrix_request){.path = "."}, at, &error), LLOT_ERROR_INPUT,
                 "does not end like a Parquet file");
    append_gzip("cells.csv.gz", cells, strlen(cells));
    assert_ok(last_position((matrix_request){.path = "."}, at, &error));
    assert_true(at[0] == 1.5 && at[1] == 2.5);

    /* Text, unlike 10x's formats, names its cells only as it is read. */
    write_text("cell_feature_matrix.csv", "cell,Sst,Gad1\na,1,0\nb,2,1\n");
    const matrix_request text = {.path = "cell_feature_matrix.csv", .needs_positions = true};
    assert_ok(last_position(text, at, &error));
    assert_true(at[0] == 5 && at[1] == 6);
}

static void a_real_folder_equals_its_hdf5_twin(void **state) {
    (void)state;
    static const char *const twins[][2] = {
        {"data/formats/10x_v2/filtered_gene_bc_matrices", "data/formats/10x_v2"},
        {"data/formats/10x_v3/filtered_feature_bc_matrix",
         "data/formats/10x_v3/filtered_feature_bc_matrix.h5"},
    };
    for (size_t i = 0; i < COUNT_OF(twins); i++) {
        loaded both[2] = {0};
        llot_error error;
        for (size_t j = 0; j < 2; j++)
            assert_ok(load(&both[j], (matrix_request){.path = shared_path(twins[i][j])}, &error));
        const matrix_reader *a = both[0].reader, *b = both[1].reader;
        assert_string_not_equal(a->format, b->format);
        assert_true(a->genes == b->genes && a->observations == b->observations);
        assert_memory_equal(a->gene_names.text, b->gene_names.text, a->gene_names.text_size);
        assert_memory_equal(both[0].values, both[1].values,
                            a->genes * a->observations * sizeof(float));
        unload(&both[0]);
        unload(&both[1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(forms_of_matrix_market_give_one_matrix),
        scratch_test(bad_matrix_market_is_refused),
        scratch_test(only_gene_expression_is_kept),
        scratch_test(a_genome_is_found_or_must_be_chosen),
        scratch_test(space_ranger_keeps_the_spots_in_tissue),
        scratch_test(xenium_has_its_centroids),
        cmocka_unit_test(a_real_folder_equals_its_hdf5_twin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
