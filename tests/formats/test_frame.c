/* Coordinates, labels and lists of names. */
#include "base/numbers.h"
#include "formats/frame.h"
#include "support/testing.h"

#include <stdio.h>
#include <string.h>

typedef struct example {
    const char *text;
    const char *wanted; /* Each column as name=values; '#' marks numbers and '?' a missing value. */
    const char *known;  /* The rows' names, a letter each, or NULL. */
} example;

static llot_status spell(const example *example, arena *arena, const char **text,
                         llot_error *error) {
    run run = {.budget.limit = 64 * MIB};
    names list = {0};
    name_index known;
    for (const char *letter = example->known; letter && *letter; letter++)
        TRY(names_add(&list, arena, letter, 1, error));
    TRY(name_index_build(&known, arena, &list, false, error));
    write_text("t.txt", example->text);
    frame frame;
    TRY(frame_read(&run, "t.txt", example->known ? &known : NULL, arena, &frame, error));
    *text = "";
    for (const column *at = frame.columns; at < frame.columns + frame.column_count; at++) {
        *text = arena_printf(arena, "%s%s%s=%s", *text, **text ? " " : "", at->name,
                             at->numbers ? "#" : "");
        for (size_t row = 0; row < frame.rows; row++) {
            const char *value = at->codes[row] == MISSING_CODE ? "?"
                                : at->numbers ? arena_printf(arena, "%g", at->numbers[row])
                                              : column_text(at, row);
            *text = arena_printf(arena, "%s%s%s", *text, row ? "/" : "", value);
        }
    }
    return LLOT_OK;
}

static void headers_and_columns_are_recognized(void **state) {
    (void)state;
    static const example examples[] = {
        {",x,y\na,1,2.5\nb,3,-4\n", "=a/b x=#1/3 y=#2.5/-4", NULL},
        {"\"x\";\"y\"\n\"a\";1;2,5\n\"b\";3;-4\n", "=a/b x=#1/3 y=#2.5/-4", NULL},
        {"px py\n1 2.5\n3 -4\n", "px=#1/3 py=#2.5/-4", NULL},
        {"1,5 2,5\n3,5 4,5\n", "=#1.5/3.5 =#2.5/4.5", NULL},
        {"# x y\n1 2\n3 4\n", "x=#1/3 y=#2/4", NULL},
        {"a,1,2\nb,3,4\n", "=a/b =#1/3 =#2/4", NULL},
        {"0,1\n0.5,2\n3,4\n", "0=#0.5/3 1=#2/4", NULL},
        {"0,1\n0,2\n1,1\n", "=#0/0/1 =#1/2/1", NULL},
        {"Positions\nspot,x,y\na,1,2\n", "spot=a x=#1 y=#2", NULL},
        {",Position,\nspot,x,y\na,1,2\n", "spot=a x=#1 y=#2", NULL},
        {"My labels\ncell,kind\na,T\nb,B\n", "cell=a/b kind=T/B", NULL},
        {"My labels,\n,x\na,T\nb,B\n", "=a/b x=T/B", NULL},
        {"\"x\"\n\"a\" \"T cell\"\n\"b\" \"B cell\"\n", "=a/b x=T cell/B cell", NULL},
        {"a,Layer 1\nb,Layer 2\n", "=a/b =Layer 1/Layer 2", NULL},
        {"a\tT, naive\nb\tB, naive\n", "=a/b =T, naive/B, naive", NULL},
        {"who,what\na,T\nb,B\n", "who=a/b what=T/B", "ab"},
        {"a,T\nb,B\nc,B\n", "=a/b/c =T/B/B", "abc"},
        {"a T\nb B\n", "=a/b =T/B", "ab"},
        {"T cell\nB cell\nT cell\n", "=T cell/B cell/T cell", NULL},
        {"Layer 1\nLayer 2\nLayer 1\n", "=Layer 1/Layer 2/Layer 1", NULL},
        {"cell_type\nT\nB\n", "cell_type=T/B", NULL},
        {"0\nT\nB\n", "0=T/B", NULL},
        {"kind\nT\nB\nB\n", "kind=T/B/B", "abc"},
        {"T\nB\nB\n", "=T/B/B", "abc"},
        {"cell,k\na,T\xc2\xa0naive\nb,T naive\n", "cell=a/b k=T naive/T naive", NULL},
        {"w\n0.5\n2\n", "w=#0.5/2", NULL},
        {"cell,k\nNA,NA\nb,\"NA\"\nc,\nd,T\n", "cell=NA/b/c/d k=?/NA/?/T", NULL},
        {"cell,w\na,NaN\nb,Inf\nc,1\n", "cell=a/b/c w=#?/inf/1", NULL},
        {"a,b,0.5\na,c,2\n", "=a/a =b/c =#0.5/2", "abc"},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        SCOPED_ARENA(scratch, NULL);
        llot_error error;
        const char *got = error.message;
        if (spell(&examples[i], &scratch, &got, &error) != LLOT_OK ||
            strcmp(got, examples[i].wanted) != 0)
            fail_msg("%s\ngave %s\nnot  %s", examples[i].text, got, examples[i].wanted);
    }
}

