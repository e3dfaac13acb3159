#include "storage/disk/file_io.h"

#include "base/numbers.h"
#include "base/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define COPY_BYTES MIB

int read_exactly(int file, void *bytes, size_t size, uint64_t offset) {
    for (size_t done = 0; done < size;) {
        const ssize_t got = pread(file, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (got > 0)
            done += (size_t)got;
        else if (got == 0 || errno != EINTR)
            return got == 0 ? -1 : errno;
    }
    return 0;
}

int write_exactly(int file, const void *bytes, size_t size, uint64_t offset) {
    for (size_t done = 0; done < size;) {
        const ssize_t put =
            pwrite(file, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (put > 0)
            done += (size_t)put;
        else if (put == 0 || errno != EINTR)
            return put == 0 ? ENOSPC : errno;
    }
    return 0;
}

uint64_t file_size(int file) {
    struct stat status;
    return fstat(file, &status) == 0 ? (uint64_t)status.st_size : 0;
}

/* It reads to the end of the file, since the size that this machine has cached may be old. */
llot_status file_copy(const run *run, int from, const char *from_path, int to, const char *to_path,
                      llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    char *buffer = NEW(&scratch, char, COPY_BYTES);
    TRY(arena_check(&scratch, error));
    const double total = (double)file_size(from) / MIB;
    for (uint64_t done = 0;;) {
        const ssize_t got = pread(from, buffer, COPY_BYTES, (off_t)done);
        if (got == 0)
            return LLOT_OK;
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return FAIL_SYSTEM(error, errno, "cannot read %s", from_path);
        const int code = write_exactly(to, buffer, (size_t)got, done);
        if (code)
            return FAIL_SYSTEM(error, code, "cannot write %s", to_path);
        done += (size_t)got;
        if (run) {
            run_progress(run, "copying the store", (double)done / MIB, total, "MiB");
            TRY(run_poll(run, error));
        }
    }
}

/* A directory that may not be listed, or whose file system has no such call, cannot be synced. */
static int sync_directory(const char *path) {
    const int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int code = directory < 0 ? errno : platform_sync(directory);
    if (directory >= 0)
        (void)close(directory);
    return code == EACCES || code == EINVAL || code == ENOTSUP || code == ENOSYS ? 0 : code;
}

int file_sync_name(const char *path, size_t levels) {
    char copy[PATH_MAX];
    (void)snprintf(copy, sizeof copy, "%s", path);
    char *directory = copy;
    int code = 0;
    for (size_t level = 0; !code && level < levels; level++)
        code = sync_directory(directory = dirname(directory));
    return code;
}

void file_refresh(int file, const char *path) {
    const int again = open(path, O_RDONLY | O_CLOEXEC); /* Opening makes NFS ask the server. */
    if (again >= 0)
        (void)close(again);
    platform_drop_cache(file);
}

static bool shows_writes(int file, const volatile char *mapping, size_t page) {
    return mapping[0] == 'a' && write_exactly(file, "b", 1, 0) == 0 && mapping[0] == 'b' &&
           write_exactly(file, "c", 1, page) == 0 && file_size(file) > page && mapping[page] == 'c';
}

bool mappings_follow_writes(const char *directory) {
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/.probe-XXXXXX", directory);
    const int file = mkostemp(path, O_CLOEXEC);
    if (file < 0)
        return false;
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    /* Work files must also stay usable once they have lost their names. */
    char *mapping = unlink(path) == 0 && write_exactly(file, "a", 1, 0) == 0 && file_size(file) == 1
                        ? mmap(NULL, 2 * page, PROT_READ, MAP_SHARED, file, 0)
                        : MAP_FAILED;
    const bool follows = mapping != MAP_FAILED && shows_writes(file, mapping, page);
    if (mapping != MAP_FAILED)
        (void)munmap(mapping, 2 * page);
    (void)close(file);
    (void)unlink(path);
    return follows;
}
