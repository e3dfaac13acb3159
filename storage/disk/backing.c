#include "storage/disk/backing.h"

#include "base/platform.h"
#include "storage/disk/file_io.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Checkpoints are spaced out, so that a fit works this many times as long as it publishes. */
#define WORK_PER_PUBLISHING 10
#define NOTICEABLE_SECONDS 0.5

static void close_file(const int *file) {
    if (*file >= 0)
        (void)close(*file);
}

static llot_status create_staged(backing *backing, llot_error *error) {
    char *name = arena_printf(backing->arena, "%s/llot-XXXXXX", backing->site.stage);
    TRY(arena_check(backing->arena, error));
    if ((backing->file = mkostemp(name, O_CLOEXEC)) < 0)
        return FAIL_SYSTEM(error, errno, "cannot make a file in %s", backing->site.stage);
    backing->working = name;
    backing->drafted = true;
    return LLOT_OK;
}

static int create_empty(const char *path) {
    return open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
}

static llot_status name_mark(backing *backing, llot_error *error) {
    backing->mark = arena_printf(backing->arena, "%s" MARK_SUFFIX, backing->path);
    return arena_check(backing->arena, error);
}

llot_status backing_create(backing *backing, llot_error *error) {
    TRY(name_mark(backing, error));
    TRY(backing_check(backing, error));
    if (backing->naming == NAMED_ON_SYNC)
        (void)lease_remove(backing->site.lease, backing->path);
    if (backing->site.stage)
        return create_staged(backing, error);
    backing->working = lease_draft(backing->site.lease, backing->path, backing->arena);
    TRY(arena_check(backing->arena, error));
    if ((backing->file = create_empty(backing->working)) < 0)
        return lease_failure(backing->site.lease, errno, backing->path, error);
    backing->drafted = true;
    return LLOT_OK;
}

llot_status backing_open(backing *backing, bool for_writing, llot_error *error) {
    TRY(name_mark(backing, error));
    backing->working = backing->path;
    if ((backing->file = open(backing->path, O_RDONLY | O_CLOEXEC)) < 0)
        return FAIL_SYSTEM(error, errno, "cannot open %s", backing->path);
    if (!for_writing || !backing->site.stage)
        return LLOT_OK;
    SCOPED(close_file) const int published = backing->file;
    backing->file = -1;
    TRY(create_staged(backing, error));
    return file_copy(backing->site.run, published, backing->path, backing->file, backing->working,
                     error);
}

llot_status backing_check(const backing *backing, llot_error *error) {
    return backing->naming == NEVER_NAMED ? LLOT_OK : lease_check(backing->site.lease, error);
}

static llot_status fill_and_rename(const run *run, const lease *lease, int from, const char *draft,
                                   const char *path, llot_error *error) {
    const int to = create_empty(draft);
    if (to < 0)
        return lease_failure(lease, errno, path, error);
    const llot_status copied = file_copy(run, from, path, to, path, error);
    int code = copied != LLOT_OK ? 0 : platform_sync(to);
    if (close(to) != 0 && !code)
        code = errno;
    TRY(copied);
    TRY(lease_check(lease, error));
    if (!code)
        code = rename(draft, path) == 0 ? file_sync_name(path, 2) : errno;
    return code ? lease_failure(lease, code, path, error) : LLOT_OK;
}

static llot_status replace_with_copy(const run *run, const lease *lease, int from, const char *path,
                                     llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    const char *draft = lease_draft(lease, path, &scratch);
    TRY(arena_check(&scratch, error));
    const llot_status status = fill_and_rename(run, lease, from, draft, path, error);
    if (status != LLOT_OK)
        (void)unlink(draft);
    return status;
}

/* Nothing cancels this, since it is what an interrupted fit does last. */
static llot_status publish(const backing *backing, llot_error *error) {
    const double start = platform_seconds();
    TRY(replace_with_copy(NULL, backing->site.lease, backing->file, backing->path, error));
    const double seconds = platform_seconds() - start;
    run *run = backing->site.run;
    if (run && seconds > NOTICEABLE_SECONDS)
        run->checkpoint_seconds = fmax(run->checkpoint_seconds, WORK_PER_PUBLISHING * seconds);
    return LLOT_OK;
}

static llot_status take_name(backing *backing, llot_error *error) {
    TRY(backing_check(backing, error));
    if (rename(backing->working, backing->path) != 0)
        return lease_failure(backing->site.lease, errno, backing->path, error);
    backing->drafted = false;
    return LLOT_OK;
}

llot_status backing_ready(backing *backing, llot_error *error) {
    if (!backing->drafted)
        return LLOT_OK;
    if (backing->site.stage || backing->naming == NEVER_NAMED) {
        (void)unlink(backing->working);
        backing->drafted = false;
        return LLOT_OK;
    }
    if (backing->naming == NAMED_ON_SYNC)
        return LLOT_OK;
    SCOPED(close_file) const int mark = create_empty(backing->mark);
    return mark < 0 ? FAIL_SYSTEM(error, errno, "cannot create %s", backing->path)
                    : take_name(backing, error);
}

llot_status backing_settle(backing *backing, llot_error *error) {
    if (backing->naming == NEVER_NAMED)
        return LLOT_OK;
    if (backing->site.stage)
        TRY(publish(backing, error));
    if (backing->settled)
        return LLOT_OK;
    TRY(backing->drafted ? take_name(backing, error) : backing_check(backing, error));
    int code = unlink(backing->mark) == 0 || errno == ENOENT ? 0 : errno;
    if (!code)
        code = file_sync_name(backing->path, backing->naming == NAMED_AT_ONCE ? 2 : 1);
    backing->settled = !code;
    return code ? FAIL_SYSTEM(error, code, "cannot write %s", backing->path) : LLOT_OK;
}

void backing_close(backing *backing) {
    close_file(&backing->file);
    if (backing->drafted)
        (void)unlink(backing->working);
}

bool backing_is_marked(const char *path) {
    char mark[PATH_MAX];
    return snprintf(mark, sizeof mark, "%s" MARK_SUFFIX, path) < PATH_MAX &&
           access(mark, F_OK) == 0;
}

/* A commit that the other process finishes meanwhile does no harm: the copy takes the root first,
 * and no transaction overwrites the commit that it starts from. */
llot_status backing_renew(const site *site, const char *path, llot_error *error) {
    SCOPED(close_file) const int old = open(path, O_RDONLY | O_CLOEXEC);
    if (old < 0)
        return FAIL_SYSTEM(error, errno, "cannot open %s", path);
    return replace_with_copy(site->run, site->lease, old, path, error);
}
