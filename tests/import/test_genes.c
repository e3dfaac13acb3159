#include "fixture.h"

#include <sys/stat.h>

/* Three observations called PREFIX1 to PREFIX3, over the comma-separated `genes`, which all vary.
 */
static void write_genes(const char *path, char prefix, const char *genes) {
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    (void)fprintf(file, ",%s\n", genes);
    for (int row = 1; row <= 3; row++) {
        (void)fprintf(file, "%c%d,%d.5", prefix, row, row);
        for (const char *comma = genes; (comma = strchr(comma + 1, ',')) != NULL;)
            (void)fprintf(file, ",%d.25", row);
        (void)fputc('\n', file);
    }
    assert_int_equal(fclose(file), 0);
}

static void write_pair(const char *spatial, const char *cells) {
    write_tiny_tissue();
    write_genes("spatial.csv", 's', spatial);
    write_genes("cells.csv", 'c', cells);
}

static void assert_pairs(imported *result, const char *wanted) {
    llot_error error;
    const dataset *dataset = &result->dataset;
    names pairs = {0};
    for (size_t k = 0; k < dataset->shared_count; k++) {
        const char *pair = arena_printf(&result->arena, "%s=%s",
                                        name_at(&dataset->sides[0].genes, dataset->shared[0][k]),
                                        name_at(&dataset->sides[1].genes, dataset->shared[1][k]));
        assert_ok(names_add(&pairs, &result->arena, pair, strlen(pair), &error));
    }
    assert_names(&pairs, wanted);
}

static void case_is_ignored_only_where_that_is_unambiguous(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_pair("nan,Dl,dl,EVE,Hh,na,Two,TWO", "dl,Dl,eve,hh,HH,na,nan,two");
    assert_ok(IMPORT(NULL));
    assert_pairs(&result, "nan=nan Dl=Dl dl=dl EVE=eve na=na");
    assert_said("1 genes match only when case");
}

static void versions_of_ids_are_ignored(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_pair("ENSG00000000003.14,ENSG00000000005,AC1234567.1",
               "ENSG00000000005.2,ENSG00000000003,AC1234567.2");
    assert_ok(IMPORT(NULL));
    assert_pairs(&result, "ENSG00000000003.14=ENSG00000000003 ENSG00000000005=ENSG00000000005.2");
}

static void repeated_names_get_suffixes_that_are_free(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_pair("Aa,Bb", "Aa,Bb,Aa,Aa-1,Aa");
    assert_ok(IMPORT(NULL));
    assert_names(&result.dataset.sides[SIDE_CELLS].genes, "Aa Bb Aa-2 Aa-1 Aa-3");
    assert_pairs(&result, "Aa=Aa Bb=Bb");
    assert_said("warning: cells.csv has 2 repeated gene names");
}

static void write_ten_x_folder(void) {
    assert_int_equal(mkdir("tenx", 0777), 0);
    write_text("tenx/genes.tsv", "ENSG00000000001\tAa\nENSG00000000002\tBb\n");
    write_text("tenx/barcodes.tsv", "c1\nc2\nc3\n");
    write_text("tenx/matrix.mtx", "%%MatrixMarket matrix coordinate integer general\n2 3 5\n"
                                  "1 1 1\n2 1 2\n1 2 5\n2 2 1\n2 3 4\n");
}

static void ids_meet_symbols_through_a_column(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_pair("ENSG00000000002,ENSG00000000001", "Aa");
    write_ten_x_folder();
    assert_ok(IMPORT("cells", "tenx", NULL));
    assert_pairs(&result, "ENSG00000000002=Bb ENSG00000000001=Aa");
    assert_said("2 genes match only when their ids are compared");
    assert_ok(IMPORT("cells", "tenx", "gene-column", "gene_ids", NULL));
    assert_names(&result.dataset.sides[SIDE_CELLS].genes, "ENSG00000000001 ENSG00000000002");
    assert_fails(IMPORT("cells", "tenx", "cells-gene-column", "gene_symbols", NULL),
                 LLOT_ERROR_INPUT, "matches 2 of them: pass --cells-gene-column gene_ids");
    assert_fails(IMPORT("cells", "tenx", "gene-column", "nope", NULL), LLOT_ERROR_INPUT,
                 "tenx has no gene column 'nope'");
    assert_fails(IMPORT("cells", "tenx", "spatial-gene-column", "gene_ids", NULL), LLOT_ERROR_INPUT,
                 "spatial.csv has no gene column");
}

