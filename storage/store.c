#include "storage/store.h"

#include "base/address_space.h"
#include "base/numbers.h"
#include "base/platform.h"
#include "base/scratch.h"
#include "storage/database_setup.h"
#include "storage/disk/file_io.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uv.h>

#define DATA_FILE "data.mdb"
#define WORK_PREFIX "work-"
#define SHARE_OF_STAGE 0.9

typedef struct file_name {
    char text[NAME_MAX + 1];
} file_name;

static file_name work_file(const char *name) {
    file_name file;
    (void)snprintf(file.text, sizeof file.text, WORK_PREFIX "%s.mdb", name ? name : "");
    return file;
}

static bool is_work_file(const char *file) {
    return strncmp(file, WORK_PREFIX, strlen(WORK_PREFIX)) == 0 && strstr(file, ".mdb");
}

/* With drafts and marks. */
static bool is_store_file(const char *file) {
    return is_work_file(file) || strcmp(file, DATA_FILE) == 0 ||
           strcmp(file, DATA_FILE MARK_SUFFIX) == 0 || strcmp(file, DATA_FILE DRAFT_SUFFIX) == 0;
}

static bool is_draft(const char *file) {
    return is_store_file(file) && strstr(file, ".mdb" DRAFT_SUFFIX);
}

static void close_listing(DIR **listing) {
    if (*listing)
        (void)closedir(*listing);
}

/* The next name in a directory that may have failed to open, or NULL. */
static const char *next_file(DIR *listing) {
    const struct dirent *entry = listing ? readdir(listing) : NULL;
    return entry ? entry->d_name : NULL;
}

bool store_exists(const char *path) {
    char file[PATH_MAX];
    (void)snprintf(file, sizeof file, "%s/" DATA_FILE, path);
    return access(file, F_OK) == 0;
}

static llot_status path_of(const store *store, const char *file, char path[PATH_MAX],
                           llot_error *error) {
    if (snprintf(path, PATH_MAX, "%s/%s", store->path, file) >= PATH_MAX)
        return FAIL_SYSTEM(error, ENAMETOOLONG, "cannot open %s", store->path);
    return LLOT_OK;
}

static llot_status open_file(const store *store, const char *file, database_mode mode,
                             file_naming naming, database **opened, llot_error *error) {
    char path[PATH_MAX];
    TRY(path_of(store, file, path, error));
    const database_setup setup = {store->format, store->site, naming,
                                  naming == NAMED_ON_SYNC ? store->data : NULL};
    return database_open_with(path, mode, &setup, opened, error);
}

static void remove_file(const store *store, const char *file) {
    char path[PATH_MAX];
    llot_error ignored;
    if (lease_holds(store->site.lease) && path_of(store, file, path, &ignored) == LLOT_OK)
        (void)lease_remove(store->site.lease, path);
}

/* store_in_use shares the lock for an instant, so a refusal counts only if it lasts, and not even
 * then if it is a reader that was stopped just there. */
static llot_status lock_on_this_machine(const store *store, bool *locked, llot_error *error) {
    for (int attempt = 0; attempt <= 20; attempt++) {
        *locked = flock(store->directory, LOCK_EX | LOCK_NB) == 0;
        if (*locked || (errno != EWOULDBLOCK && errno != EINTR))
            return LLOT_OK;
        uv_sleep(10);
    }
    if (flock(store->directory, LOCK_SH | LOCK_NB) == 0)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_BUSY,
                "%s is in use: another fit is writing to it\n  wait for that one, or stop it",
                store->path);
}

/* The last writer may only be suspended, and wake in the middle of a commit. */
static llot_status cut_off_last_writer(const store *store, llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    names kept = {0}; /* A listing might show a renewed file again. */
    SCOPED(close_listing) DIR *listing = opendir(store->path);
    if (!listing)
        return FAIL_SYSTEM(error, errno, "cannot open the store %s", store->path);
    for (const char *file; (file = next_file(listing));)
        if (is_draft(file))
            remove_file(store, file);
        else if (is_store_file(file))
            TRY(names_add(&kept, &scratch, file, strlen(file), error));
    for (size_t i = 0; i < kept.count; i++) {
        char path[PATH_MAX];
        TRY(path_of(store, name_at(&kept, i), path, error));
        TRY(backing_renew(&store->site, path, error));
    }
    return LLOT_OK;
}

static llot_status take_lease(store *store, llot_error *error) {
    site *site = &store->site;
    bool inherited;
    TRY(lease_take(site->run, store->path, &site->lease, &inherited, error));
    const llot_status status = inherited ? cut_off_last_writer(store, error) : LLOT_OK;
    if (status == LLOT_OK)
        return LLOT_OK;
    if (status == LLOT_ERROR_IO)
        error_hint(error,
                   "a fit that did not end cleanly is taken over by copying its files; if you are "
                   "sure that it has ended, delete %s/" LEASE_FILE " to do without",
                   store->path);
    lease_abandon(site->lease);
    site->lease = NULL;
    return status;
}

