/* One LMDB file of checksummed records. Any number of threads may read while one writes. */
#ifndef LLOT_STORAGE_DATABASE_H
#define LLOT_STORAGE_DATABASE_H

#include "base/json.h"
#include "base/memory.h"

/* The newest format that this version reads, and that of new stores. */
#define STORE_FORMAT 3

typedef struct database database;

/* Records are named by a kind such as "cells/names" and two indices, 0 where unused. */
typedef struct record_key {
    const char *kind;
    uint32_t major, minor;
} record_key;

#define KIND_LIMIT 48
#define KEY(kind, major, minor) ((record_key){kind, (uint32_t)(major), (uint32_t)(minor)})

typedef enum database_mode {
    DATABASE_READ,
    DATABASE_WRITE, /* The file must exist. */
    DATABASE_CREATE /* Replaces any file of that name. */
} database_mode;

#define SCOPED_DATABASE(name) SCOPED(database_release) struct database *name = NULL

/* Checks the file's whole index first, so damage is an error and not a crash. The caller sees to it
 * that only one handle writes. Reading takes no lock, and never holds the writer up. */
LLOT_MUST_USE llot_status database_open(const char *path, database_mode mode, database **opened,
                                        llot_error *error);

/* The same for a file of a store; see database_setup.h. */
struct database_setup;
LLOT_MUST_USE llot_status database_open_with(const char *path, database_mode mode,
                                             const struct database_setup *setup, database **opened,
                                             llot_error *error);

/* Drops writes that were not committed. */
void database_close(database *database);

static inline void database_release(database **database) {
    database_close(*database);
}

const char *database_path(const database *database);
uint32_t database_format(const database *database);

/* Marks the file as of STORE_FORMAT, with the next commit. */
LLOT_MUST_USE llot_status database_raise_format(database *database, llot_error *error);
uint64_t database_file_size(const database *database);

/* Reading sees committed records only. A missing or damaged one is LLOT_ERROR_STORE. */

LLOT_MUST_USE llot_status database_has(database *database, record_key key, bool *present,
                                       llot_error *error);

/* A reusable buffer for one thread. Start one as `(record){.arena = ...}`. */
typedef struct record {
    arena *arena;
    unsigned char *bytes; /* Aligned to 64. */
    size_t size, capacity;
} record;

LLOT_MUST_USE llot_status database_get(database *database, record_key key, record *into,
                                       llot_error *error);

/* Writing is for one thread at a time, though not always the same one. Writes gather in memory
 * and reach the file in order, a few MiB to a transaction. A record should stay under 4 MiB. */

LLOT_MUST_USE llot_status database_put(database *database, record_key key, const void *bytes,
                                       size_t size, llot_error *error);

/* Makes all writes so far visible. Only a sync is sure to make them outlast the handle. */
LLOT_MUST_USE llot_status database_commit(database *database, llot_error *error);

/* Has every later commit go on to the disk meanwhile, so that a sync has little to wait for. */
void database_write_behind(database *database);

/* Commits, and makes all so far safe from a power cut as well, which no later write endangers. */
LLOT_MUST_USE llot_status database_sync(database *database, llot_error *error);

/* Reads every record, to test its checksum. */
LLOT_MUST_USE llot_status database_verify(database *database, llot_error *error);

/* Calls `visit` for each record in key order, with its size but without reading it. */
typedef llot_status record_visitor(void *context, record_key key, size_t size, llot_error *error);
LLOT_MUST_USE llot_status database_each(database *database, record_visitor *visit, void *context,
                                        llot_error *error);

/* Arrays of any size, kept as compressed pieces under (kind, major, 0...). `size` is in bytes.
 * database_get_array fails unless the array has exactly that size; database_load_array allocates
 * whatever it has, plus a zero byte, and stores the pointer at the address `array`. */
LLOT_MUST_USE llot_status database_put_array(database *database, const char *kind, size_t major,
                                             const void *bytes, size_t size, llot_error *error);
LLOT_MUST_USE llot_status database_get_array(database *database, const char *kind, size_t major,
                                             void *bytes, size_t size, llot_error *error);
LLOT_MUST_USE llot_status database_load_array(database *database, const char *kind, size_t major,
                                              arena *arena, void *array, size_t *size,
                                              llot_error *error);

/* A JSON object as the one record (kind, 0, 0), so that replacing it is atomic. Numbers keep
 * every bit. The caller owns `*value`. */
LLOT_MUST_USE llot_status database_put_json(database *database, const char *kind,
                                            const json_t *value, llot_error *error);
LLOT_MUST_USE llot_status database_get_json(database *database, const char *kind, json_t **value,
                                            llot_error *error);

#endif