static void either_part_of_a_joined_name_matches(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_pair("Aa,Bb,Cc,Dd,ENSG00000000005,ff,Gg,Hh",
               "ENSG00000000001.4|Aa,Bb_ENSG00000000002,Cc (ENSG00000000003),ENSG00000000004.Dd,"
               "Ee:ENSG00000000005.2,FBgn0000006_Ff,Gg|7157,Hh_1");
    assert_ok(IMPORT(NULL));
    assert_pairs(&result, "Aa=ENSG00000000001.4|Aa Bb=Bb_ENSG00000000002 Cc=Cc (ENSG00000000003) "
                          "Dd=ENSG00000000004.Dd ENSG00000000005=Ee:ENSG00000000005.2 "
                          "ff=FBgn0000006_Ff Gg=Gg|7157");
}

static void ids_beat_symbols_that_have_changed_hands(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_tiny_tissue();
    write_text("spatial.csv", "gene,gene_id,s1,s2,s3\nBb,ENSG00000000001,1,2,3\n"
                              "New,ENSG00000000002,4,0,1\n");
    write_ten_x_folder();
    assert_ok(IMPORT("cells", "tenx", NULL));
    assert_pairs(&result, "Bb=Aa New=Bb");
}

static void the_copy_that_varies_most_takes_the_name(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_tiny_tissue();
    write_text("cells.csv", ",Aa,Aa,Aa,Bb,Bb.1,Cc,Cc-1\nc1,0,1,9,0,4,1,0\nc2,0,0,0,0,0,0,8\n"
                            "c3,1,2,5,0,3,1,0\nc4,0,0,1,0,7,2,9\n");
    assert_ok(IMPORT("normalize", "none", NULL));
    assert_names(&result.dataset.sides[SIDE_CELLS].genes, "Aa-1 Aa-2 Aa Bb.1 Bb Cc Cc-1");
    assert_memory_equal(result.dataset.shared[SIDE_CELLS], ((uint32_t[]){2, 4, 5}), 12);
    assert_said("warning: cells.csv: the first copy of 2 genes (Aa, Bb)");
}

static void no_shared_genes_shows_names_from_both_files(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_pair("Xkr4,Rp1", "G1,G2,G3,G4,G5");
    assert_fails(IMPORT("genes-in", "columns", NULL), LLOT_ERROR_INPUT,
                 "cells.csv and spatial.csv share no genes\n  cells.csv has G1, G2, G3, G4, ...\n"
                 "  spatial.csv has Xkr4, Rp1\n");
}

static void text_files_are_oriented_against_each_other(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    const char *const spatial[] = {",Aa,Bb\ns1,1,2\ns2,4,0\ns3,0,1\n",
                                   ",s1,s2,s3\nAa,1,4,0\nBb,2,0,1\n"};
    /* The last two share their observations' names with the spatial file as well. */
    const char *const cells[] = {",Aa,Bb\nc1,1,2\nc2,4,0\n", ",c1,c2\nAa,1,4\nBb,2,0\n", spatial[0],
                                 spatial[1]};
    write_tiny_tissue();
    for (size_t i = 0; i < 2 * COUNT_OF(cells); i++) {
        write_text("spatial.csv", spatial[i % 2]);
        write_text("cells.csv", cells[i / 2]);
        assert_ok(IMPORT(NULL));
        assert_pairs(&result, "Aa=Aa Bb=Bb");
    }
    /* Row numbers on both sides are not genes. */
    write_text("spatial.csv", ",Aa,Bb\n0,1,2\n1,4,0\n2,0,1\n");
    write_text("cells.csv", ",Aa,Bb\n0,1,2\n1,4,0\n2,0,1\n3,1,1\n");
    write_text("coords.csv", "x,y\n0,0\n1,1\n2,2\n");
    assert_ok(IMPORT(NULL));
    assert_pairs(&result, "Aa=Aa Bb=Bb");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(case_is_ignored_only_where_that_is_unambiguous),
        scratch_test(versions_of_ids_are_ignored),
        scratch_test(repeated_names_get_suffixes_that_are_free),
        scratch_test(ids_meet_symbols_through_a_column),
        scratch_test(either_part_of_a_joined_name_matches),
        scratch_test(ids_beat_symbols_that_have_changed_hands),
        scratch_test(the_copy_that_varies_most_takes_the_name),
        scratch_test(no_shared_genes_shows_names_from_both_files),
        scratch_test(text_files_are_oriented_against_each_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