static llot_status choose_stage(store *store, const llot_options *options, llot_error *error) {
    const char *const places[] = {scratch_root(options), "/var/tmp", "/tmp"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        if (!mappings_follow_writes(places[i]))
            continue;
        store->site.stage = arena_printf(&store->arena, "%s", places[i]);
        if (store->site.run)
            run_note(store->site.run,
                     "%s cannot be written in place: working in %s, and copying each checkpoint",
                     store->path, places[i]);
        return arena_check(&store->arena, error);
    }
    return FAIL(error, LLOT_ERROR_IO,
                "%s cannot be written in place, and neither can %s\n"
                "  pass --work-dir with a folder on a local disk",
                store->path, places[0]);
}

static llot_status lock_for_writing(store *store, const llot_options *options, llot_error *error) {
    bool locked;
    TRY(lock_on_this_machine(store, &locked, error));
    const bool local = platform_is_local(store->path);
    if (!locked || !local || lease_exists(store->path))
        TRY(take_lease(store, error));
    store->writing = true;
    return local || mappings_follow_writes(store->path) ? LLOT_OK
                                                        : choose_stage(store, options, error);
}

static llot_status require_no_foreign_files(const store *store, llot_error *error) {
    SCOPED(close_listing) DIR *listing = opendir(store->path);
    for (const char *file; (file = next_file(listing));)
        if (file[0] != '.' && !is_store_file(file) && strcmp(file, "lost+found") != 0)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s is a directory with other files in it (%s), not an llot store\n"
                        "  choose another name for the store",
                        store->path, file);
    return LLOT_OK;
}

static llot_status open_directory(store *store, database_mode mode, llot_error *error) {
    if (mode == DATABASE_CREATE && mkdir(store->path, 0777) != 0 && errno != EEXIST)
        return FAIL_SYSTEM(error, errno, "cannot create %s", store->path);
    store->directory = open(store->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->directory < 0 && errno == ENOTDIR)
        return FAIL(error, LLOT_ERROR_STORE, "%s is not an llot store, which is a directory",
                    store->path);
    if (store->directory < 0)
        return FAIL_SYSTEM(error, errno, "cannot open the store %s", store->path);
    return LLOT_OK;
}

static llot_status check_contents(const store *store, database_mode mode, llot_error *error) {
    if (store_exists(store->path))
        return LLOT_OK;
    if (mode == DATABASE_CREATE)
        return require_no_foreign_files(store, error);
    return FAIL(error, LLOT_ERROR_STORE, "%s is not an llot store: it has no " DATA_FILE,
                store->path);
}

llot_status store_claim(run *run, const llot_options *options, const char *path, database_mode mode,
                        store **claimed, llot_error *error) {
    SCOPED_STORE(fresh);
    fresh = arena_new_owner(NULL, sizeof *fresh, error);
    if (!fresh)
        return LLOT_ERROR_RESOURCES;
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    fresh->directory = -1;
    fresh->site.run = run;
    fresh->path = arena_copy(&fresh->arena, path, length);
    TRY(arena_check(&fresh->arena, error));
    TRY(open_directory(fresh, mode, error));
    if (mode != DATABASE_READ)
        TRY(lock_for_writing(fresh, options, error));
    TRY(check_contents(fresh, mode, error));
    *claimed = fresh;
    fresh = NULL;
    return LLOT_OK;
}

llot_status store_open(const char *path, database_mode mode, store **opened, llot_error *error) {
    SCOPED_STORE(fresh);
    TRY(store_claim(NULL, NULL, path, mode, &fresh, error));
    TRY(store_attach(fresh, mode, error));
    *opened = fresh;
    fresh = NULL;
    return LLOT_OK;
}

llot_status store_attach(store *store, database_mode mode, llot_error *error) {
    database_close(store->data);
    store->data = NULL;
    if (mode == DATABASE_CREATE)
        store_sweep(store, NULL, NULL);
    store->format = STORE_FORMAT;
    const llot_status status =
        open_file(store, DATA_FILE, mode, NAMED_AT_ONCE, &store->data, error);
    if (status == LLOT_OK)
        store->format = database_format(store->data);
    if (status != LLOT_ERROR_STORE || faccessat(store->directory, DATA_FILE MARK_SUFFIX, F_OK, 0))
        return status;
    if (mode == DATABASE_WRITE)
        return store_attach(store, DATABASE_CREATE, error);
    return FAIL(error, LLOT_ERROR_STORE,
                "%s cannot be read: its fit had saved no checkpoint yet\n"
                "  unless it is still running, run the first command again",
                store->path);
}

