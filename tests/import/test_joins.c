#include "fixture.h"
#include "import/annotations/annotations.h"

#include "formats/table.h"

static void assert_tiny_positions(const dataset *dataset) {
    const double wanted[] = {0, 5, 1, 6, 2, 7};
    assert_int_equal(dataset->dimensions, 2);
    assert_memory_equal(dataset->positions, wanted, sizeof wanted);
}

static void coordinates_are_found_in_their_usual_forms(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    const char *const forms[] = {
        ",x,y\ns3,2,7\nother,NA,9\ns1,0,5\ns2,1,6\n",
        "s3,2,7\ns1,0,5\ns2,1,6\n",
        "x\ty\ns2\t1\t6\ns1\t0\t5\ns3\t2\t7\n",
        "0 5\n1 6\n2 7\n",
        "first,second\n0,5\n1,6\n2,7\n",
        "\"\",\"a\",\"b\"\n\"1\",0,5\n\"2\",1,6\n\"3\",2,7\n",
        "area,Y_centroid,X_centroid,barcode\n9,7,2,s3\n9,5,0,s1\n9,6,1,s2\n",
        ",barcode,xcoord,ycoord\n0,s2,1,6\n1,s1,0,5\n2,s3,2,7\n",
        "s3,1,30,31,7,2\ns1,1,10,11,5,0\ns2,1,20,21,6,1\ns4,0,1,1,1,1\n",
    };
    write_tiny_tissue();
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        write_text("coords.csv", forms[i]);
        assert_ok(IMPORT(NULL));
        assert_tiny_positions(&result.dataset);
    }
    write_text("coords.csv", ",a,b,c,d\ns1,5,9,0,9\ns2,6,9,1,9\ns3,7,9,2,9\n");
    assert_fails(IMPORT(NULL), LLOT_ERROR_INPUT, "--coord-columns X,Y: it has a, b, c, d");
    assert_ok(IMPORT("coord-columns", "c,2", NULL));
    assert_tiny_positions(&result.dataset);
    assert_ok(IMPORT("coord-columns", "a,b,c", NULL));
    assert_int_equal(result.dataset.dimensions, 3);
    assert_fails(IMPORT("coord-columns", "a,e", NULL), LLOT_ERROR_INPUT, "no column 'e'");
    assert_fails(IMPORT("coord-columns", "a", NULL), LLOT_ERROR_USAGE, "two or three");
}

static void numeric_names_join_by_name_but_coordinates_are_not_names(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_tiny_tissue();
    write_text("spatial.csv", ",Aa,Bb,Cc\n2,1,2,3\n1,4,0,8\n0,0,1,1\n");
    const char *const forms[] = {",x,y\n0,2,7\n1,1,6\n2,0,5\n", "n,x,y\n0,2,7\n1,1,6\n2,0,5\n",
                                 "x,y\n0,5\n1,6\n2,7\n", "x,y,area\n0,5,1\n1,6,1\n2,7,1\n"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        write_text("coords.csv", forms[i]);
        assert_ok(IMPORT(NULL));
        assert_tiny_positions(&result.dataset);
    }
}

static void wrong_coordinates_are_refused_with_the_place(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    const char *const cases[][2] = {
        {",x,y\ns1,0,5\ns3,2,7\n", "coordinates of 1 of the 3 spots"},
        {",x,y,barcode\n0,0,5,t1\n1,1,6,t2\n2,2,7,t3\n", "its rows are t1, t2, t3"},
        {",x,y\nt1,0,5\nt2,1,6\nt3,2,7\n", "its rows are t1, t2, t3"},
        {",x,y\ns1,0,5\ns2,1,6\ns1,3,3\ns3,2,7\n", "lines 2 and 4: the name s1 is repeated"},
        {",x,y\ns1,0,5\ns2,1,NA\ns3,2,7\n", "line 3, column y"},
        {",x,y\ns1,0,5\ns2,1,6\ns3,far,7\n", "line 4, column x: 'far' is not a finite number"},
        {",x,y\ns1,0,5\ns2,1,6\ns3,1e200,7\n", "beyond 1e100, for spot s3"},
        {"x,y\n0,5\n1,6\n", "coords.csv has 2 rows, but spatial.csv has 3 spots"},
        {"x,y\n0,5\n1,6\n2,7\n0,5\n1,6\n2,7\n", "twice as many"},
    };
    write_tiny_tissue();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("coords.csv", cases[i][0]);
        assert_fails(IMPORT("spatial-genes-in", "columns", NULL), LLOT_ERROR_INPUT, cases[i][1]);
    }
}