static void bad_tables_are_refused(void **state) {
    (void)state;
    static const example examples[] = {
        {"", "t.txt is empty", NULL},
        {"spot,x,y\n", "no rows", NULL},
        {"spot,x,y\na,1,2\nb,1\nc,1,2\n", "t.txt, line 3 has 2 fields", NULL},
        {"cell,k\na,T\nb,B, naive\nc,T\n", "line 3 has 3 fields", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        SCOPED_ARENA(scratch, NULL);
        llot_error error;
        const char *got;
        assert_fails(spell(&examples[i], &scratch, &got, &error), LLOT_ERROR_INPUT,
                     examples[i].wanted);
    }
}

static void keep_message(void *user, llot_level level, const char *text) {
    (void)level;
    (void)snprintf(user, 256, "%s", text);
}

static void doubtful_readings_are_reported(void **state) {
    (void)state;
    static const example examples[] = {
        {"x;y\n1.250;2.500\n", "took '.' for the decimal mark", NULL},
        {"x\ty\n1,250\t2,500\n", "took ',' for the decimal mark", NULL},
        {"cell,k\na,\xe9\n", "as Latin-1", NULL},
        {"x;y\n2.500;1.25\n", "nothing", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        char said[256] = "nothing";
        run run = {.budget.limit = 64 * MIB,
                   .callbacks = {.message = keep_message, .message_user = said}};
        SCOPED_ARENA(scratch, NULL);
        llot_error error;
        frame frame;
        write_text("t.txt", examples[i].text);
        assert_ok(frame_read(&run, "t.txt", NULL, &scratch, &frame, &error));
        assert_non_null(strstr(said, examples[i].wanted));
    }
}

static void a_long_table_keeps_each_level_once(void **state) {
    (void)state;
    enum { ROWS = 30000 };
    FILE *file = fopen("t.csv", "w");
    assert_true(fputs("id,k,x\n\n", file) >= 0);
    for (int row = 0; row < ROWS; row++)
        assert_true(fprintf(file, "%07d,k%d,%.17g\n", row, row / 7 % 1500, row / 3.0) > 0);
    assert_int_equal(fclose(file), 0);
    run run = {.budget.limit = 64 * MIB};
    SCOPED_ARENA(scratch, &run.budget);
    llot_error error;
    frame frame;
    assert_ok(frame_read(&run, "t.csv", NULL, &scratch, &frame, &error));
    assert_int_equal(frame.rows, ROWS);
    assert_string_equal(column_text(frame_column(&frame, "id"), 7), "0000007");
    assert_int_equal(frame.columns[1].levels.count, 1500);
    for (int row = 0; row < ROWS; row++) {
        assert_int_equal(frame.columns[1].codes[row], row / 7 % 1500);
        assert_true(frame.columns[2].numbers[row] == row / 3.0);
        assert_int_equal(frame.lines[row], row + 3);
    }
}

static void lists_of_names_come_in_many_forms(void **state) {
    (void)state;
    static const char *const lists[] = {
        "nan\neve\nna\n",
        "\xef\xbb\xbf# mine\r\n nan \r\n\r\n\"eve\"\r\nna",
        "gene\nnan\neve\nna\n",
        "\"\",\"x\"\n\"1\",\"nan\"\n\"2\",\"eve\"\n\"3\",\"na\"\n",
        "nan\t0.5\neve\t0.2\nna\t0.1\n",
        "nan, eve, na\n",
    };
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        run run = {.budget.limit = 64 * MIB};
        SCOPED_ARENA(scratch, NULL);
        llot_error error;
        names list;
        write_text("genes", lists[i]);
        assert_ok(name_list_read(&run, "genes", &scratch, &list, &error));
        assert_int_equal(list.count, 3);
        assert_memory_equal(list.text, "nan\0eve\0na", 11);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(headers_and_columns_are_recognized),
        scratch_test(bad_tables_are_refused),
        scratch_test(doubtful_readings_are_reported),
        scratch_test(a_long_table_keeps_each_level_once),
        scratch_test(lists_of_names_come_in_many_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
