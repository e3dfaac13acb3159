/* A store is a directory. data.mdb holds everything that lasts and, once the fit has finished,
 * stands alone. Work in progress lives beside it in files of its own, because LMDB never gives
 * space back: deleting a file does. */
#ifndef LLOT_STORAGE_STORE_H
#define LLOT_STORAGE_STORE_H

#include "storage/database.h"
#include "storage/disk/backing.h"

typedef struct store {
    arena arena;
    const char *path;
    database *data;
    /* That of `data`. A store keeps the format that it was made in, so the release that made it
     * can still read it: write nothing into it that such a release would misread. */
    uint32_t format;
    int directory; /* Its descriptor, which holds the writer's lock. */
    site site;
    bool writing, discarded;
} store;

#define SCOPED_STORE(name) SCOPED(store_release) struct store *name = NULL

/* Whether `path` holds a store, whole or not. An empty directory does not. */
bool store_exists(const char *path);

/* DATABASE_CREATE makes the directory if need be and discards any store in it. Both writing modes
 * fail with LLOT_ERROR_BUSY while another handle writes. */
LLOT_MUST_USE llot_status store_open(const char *path, database_mode mode, store **opened,
                                     llot_error *error);
void store_close(store *store);

static inline void store_release(store **store) {
    store_close(*store);
}

/* store_open in two steps, for a writer that decides what to do once it holds the lock. A claimed
 * store has no `data` until it is attached. On a network file system claiming can take a while,
 * which `run` hears of and may cancel; it must outlive the store. `options` gives --work-dir.
 *
 * Attaching for writing starts afresh if a power cut spoilt data that no checkpoint had saved. */
LLOT_MUST_USE llot_status store_claim(run *run, const llot_options *options, const char *path,
                                      database_mode mode, store **claimed, llot_error *error);
LLOT_MUST_USE llot_status store_attach(store *store, database_mode mode, llot_error *error);

/* Whether some other handle is writing now. */
bool store_in_use(const store *store);

/* Work files, by a name such as "import". A new one gets that name at its first sync, and is lost
 * if it is closed before. */
bool store_has_work(const store *store, const char *name);
LLOT_MUST_USE llot_status store_open_work(const store *store, const char *name, database_mode mode,
                                          database **opened, llot_error *error);
/* A work file that loses its name at once, so that no crash can leave it behind. Several threads
 * may make theirs at the same time. */
LLOT_MUST_USE llot_status store_open_unnamed(const store *store, database **opened,
                                             llot_error *error);
void store_remove_work(const store *store, const char *name);
LLOT_MUST_USE llot_status store_rename_work(const store *store, const char *from, const char *to,
                                            llot_error *error);

/* The folder in a store where an import unpacks archives. It goes with the work files. */
#define UNPACKED_FOLDER ".unpacked"
void store_remove_unpacked(const store *store);

/* Removes every work file but those named `keep` and `keep_too`, either of which may be NULL. */
void store_sweep(const store *store, const char *keep, const char *keep_too);

/* The bytes of all its files. */
uint64_t store_size(const store *store);

/* How many bytes more its files can take, given `free_disk` where they are to end up. The address
 * space and a local working copy may allow fewer. */
double store_room(const store *store, double free_disk);

/* Deletes the store's files, and the directory if that leaves it empty. Still to be closed. */
void store_discard(store *store);

/* Moves the data of `from` into the claimed store `to`, whose own is lost, and discards `from`. */
LLOT_MUST_USE llot_status store_replace(store *to, store *from, llot_error *error);

#endif
