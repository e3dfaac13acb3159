#include "support/loaded.h"

#include <stdio.h>
#include <zlib.h>
#include <zstd.h>

typedef struct triplet {
    size_t observation, gene;
    float value;
} triplet;

void unload(loaded *matrix) {
    matrix_close(matrix->reader);
    matrix->reader = NULL;
    arena_free(&matrix->arena);
    assert_int_equal(matrix->run.budget.used, 0);
}

llot_status load(loaded *matrix, matrix_request request, llot_error *error) {
    unload(matrix);
    matrix->run.budget.limit = (size_t)256 << 20;
    TRY(matrix_open(&matrix->run, &request, &matrix->reader, error));
    matrix_reader *reader = matrix->reader;
    const bool by_gene = reader->order == BY_GENE || reader->order == BY_GENE_UNORDERED;
    triplet *entries = NULL;
    size_t count = 0, capacity = 0;
    for (matrix_run run = {.count = 1}; run.count > 0;) {
        TRY(matrix_next(reader, &run, error));
        TRY(arena_reserve(&matrix->arena, &entries, &capacity, count + run.count, sizeof *entries,
                          error));
        for (size_t i = 0; i < run.count; i++)
            entries[count++] = by_gene ? (triplet){run.indices[i], run.line, run.values[i]}
                                       : (triplet){run.line, run.indices[i], run.values[i]};
    }
    assert_true(reader->sized);
    matrix->values = NEW(&matrix->arena, float, reader->observations * reader->genes);
    TRY(arena_check(&matrix->arena, error));
    for (size_t i = 0; i < count; i++) {
        assert_true(entries[i].observation < reader->observations &&
                    entries[i].gene < reader->genes);
        assert_true(entries[i].value != 0);
        matrix->values[entries[i].observation * reader->genes + entries[i].gene] +=
            entries[i].value;
    }
    return LLOT_OK;
}

const char *spelled_out(loaded *matrix) {
    const matrix_reader *reader = matrix->reader;
    arena *arena = &matrix->arena;
    const names *lists[] = {&reader->observation_names, &reader->gene_names};
    const char *text = "";
    for (size_t list = 0; list < 2; list++) {
        for (size_t i = 0; i < lists[list]->count; i++)
            text = arena_printf(arena, "%s%s ", text, name_at(lists[list], i));
        text = arena_printf(arena, "%s|%s", text, list == 0 ? " " : "");
    }
    for (size_t i = 0; i < reader->observations * reader->genes; i++)
        text = arena_printf(arena, "%s%s %.7g", text, i > 0 && i % reader->genes == 0 ? ";" : "",
                            matrix->values[i]);
    return text;
}

bool guessed(const loaded *matrix, const char *text) {
    const names *guesses = &matrix->reader->guesses;
    for (size_t i = 0; i < guesses->count; i++)
        if (strstr(name_at(guesses, i), text))
            return true;
    return false;
}

void append_gzip(const char *path, const void *bytes, size_t size) {
    gzFile file = gzopen(path, "ab1");
    assert_non_null(file);
    assert_int_equal(gzwrite(file, bytes, (unsigned)size), size);
    assert_int_equal(gzclose(file), Z_OK);
}

void append_zstd(const char *path, const void *bytes, size_t size) {
    SCOPED_ARENA(scratch, NULL);
    char *packed = NEW(&scratch, char, ZSTD_compressBound(size));
    const size_t packed_size = ZSTD_compress(packed, ZSTD_compressBound(size), bytes, size, 1);
    assert_false(ZSTD_isError(packed_size));
    FILE *file = fopen(path, "ab");
    assert_non_null(file);
    assert_int_equal(fwrite(packed, 1, packed_size, file), packed_size);
    assert_int_equal(fclose(file), 0);
}
