/* Text matrices: each spelling, each guess and its override, and each way to be wrong. */
#include "base/numbers.h"
#include "support/loaded.h"

#include <stdlib.h>

#define USUAL "a b c | Gad1 Sst | 1 4; 0 5.5; 3 0"

typedef struct example {
    const char *text, *wanted;
    matrix_request request;
} example;

static llot_status load_example(loaded *matrix, const example *example, llot_error *error) {
    write_text("m.txt", example->text);
    matrix_request request = example->request;
    request.path = "m.txt";
    request.prefix = "--cells-";
    return load(matrix, request, error);
}

static void check_examples(const example *examples, size_t count) {
    loaded matrix = {0};
    llot_error error;
    for (size_t i = 0; i < count; i++) {
        const char *got = load_example(&matrix, &examples[i], &error) == LLOT_OK
                              ? spelled_out(&matrix)
                              : error.message;
        if (strcmp(got, examples[i].wanted) != 0)
            fail_msg("%s\ngave %s\nnot  %s", examples[i].text, got, examples[i].wanted);
    }
    unload(&matrix);
}

static void spellings_give_one_matrix(void **state) {
    (void)state;
    static const char *const spellings[] = {
        ",a,b,c\nGad1,1,0,3\nSst,4,5.5,0\n",
        "\"\",\"a\",\"b\",\"c\"\n\"Gad1\",1,0,3\n\"Sst\",4,5.5,0",
        "\"\";\"a\";\"b\";\"c\"\r\n\"Gad1\";1;0;3\r\n\"Sst\";4;5,5;0\r\n",
        "\"a\" \"b\" \"c\"\n\"Gad1\" 1 0 3\n\"Sst\" 4 5.5 0\n",
        "a\tb\tc\rGad1\t1\t0\t3\rSst\t4\t5,5\t0\r",
        "a b c\nGad1 1,0 0,0 3,0\nSst 4,0 5,5 0,0\n",
        "      a    b  c\nGad1  1    0  3  \nSst   4  5.5  0\n",
        "\xef\xbb\xbfgene, a, b, c\nGad1 , 1, 0, 3\n Sst, 4, 5.5, 0\n",
        "gene,a,b,c\nGad1,\"1\",\"0\",\"3\"\nSst,\"4\",\"5,5\",\"0\"\n",
        "gene|a|b|c\nGad1|1e0|-0|+3.\nSst|.4E1|55e-01|0e+00\n",
        "sep=;\ngene;a;b;c\nGad1;1;0;3\nSst;4;5.5;0\n",
        "# made by a tool\n\n,a,b,c\n# on Monday\nGad1,1,0,3\n\n#note\nSst,4,5.5,0\n\n\n\x1a",
        "Table S1, raw counts\n,a,b,c\nGad1,1,0,3\nSst,4,5.5,0\n",
        "Counts,,,\nExported 2020,,,\n,,,\ngene,a,b,c\nGad1,1,0,3\nSst,4,5.5,0\n,,,\n",
        "Counts of three cells\na b c\nGad1 1 0 3\nSst 4 5.5 0\n",
        "gene,a,b,c,\nGad1,1,0,3,\nSst,4,5.5,0,\n",
        "gene,a,b,c\nGad1,1,0,3,\nSst,4,5.5,0,\n",
        ",,,,\n,gene,a,b,c\n,Gad1,1,0,3\n,Sst,4,5.5,0\n",
        "#gene\ta\tb\tc\nGad1\t1\t0\t3\nSst\t4\t5.5\t0\n",
        "# gene a b c\nGad1 1 0 3\nSst 4 5.5 0\n",
        "cell,Gad1,Sst\na,1,4\nb,0,5.5\nc,3,0\n",
    };
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        check_examples(&(example){.text = spellings[i], .wanted = USUAL}, 1);
}