static void repeated_spot_names_join_only_in_the_same_order(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_tiny_tissue();
    write_text("spatial.csv", ",Aa,Bb,Cc\ns1,1,2,3\ns2,4,0,8\ns1,0,1,1\n");
    write_text("coords.csv", ",x,y\ns1,0,5\ns2,1,6\ns1,2,7\n");
    assert_ok(IMPORT(NULL));
    assert_names(&result.dataset.sides[SIDE_SPOTS].names, "s1 s2 s1-1");
    assert_tiny_positions(&result.dataset);
    write_text("coords.csv", ",x,y\ns1,2,7\ns1,0,5\ns2,1,6\n");
    assert_fails(IMPORT(NULL), LLOT_ERROR_INPUT, "s1 is repeated");
}

static void assert_tiny_types(const labels *types) {
    assert_names(&types->levels, "2 10 B");
    assert_memory_equal(types->codes, ((uint32_t[]){2, 1, 0, 2}), 4 * sizeof(uint32_t));
}

static void labels_are_found_in_their_usual_forms(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    const char *const forms[] = {
        "\"\",\"x\"\nc4,B\nc3,2\nc9,Unused\nc2,10\nc1,B\n",
        "c4\tB\nc3\t2\nc2\t10\nc1\tB\n",
        "B\n10\n2\nB\n",
        "type\nB\n10\n2\nB\n",
        "cell,donor,Cell.Type\nc1,d,B\nc2,d,10\nc3,e,2\nc4,e,B\n",
        "cell,depth,kind\nc1,1,B\nc2,2,10\nc3,3,2\nc4,4,B\n",
    };
    write_tiny_tissue();
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        write_text("labels.csv", forms[i]);
        assert_ok(IMPORT("labels", "labels.csv", NULL));
        assert_tiny_types(&result.dataset.cell_types);
    }
    assert_said("from the column kind");
    labels types;
    assert_ok(dataset_labels(&result.run, &result.dataset, SIDE_CELLS, NULL, &result.arena, &types,
                             &error));
    assert_tiny_types(&types);
    assert_ok(dataset_labels(&result.run, &result.dataset, SIDE_CELLS, "labels.csv:depth",
                             &result.arena, &types, &error));
    assert_names(&types.levels, "1 2 3 4");
}

static void wrong_labels_are_refused_with_a_count(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    const char *const cases[][2] = {
        {"cell,type\nd1,A\nd4,B\n", "labels of 4 of the 4 cells"},
        {"cell,type\nc1,\nc2,\nc3,NA\nc4,\n", "4 of the 4 cells have none"},
        {"type\nA\nB\nA\n", "labels of 1 cells are missing"},
        {"cell,a,b\nc1,A,A\nc2,A,A\nc3,B,B\nc4,B,B\n", "pass --labels labels.csv:COLUMN"},
    };
    write_tiny_tissue();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("labels.csv", cases[i][0]);
        assert_fails(IMPORT("labels", "labels.csv", NULL), LLOT_ERROR_INPUT, cases[i][1]);
    }
    assert_fails(IMPORT("labels", "labels.csv:c", NULL), LLOT_ERROR_INPUT, "it has a, b");
    assert_fails(IMPORT("labels", "lables.csv", NULL), LLOT_ERROR_INPUT, "no such file");
    assert_ok(IMPORT(NULL));
    labels none;
    assert_fails(dataset_labels(&result.run, &result.dataset, SIDE_CELLS, NULL, &result.arena,
                                &none, &error),
                 LLOT_ERROR_INPUT, "pass --labels");
}

static void the_store_keeps_the_other_columns_of_the_coordinates(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_tiny_tissue();
    write_text("coords.csv",
               ",x,y,layer,cells\ns3,2,7,007,0\ns9,0,0,L9,1\ns1,0,5,L1,2\ns2,1,6,L1,2\n");
    assert_ok(IMPORT("spot-weights", "cells", NULL));
    assert_near(result.dataset.sides[SIDE_SPOTS].weight[result.dataset.row_of_spot[2]], 0, 0);
    assert_int_equal(remove("coords.csv"), 0);
    labels layers;
    assert_ok(dataset_labels(&result.run, &result.dataset, SIDE_SPOTS, "layer", &result.arena,
                             &layers, &error));
    assert_names(&layers.levels, "007 L1");
    assert_memory_equal(layers.codes, ((uint32_t[]){1, 1, 0}), 3 * sizeof(uint32_t));
}