void store_close(store *store) {
    if (!store)
        return;
    llot_error ignored;
    /* In place, commits since the last checkpoint would have outlasted the process too. */
    if (store->site.stage && store->data && !store->discarded)
        (void)!database_sync(store->data, &ignored);
    database_close(store->data);
    const bool was_leased = store->site.lease;
    lease_release(store->site.lease);
    if (store->discarded && was_leased) /* Open files and the lease kept it from being empty. */
        (void)rmdir(store->path);
    if (store->directory >= 0)
        (void)close(store->directory);
    arena_free(&store->arena);
}

bool store_in_use(const store *store) {
    if (store->writing)
        return false;
    if (flock(store->directory, LOCK_SH | LOCK_NB) == 0)
        (void)flock(store->directory, LOCK_UN);
    else if (errno == EWOULDBLOCK)
        return true;
    return lease_seems_held(store->path);
}

bool store_has_work(const store *store, const char *name) {
    return faccessat(store->directory, work_file(name).text, F_OK, 0) == 0;
}

llot_status store_open_work(const store *store, const char *name, database_mode mode,
                            database **opened, llot_error *error) {
    return open_file(store, work_file(name).text, mode, NAMED_ON_SYNC, opened, error);
}

llot_status store_open_unnamed(const store *store, database **opened, llot_error *error) {
    char name[32];
    (void)snprintf(name, sizeof name, "%p", (void *)name); /* No two threads share a stack. */
    return open_file(store, work_file(name).text, DATABASE_CREATE, NEVER_NAMED, opened, error);
}

void store_remove_work(const store *store, const char *name) {
    remove_file(store, work_file(name).text);
}

static llot_status move_file(const store *from, const char *old_name, const store *to,
                             const char *new_name, llot_error *error) {
    char old_path[PATH_MAX], path[PATH_MAX];
    TRY(path_of(from, old_name, old_path, error));
    TRY(path_of(to, new_name, path, error));
    TRY(lease_check(to->site.lease, error));
    int code = lease_rename(to->site.lease, old_path, path);
    code = code ? code : file_sync_name(path, 1);
    return code ? lease_failure(to->site.lease, code, path, error) : LLOT_OK;
}

llot_status store_rename_work(const store *store, const char *from, const char *to,
                              llot_error *error) {
    return move_file(store, work_file(from).text, store, work_file(to).text, error);
}

void store_remove_unpacked(const store *store) {
    scratch_directory folder;
    llot_error ignored;
    if (lease_holds(store->site.lease) &&
        path_of(store, UNPACKED_FOLDER, folder.path, &ignored) == LLOT_OK)
        scratch_directory_remove(&folder);
}

void store_sweep(const store *store, const char *keep, const char *keep_too) {
    store_remove_unpacked(store);
    SCOPED(close_listing) DIR *listing = opendir(store->path);
    for (const char *file; (file = next_file(listing));)
        if (is_work_file(file) && strcmp(file, work_file(keep).text) != 0 &&
            strcmp(file, work_file(keep_too).text) != 0)
            remove_file(store, file);
}

uint64_t store_size(const store *store) {
    /* A working copy may be ahead of the published file. */
    uint64_t bytes = store->data ? database_file_size(store->data) : 0;
    struct stat status;
    SCOPED(close_listing) DIR *listing = opendir(store->path);
    for (const char *file; (file = next_file(listing));)
        if ((store->data ? is_work_file(file) : is_store_file(file)) &&
            fstatat(store->directory, file, &status, 0) == 0)
            bytes += (uint64_t)status.st_size;
    return bytes;
}

double store_room(const store *store, double free_disk) {
    double room = free_disk;
    if (store->site.stage) /* While it is published, a file is there twice. */
        room = fmin((free_disk - (double)database_file_size(store->data)) / 2,
                    SHARE_OF_STAGE * (double)platform_free_disk(store->site.stage));
    const run *run = store->site.run;
    if (run)
        room =
            fmin(room, (double)address_space_for_files(run->threads, budget_spare(&run->budget)));
    return fmax(room, 0);
}

void store_discard(store *store) {
    store_remove_unpacked(store);
    SCOPED(close_listing) DIR *listing = opendir(store->path);
    for (const char *file; (file = next_file(listing));)
        if (is_store_file(file))
            remove_file(store, file);
    (void)rmdir(store->path);
    store->discarded = true;
}

llot_status store_replace(store *to, store *from, llot_error *error) {
    TRY(database_sync(from->data, error));
    store_sweep(to, NULL, NULL);
    TRY(move_file(from, DATA_FILE, to, DATA_FILE, error));
    store_discard(from);
    return store_attach(to, DATABASE_WRITE, error);
}
