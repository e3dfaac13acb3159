/* Digests of the input files, by which a fit notices that they have changed. */
#include "import/import.h"

#include "base/numbers.h"
#include "formats/files/unpack.h"
#include "formats/matrix.h"
#include "import/annotations/annotation_table.h"
#include "storage/disk/file_io.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#define PIECE_BYTES (256 * KIB)

typedef struct digest {
    uint64_t hash, bytes;
    unsigned char *piece;
    run run; /* For its cancel callback. */
} digest;

static void close_file(const int *file) {
    if (*file >= 0)
        (void)close(*file);
}

static void mix(digest *digest, const void *bytes, size_t size) {
    digest->hash = XXH3_64bits_withSeed(bytes, size, digest->hash);
}

static llot_status digest_file(const char *path, digest *digest, llot_error *error) {
    SCOPED(close_file) const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0)
        return FAIL_SYSTEM(error, errno, "cannot read %s", path);
    if (!S_ISREG(status.st_mode))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is not a regular file\n  inputs are read more than once: save it first",
                    path);
    const uint64_t size = (uint64_t)status.st_size;
    mix(digest, &size, sizeof size);
    for (uint64_t offset = 0; offset < size; offset += PIECE_BYTES) {
        const size_t length = smaller(PIECE_BYTES, size - offset);
        if (offset > 0 && offset % (64 * MIB) == 0)
            TRY(run_poll(&digest->run, error));
        const int code = read_exactly(file, digest->piece, length, offset);
        if (code)
            return FAIL_SYSTEM(error, code < 0 ? EIO : code, "cannot read %s", path);
        mix(digest, digest->piece, length);
    }
    digest->bytes += size;
    return LLOT_OK;
}

static llot_status list_files(const llot_options *options, option_id id, const char *path,
                              arena *arena, names *files, llot_error *error) {
    if ((id != OPTION_SPATIAL && id != OPTION_CELLS) || strcmp(path, option_text(options, id)) != 0)
        return names_add(files, arena, path, strlen(path), error);
    const matrix_request request =
        matrix_request_for(options, id == OPTION_SPATIAL ? SIDE_SPOTS : SIDE_CELLS);
    return matrix_files(&request, arena, files, error);
}

llot_status import_absolute_path(const char *text, arena *arena, const char **absolute,
                                 llot_error *error) {
    char directory[PATH_MAX];
    if (*text != '/' && !getcwd(directory, sizeof directory))
        return FAIL_SYSTEM(error, errno, "cannot tell the working directory");
    *absolute = *text == '/' ? text : arena_printf(arena, "%s/%s", directory, text);
    return arena_check(arena, error);
}

llot_status import_identify(const llot_options *options, option_id id, json_t **identity,
                            llot_error *error) {
    const char *text = option_text(options, id), *absolute;
    const bool weights = id == OPTION_SPOT_WEIGHTS || id == OPTION_CELL_WEIGHTS;
    *identity = NULL;
    if (!text || (weights && strcmp(text, "counts") == 0))
        return LLOT_OK;
    SCOPED_ARENA(scratch, NULL);
    source source = {.path = text};
    /* A file in an archive is known by the archive and its name there, as a column is. */
    const size_t enclosing = enclosing_file_length(text);
    if (enclosing > 0)
        source = (struct source){arena_copy(&scratch, text, enclosing), text + enclosing};
    TRY(arena_check(&scratch, error));
    if (enclosing == 0 && option_spec_of(id)->type == TYPE_SOURCE)
        TRY(source_parse(text, &scratch, &source, error));
    if (!source.path)
        return LLOT_OK;
    names files = {0};
    digest digest = {.piece = NEW(&scratch, unsigned char, PIECE_BYTES),
                     .run = {.callbacks = options_callbacks(options)}};
    TRY(import_absolute_path(text, &scratch, &absolute, error));
    TRY(list_files(options, id, source.path, &scratch, &files, error));
    for (size_t i = 0; i < files.count; i++)
        TRY(digest_file(name_at(&files, i), &digest, error));
    if (source.column)
        mix(&digest, source.column, strlen(source.column));
    char hash[17];
    (void)snprintf(hash, sizeof hash, "%016" PRIx64, digest.hash);
    *identity = json_pack("{so sI ss}", "path", json_text(absolute), "bytes",
                          (json_int_t)digest.bytes, "digest", hash);
    return *identity ? LLOT_OK : FAIL_MEMORY(error);
}