/* Two cells over the tiny tissue's first two genes, with a column of labels called `type`. */
static void write_annotated_cells(const char *first_type, const char *second_type) {
    llot_error error;
    SCOPED_ARENA(scratch, NULL);
    char cells[] = "c1\0c2", titles[] = "Aa\0Bb\0type";
    names rows, columns;
    assert_ok(names_adopt(&rows, &scratch, cells, sizeof cells, &error));
    assert_ok(names_adopt(&columns, &scratch, titles, sizeof titles, &error));
    const table_layout layout = {"cell", &rows, &columns, .is_text = (bool[]){false, false, true}};
    llot_table *table;
    assert_ok(llot_table_to_file("cells.h5ad", &table, &error));
    assert_ok(table_begin(table, &layout, &error));
    assert_ok(table_write(table, (double[]){1, 2, 0}, (const char *[3]){[2] = first_type}, &error));
    assert_ok(
        table_write(table, (double[]){5, 1, 0}, (const char *[3]){[2] = second_type}, &error));
    assert_ok(table_finish(table, &error));
    llot_table_free(table);
}

static void a_named_file_is_read_as_it_is_now_and_a_column_as_it_was(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    write_tiny_tissue();
    write_annotated_cells("A", "B");
    assert_ok(IMPORT("cells", "cells.h5ad", "labels", "cells.h5ad:type", NULL));
    assert_names(&result.dataset.cell_types.levels, "A B");
    write_annotated_cells("C", "D");
    labels types;
    assert_ok(dataset_labels(&result.run, &result.dataset, SIDE_CELLS, "cells.h5ad:type",
                             &result.arena, &types, &error));
    assert_names(&types.levels, "C D");
    assert_ok(dataset_labels(&result.run, &result.dataset, SIDE_CELLS, "type", &result.arena,
                             &types, &error));
    assert_names(&types.levels, "A B");
}

static void weights_become_marginals_in_store_order(void **state) {
    (void)state;
    llot_error error;
    SCOPED_IMPORT(result);
    const side *spots = &result.dataset.sides[SIDE_SPOTS], *cells = spots + 1;
    write_tiny_tissue();
    write_text("coords.csv", ",x,y\ns1,9,0\ns2,0,0\ns3,4,0\n");
    write_text("weights.csv", "cell,w\nc4,1e308\nc3,0\nc2,1e308\nc1,0\n");
    assert_ok(IMPORT("spot-weights", "counts", "cell-weights", "weights.csv", NULL));
    assert_int_not_equal(result.dataset.row_of_spot[0], 0);
    const double totals[] = {6, 12, 2};
    for (size_t spot = 0; spot < 3; spot++)
        assert_near(spots->weight[result.dataset.row_of_spot[spot]], totals[spot] / 20, 1e-15);
    assert_memory_equal(cells->weight, ((double[]){0, 0.5, 0, 0.5}), 4 * sizeof(double));

    write_text("weights.csv", "3\n3\n3\n3\n");
    assert_ok(IMPORT("cell-weights", "weights.csv", NULL));
    assert_false(cells->weighted || spots->weighted);
    assert_near(cells->weight[3], 0.25, 0);
    write_text("weights.csv", "3\n-1\n3\n3\n");
    assert_fails(IMPORT("cell-weights", "weights.csv", NULL), LLOT_ERROR_INPUT,
                 "line 2, column 1: the weight is negative, for cell c2");
    write_text("weights.csv", "0\n0\n0\n0\n");
    assert_fails(IMPORT("cell-weights", "weights.csv", NULL), LLOT_ERROR_INPUT, "every weight");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(coordinates_are_found_in_their_usual_forms),
        scratch_test(numeric_names_join_by_name_but_coordinates_are_not_names),
        scratch_test(wrong_coordinates_are_refused_with_the_place),
        scratch_test(repeated_spot_names_join_only_in_the_same_order),
        scratch_test(labels_are_found_in_their_usual_forms),
        scratch_test(wrong_labels_are_refused_with_a_count),
        scratch_test(the_store_keeps_the_other_columns_of_the_coordinates),
        scratch_test(a_named_file_is_read_as_it_is_now_and_a_column_as_it_was),
        scratch_test(weights_become_marginals_in_store_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