static void names_stay_as_they_are(void **state) {
    (void)state;
    static const example examples[] = {
        {"nan\t1\t2\nna\t3\t4\nbeta'COP\t5\t0\n", "| nan na beta'COP | 1 3 5; 2 4 0", {0}},
        {"nan\tna\teve\n1\t2\t3\n0\t5\t6\n", "| nan na eve | 1 2 3; 0 5 6", {0}},
        {"cell,\"a,b\",\"c\"\"d\"\n\"x\ny\",1,2\n", "x\ny | a,b c\"d | 1 2", {0}},
        {"cell \"c\\\"d\" \"e\\\"\"\n\"x\" 1 2\n", "x | c\"d e\" | 1 2", {0}},
        {"cell\t5\" disk\t\"big\" one\nx\t1\t2\n", "x | 5\" disk \"big\" one | 1 2", {0}},
        {"cell,g,h\n#1,1,2\n007,3,4\n", "#1 007 | g h | 1 2; 3 4", {0}},
        {"cell,'=g,'h\nx,1,2\n", "x | =g 'h | 1 2", {0}},
        {"cell,G\xe8ne\x80,\xc3\xa0\nx,1,2\n", "x | Gène€ à | 1 2", {0}},
        {"bin,rn\n7,1\n3,2\n", "| bin rn | 7 1; 3 2", {0}},
        {"Ids,7,3\nrn,1,2\n", "| Ids rn | 7 1; 3 2", {0}},
        {",0,1\ng,5,6\nh,7,8\n", "0 1 | g h | 5 7; 6 8", {0}},
        {"\"7\" \"3\"\n\"g\" 5 6\n\"h\" 7 8\n", "7 3 | g h | 5 7; 6 8", {0}},
        {"cell_id,g,h\n90,5,6\n17,7,8\n", "90 17 | g h | 5 6; 7 8", {0}},
        {"key,g\n1,5\n2,6\n3,0\n4,8\n", "1 2 3 4 | g | 5; 6; 0; 8", {0}},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void every_guess_has_an_override(void **state) {
    (void)state;
    static const example examples[] = {
        {",a,b\ng,1,2\n", "g | a b | 1 2", {.genes_in = "columns"}},
        {"k,7,3\ng,1,2\n", "| k g | 7 1; 3 2", {0}},
        {"k,7,3\ng,1,2\n", "7 3 | g | 1; 2", {.header = "yes"}},
        {"gene,7,3\ng,1,2\n", "| gene g | 7 1; 3 2", {.header = "no"}},
        {"k,g\n7,1\n3,2\n", "| k g | 7 1; 3 2", {0}},
        {"k,g\n7,1\n3,2\n", "7 3 | g | 1; 2", {.row_names = "yes"}},
        {"id,g\n7,1\n3,2\n", "| id g | 7 1; 3 2", {.row_names = "no"}},
        {"g;a,1\nh;b,2\n", "| g;a h;b | 1 2", {.delimiter = "comma"}},
        {"g\t1,234\t5\t6\n", "| g | 1234; 5; 6", {.decimal = "point"}},
        {"g\t1,234\t5\t6\n", "| g | 1.234; 5; 6", {.decimal = "comma"}},
        {"g;1.234,5;1 000\n", "| g | 1234.5; 1000", {0}},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void genes_are_found_by_overlap_and_then_by_looks(void **state) {
    (void)state;
    llot_error error;
    SCOPED_ARENA(scratch, NULL);
    names genes = {0};
    name_index known;
    assert_ok(names_add(&genes, &scratch, "SST", 3, &error));
    assert_ok(names_add(&genes, &scratch, "cell_1", 6, &error));
    assert_ok(name_index_build(&known, &scratch, &genes, false, &error));
    const example examples[] = {
        {",Sst,x\ny,1,2\n", "y | Sst x | 1 2", {.known_genes = &known}},
        {",cell_1,x\nSst,1,2\n", "cell_1 x | Sst | 1; 2", {.known_genes = &known}},
        {",p,q\nAACGTTACGGAT-1,1,2\n", "AACGTTACGGAT-1 | p q | 1 2", {0}},
        {",ENSG01,ENSMUSG02\nx,1,2\n", "x | ENSG01 ENSMUSG02 | 1 2", {0}},
        {",Sst,x\ny,1,2\n", "Sst x | y | 1; 2", {0}},
        {"SST,1,2,3,4\ny,0,0,0,1\n", "| SST y | 1 0; 2 0; 3 0; 4 1", {.known_genes = &known}},
        {"SST,1,2,3,4\ny,0,0,0,1\n", "1 2 3 4 | y | 0; 0; 0; 1", {0}},
    };
    check_examples(examples, COUNT_OF(examples));
    loaded matrix = {0};
    assert_ok(load_example(&matrix, &examples[0], &error));
    assert_true(guessed(&matrix, "took the columns for genes"));
    assert_true(guessed(&matrix, "--cells-genes-in"));
    assert_ok(load_example(&matrix, &examples[COUNT_OF(examples) - 1], &error));
    assert_true(guessed(&matrix, "first row's numbers for names; --cells-header"));
    unload(&matrix);
}

static void bad_text_is_refused_with_its_place(void **state) {
    (void)state;
    static const example examples[] = {
        {"", "m.txt is empty", {0}},
        {"\n# nothing\n", "m.txt is empty", {0}},
        {",a,b\n", "no rows", {0}},
        {"gene\nwords\n", "not a matrix", {0}},
        {"1,2\n5,4\n", "no gene names", {0}},
        {",a,b\ng,1,2\nh,NaN,2\n", "line 3, column 2 (h, a): 'NaN' is a missing value", {0}},
        {",a,b\ng,1,\nh,1,2\n", "line 2, column 3 (g, b): '' is a missing value", {0}},
        {"g,h\nNA,1\n2,3\n4,5\n", "line 2, column 1", {0}},
        {"g,NA,NA\nh,1,2\n", "line 1, column 2", {0}},
        {",a,b\ng,1,-Inf\n", "is infinite", {0}},
        {",a,b\ng,1,1e39\n", "infinite in single precision", {0}},
        {",a,b\ng,1,2x\nh,1,2\n", "'2x' is not a number", {0}},
        {",a,b\ng,1\nh,1,2\ni,1,2\n", "line 2 has 2 fields, but the table has 3", {0}},
        {",a,b\ng,1,2\nh,1,2,3\ni,1,2\n", "line 3 has 4 fields", {0}},
        {"g,1\nh,1,2\ni,1,2\n", "line 1 has 2 fields", {0}},
        {"a,b,c\ng,1,2,3,4\nh,1,2,3,4\n", "line 1 has 3 fields", {0}},
        {",a,b\ng,1,2\nh,1", "may have been cut short", {0}},
        {",a,b\n\"g\n\",1,2\n\"h,1,2\ni,1,2\n", "line 4: a quote is not closed", {0}},
        {"g\t1,234\t5\t6\n", "pass --cells-decimal point or", {0}},
        {"g;1.5;2.5\nh;2,5;1\n", "another decimal mark", {0}},
        {"PAR1\x15", "read_parquet", {0}},
        {"PK\3\4", "unpack it", {0}},
        {"version https://git-lfs.github.com/spec/v1\n", "git lfs pull", {0}},
    };
    loaded matrix = {0};
    llot_error error;
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        assert_fails(load_example(&matrix, &examples[i], &error), LLOT_ERROR_INPUT,
                     examples[i].wanted);
        assert_non_null(strstr(error.message, "m.txt"));
    }
    unload(&matrix);
}

static llot_status load_path(const char *path, llot_error *error) {
    loaded matrix = {0};
    const llot_status status = load(&matrix, (matrix_request){.path = path}, error);
    unload(&matrix);
    return status;
}

static void other_formats_are_refused_with_a_way_to_convert(void **state) {
    (void)state;
    llot_error error;
    append_gzip("saved", "X\n\0\0\0\3\0\4", 8);
    assert_fails(load_path("saved", &error), LLOT_ERROR_INPUT, "writeH5AD");
    write_text("a.RDS", "anything");
    assert_fails(load_path("a.RDS", &error), LLOT_ERROR_INPUT, "convert it in R");
    write_text("a.h5ad", "anything");
    assert_fails(load_path("a.h5ad", &error), LLOT_ERROR_INPUT, "does not start like an HDF5");
    append_gzip("a.h5ad.gz", "\x89HDF\r\n\x1a\n", 8);
    assert_fails(load_path("a.h5ad.gz", &error), LLOT_ERROR_INPUT, "decompress it");
    write_file("zero.csv", ",a\ng,1\nh,\0\n", 11);
    assert_fails(load_path("zero.csv", &error), LLOT_ERROR_INPUT, "line 3: a zero byte");
    write_file("wide.csv", "\xff\xfeg\0,\0001\0\n", 9);
    assert_fails(load_path("wide.csv", &error), LLOT_ERROR_INPUT, "UTF-16 text is cut");
    assert_fails(load_path("absent.csv", &error), LLOT_ERROR_IO, "absent.csv");
}

static void a_stream_cut_anywhere_is_refused(void **state) {
    (void)state;
    static const char text[] = ",a,b\ng,1,2\nh,3,4\n";
    llot_error error;
    append_gzip("m.gz", text, sizeof text - 1);
    append_zstd("m.zst", text, sizeof text - 1);
    for (size_t i = 0; i < 2; i++) {
        size_t size;
        char *bytes = read_file(i ? "m.zst" : "m.gz", &size);
        assert_ok(load_path(i ? "m.zst" : "m.gz", &error));
        for (size_t kept = 4; kept < size; kept++) {
            write_file("cut", bytes, kept);
            assert_fails(load_path("cut", &error), LLOT_ERROR_INPUT, "cut short");
        }
        bytes[i ? 4 : size - 6] ^= 8; /* A reserved bit, and the checksum. */
        write_file("flipped", bytes, size);
        assert_fails(load_path("flipped", &error), LLOT_ERROR_INPUT, "corrupt");
        free(bytes);
    }
}

static void limits_are_exact_and_need_little_memory(void **state) {
    (void)state;
    llot_error error;
    SCOPED_ARENA(scratch, NULL);
    write_text("m.csv", arena_printf(&scratch, ",a\ng%0*d,1\n", (int)MAX_NAME_LENGTH - 1, 0));
    assert_ok(load_path("m.csv", &error));
    write_text("m.csv", arena_printf(&scratch, ",a\ng%0*d,1\n", (int)MAX_NAME_LENGTH, 0));
    assert_fails(load_path("m.csv", &error), LLOT_ERROR_INPUT, "line 2: a field is longer");
    char *letters = memset(NEW(&scratch, char, 4 * MIB), 'a', 4 * MIB);
    for (size_t i = 0; i < 100; i++) /* More than the budget of `load`. */
        append_zstd("bomb", letters, 4 * MIB);
    assert_fails(load_path("bomb", &error), LLOT_ERROR_INPUT, "line 1: a field is longer");
}

static void columns_of_text_become_annotations(void **state) {
    (void)state;
    loaded matrix = {0};
    llot_error error;
    const example annotated = {.text = "gene_id,symbol,a,b,kind\nE1,nan,1,2,x\nE2,Sst,3,4,x\n"
                                       "E3,Vip,0,0,y\nTotal,,4,6,NA\n"};
    assert_ok(load_example(&matrix, &annotated, &error));
    assert_string_equal(spelled_out(&matrix), "a b | E1 E2 E3 Total | 1 3 0 4; 2 4 0 6");
    assert_true(guessed(&matrix, "'kind' for an annotation"));
    assert_non_null(strstr(name_at(&matrix.reader->doubts, 0), "'Total', for data"));
    frame genes;
    assert_ok(matrix_annotations(matrix.reader, true, &matrix.arena, &genes, &error));
    assert_true(genes.rows == 4 && genes.column_count == 2);
    assert_string_equal(column_text(frame_column(&genes, "symbol"), 0), "nan");
    assert_int_equal(frame_column(&genes, "kind")->levels.count, 2);
    assert_int_equal(frame_column(&genes, "kind")->codes[3], MISSING_CODE);
    unload(&matrix);
}

static void seeking_skips_values_and_keeps_names(void **state) {
    (void)state;
    llot_error error;
    run run = {.budget.limit = 64 * MIB};
    write_text("m.csv", "cell,g,h\nx,1,1\ny,0,0\nz,0,7\n");
    SCOPED_READER(reader);
    assert_ok(matrix_open(&run, &(matrix_request){.path = "m.csv"}, &reader, &error));
    assert_ok(matrix_seek(reader, 1, &error));
    matrix_run got;
    assert_ok(matrix_next(reader, &got, &error));
    assert_true(got.line == 2 && got.count == 1 && got.indices[0] == 1 && got.values[0] == 7);
    assert_string_equal(name_at(&reader->observation_names, 0), "x");

    SCOPED_ARENA(scratch, NULL);
    matrix_edges edges;
    assert_ok(
        matrix_peek_names(&run, &(matrix_request){.path = "m.csv"}, &scratch, &edges, &error));
    assert_true(edges.is_text && edges.header.count == 2 && edges.first_column.count == 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(spellings_give_one_matrix),
        scratch_test(names_stay_as_they_are),
        scratch_test(every_guess_has_an_override),
        scratch_test(genes_are_found_by_overlap_and_then_by_looks),
        scratch_test(bad_text_is_refused_with_its_place),
        scratch_test(other_formats_are_refused_with_a_way_to_convert),
        scratch_test(a_stream_cut_anywhere_is_refused),
        scratch_test(limits_are_exact_and_need_little_memory),
        scratch_test(columns_of_text_become_annotations),
        scratch_test(seeking_skips_values_and_keeps_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
