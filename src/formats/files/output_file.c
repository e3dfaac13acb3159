#include "formats/files/output_file.h"

#include "base/numbers.h"
#include "base/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#define ZLIB_CONST
#include <zlib.h>

#define BUFFER_SIZE (256 * KIB)
#define GZIP_WINDOW_BITS (15 + 16)
/* Higher levels are much slower on tables of numbers, and gain little. */
#define GZIP_LEVEL 2

struct output_file {
    arena arena;
    const char *path;        /* As the user gave it, for messages. */
    const char *destination; /* With links resolved, so that a link stays one. */
    const char *temporary;   /* The destination itself if that is a pipe or a device. */
    bool remove_temporary;
    int descriptor;
    int failure; /* The first errno, or 0. */
    unsigned char *buffer;
    size_t buffered;
    unsigned char *packed; /* NULL unless `gzip` is in use. */
    z_stream gzip;
};

bool has_extension(const char *path, const char *extension) {
    const size_t length = strlen(path), wanted = strlen(extension);
    return length >= wanted && strcasecmp(path + length - wanted, extension) == 0;
}

static void write_through(output_file *file, const unsigned char *bytes, size_t size) {
    while (size > 0 && !file->failure) {
        const ssize_t written = write(file->descriptor, bytes, size);
        if (written >= 0)
            bytes += written, size -= (size_t)written;
        else if (errno != EINTR)
            file->failure = errno;
    }
}

static void flush(output_file *file, bool last) {
    if (!file->packed) {
        write_through(file, file->buffer, file->buffered);
    } else {
        file->gzip.next_in = file->buffer;
        file->gzip.avail_in = (uInt)file->buffered;
        do {
            file->gzip.next_out = file->packed;
            file->gzip.avail_out = BUFFER_SIZE;
            if (deflate(&file->gzip, last ? Z_FINISH : Z_NO_FLUSH) == Z_STREAM_ERROR)
                file->failure = EIO;
            write_through(file, file->packed, BUFFER_SIZE - file->gzip.avail_out);
        } while (file->gzip.avail_out == 0 && !file->failure);
    }
    file->buffered = 0;
}

/* The name is hidden, and short enough for any folder whatever the length of the real one. */
static llot_status create_temporary(output_file *file, llot_error *error) {
    const char *slash = strrchr(file->destination, '/');
    const int folder = slash ? (int)(slash + 1 - file->destination) : 0;
    for (unsigned attempt = 0; file->descriptor < 0; attempt++) {
        file->temporary = arena_printf(&file->arena, "%.*s.llot-%ld-%u.tmp", folder,
                                       file->destination, (long)getpid(), attempt);
        TRY(arena_check(&file->arena, error));
        file->descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (file->descriptor < 0 && errno != EEXIST)
            return FAIL_SYSTEM(error, errno, "cannot write %s", file->path);
    }
    file->remove_temporary = true;
    return LLOT_OK;
}

static llot_status open_destination(output_file *file, llot_error *error) {
    struct stat old;
    if (stat(file->path, &old) != 0)
        return create_temporary(file, error);
    if (!S_ISREG(old.st_mode)) { /* Renaming would replace the pipe or the device. */
        file->temporary = file->path;
        file->descriptor = open(file->path, O_WRONLY | O_CLOEXEC);
        return file->descriptor >= 0 ? LLOT_OK
                                     : FAIL_SYSTEM(error, errno, "cannot write %s", file->path);
    }
    char *resolved = access(file->path, W_OK) == 0 ? realpath(file->path, NULL) : NULL;
    if (!resolved)
        return FAIL_SYSTEM(error, errno, "cannot write %s", file->path);
    file->destination = arena_copy(&file->arena, resolved, strlen(resolved));
    free(resolved);
    TRY(arena_check(&file->arena, error));
    TRY(create_temporary(file, error));
    (void)fchmod(file->descriptor, old.st_mode & 0777); /* Not every file system has modes. */
    return LLOT_OK;
}

static llot_status start_gzip(output_file *file, llot_error *error) {
    unsigned char *packed = NEW(&file->arena, unsigned char, BUFFER_SIZE);
    TRY(arena_check(&file->arena, error));
    if (deflateInit2(&file->gzip, GZIP_LEVEL, Z_DEFLATED, GZIP_WINDOW_BITS, 8,
                     Z_DEFAULT_STRATEGY) != Z_OK)
        return FAIL_MEMORY(error);
    file->packed = packed;
    return LLOT_OK;
}

llot_status output_file_open(const char *path, output_file **opened, llot_error *error) {
    *opened = NULL;
    SCOPED_OUTPUT(file);
    file = arena_new_owner(NULL, sizeof *file, error);
    if (!file)
        return LLOT_ERROR_RESOURCES;
    file->descriptor = -1;
    file->path = file->destination = arena_copy(&file->arena, path, strlen(path));
    file->buffer = NEW(&file->arena, unsigned char, BUFFER_SIZE);
    TRY(arena_check(&file->arena, error));
    if (has_extension(path, ".gz"))
        TRY(start_gzip(file, error));
    TRY(open_destination(file, error));
    *opened = file;
    file = NULL;
    return LLOT_OK;
}

void output_file_write(output_file *file, const void *bytes, size_t size) {
    for (size_t done = 0; done < size && !file->failure;) {
        const size_t step = smaller(size - done, BUFFER_SIZE - file->buffered);
        memcpy(file->buffer + file->buffered, (const char *)bytes + done, step);
        file->buffered += step;
        done += step;
        if (file->buffered == BUFFER_SIZE)
            flush(file, false);
    }
}

void output_file_printf(output_file *file, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text = NULL;
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) {
        file->failure = ENOMEM;
        return;
    }
    output_file_write(file, text, (size_t)length);
    free(text);
}

void output_file_rewrite_start(output_file *file, const void *bytes, size_t size) {
    flush(file, false);
    if (!file->failure && lseek(file->descriptor, 0, SEEK_SET) < 0)
        file->failure = errno;
    write_through(file, bytes, size);
    (void)lseek(file->descriptor, 0, SEEK_END);
}

llot_status output_file_check(const output_file *file, llot_error *error) {
    return file->failure ? FAIL_SYSTEM(error, file->failure, "cannot write %s", file->path)
                         : LLOT_OK;
}

const char *output_file_path(const output_file *file) {
    return file->path;
}

const char *output_file_temporary_path(const output_file *file) {
    return file->temporary;
}

llot_status output_file_commit(output_file *file, llot_error *error) {
    flush(file, true);
    /* Without this, a crash soon after the rename could leave an empty file under the real name. */
    const int code = !file->failure && file->remove_temporary ? platform_sync(file->descriptor) : 0;
    if (code && code != EINVAL)
        file->failure = code;
    if (close(file->descriptor) != 0 && !file->failure)
        file->failure = errno;
    file->descriptor = -1;
    if (!file->failure && file->remove_temporary && rename(file->temporary, file->destination) != 0)
        file->failure = errno;
    TRY(output_file_check(file, error));
    file->remove_temporary = false;
    return LLOT_OK;
}

void output_file_close(output_file *file) {
    if (!file)
        return;
    if (file->descriptor >= 0)
        (void)close(file->descriptor);
    if (file->remove_temporary)
        (void)unlink(file->temporary);
    if (file->packed)
        (void)deflateEnd(&file->gzip);
    arena_free(&file->arena);
}
