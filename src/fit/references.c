#include "fit/references.h"

#include "dataset/link.h"
#include "fit/locked_store.h"
#include "fit/request.h"
#include "import/import.h"
#include "llot/reference.h"

#include <string.h>

/* NULL if `path` holds no store, or one too damaged to tell. */
static json_t *request_at(const char *path) {
    SCOPED_STORE(store);
    llot_error ignored;
    json_t *request = NULL;
    const bool read = store_exists(path) &&
                      store_open(path, DATABASE_READ, &store, &ignored) == LLOT_OK &&
                      request_read(store, &request, &ignored) == LLOT_OK;
    return read ? request : NULL;
}

bool is_reference(const char *path) {
    SCOPED_JSON(request, request_at(path));
    return request_is_for_reference(request);
}

llot_status refuse_reference(const char *path, llot_error *error) {
    if (!is_reference(path))
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s is a reference, not the store of a fit\n"
                "  pass it to llot fit as --cells, and give the fit's store another name",
                path);
}

static llot_status summarize(const store *store, char **summary, llot_error *error) {
    SCOPED_JSON(description, NULL);
    TRY(database_get_json(store->data, REFERENCE_KIND, &description, error));
    const json_t *cells = json_object_get(description, "cells");
    SCOPED_JSON(result,
                json_pack("{sI sI sI sI ss}", "cells", (json_int_t)json_count_at(cells, "count"),
                          "genes", (json_int_t)json_count_at(cells, "genes"), "cell_types",
                          (json_int_t)json_count_at(description, "cell_types"), "bytes",
                          (json_int_t)database_file_size(store->data), "digest",
                          json_text_at(description, "digest")));
    return result ? json_export(result, summary, error) : FAIL_MEMORY(error);
}

static llot_status import_into(locked_store *locked, llot_error *error) {
    TRY(request_restart_old_import(&locked->run, locked->store, error));
    return locked_store_abandon(
        locked, import_reference(&locked->run, locked->store, locked->options, error));
}

/* The old reference serves its fits until the new one is whole. */
static llot_status replace_reference(locked_store *locked, const char *path, const json_t *request,
                                     llot_error *error) {
    SCOPED_STORE(old);
    TRY(store_claim(&locked->run, locked->options, path, DATABASE_CREATE, &old, error));
    TRY(locked_store_open_replacement(locked, path, request, error));
    TRY(import_into(locked, error));
    return locked_store_replace(locked, &old, error);
}

/* The request has matched, so the new reference has the old one's digest and serves its fits. */
static llot_status repair(locked_store *locked, const char *path, const json_t *request,
                          llot_error *error) {
    run_warn(&locked->run, "%s is damaged, so it is made again", path);
    store_close(locked->store);
    locked->store = NULL;
    return replace_reference(locked, path, request, error);
}

static bool is_damaged(const char *path) {
    SCOPED_STORE(store);
    llot_error failure;
    return store_open(path, DATABASE_READ, &store, &failure) == LLOT_OK &&
           database_verify(store->data, &failure) == LLOT_ERROR_STORE;
}

llot_status llot_reference(const char *path, const llot_options *options, char **summary,
                           llot_error *error) {
    SCOPED_JSON(request, NULL);
    SCOPED_JSON(earlier, request_at(path));
    SCOPED_LOCKED_STORE(locked);
    if (earlier && !request_is_for_reference(earlier))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is the store of a fit\n  give the reference another name", path);
    TRY(locked_store_init(&locked, options, error));
    TRY(request_for_reference(options, &request, error));
    if (option_switch(options, OPTION_FORCE) && store_exists(path)) {
        TRY(replace_reference(&locked, path, request, error));
    } else {
        TRY(locked_store_open(&locked, path, request, error));
        TRY(earlier && is_damaged(path) ? repair(&locked, path, request, error)
                                        : import_into(&locked, error));
    }
    return summarize(locked.store, summary, error);
}

/* The request names the reference too, for an import that is resumed. */
static llot_status point_at(const store *store, const json_t *link, const char *reference,
                            llot_error *error) {
    SCOPED_JSON(identity, NULL);
    SCOPED_JSON(request, NULL);
    TRY(request_identify_reference(reference, &identity, error));
    if (strcmp(json_text_at(identity, "digest"), json_text_at(link, "digest")) != 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s holds other cells, labels or weights than the reference of %s\n"
                    "  that one was at %s",
                    reference, store->path, json_text_at(link, "path"));
    TRY(request_read(store, &request, error));
    json_t *inputs = json_object_get(request, "inputs");
    if (!json_equal(json_object_get(inputs, "cells"), identity)) {
        TRY(json_put(inputs, "cells", json_incref(identity), error));
        TRY(request_write(store, request, error));
    }
    return link_write(store, reference, json_text_at(link, "digest"), error);
}

llot_status follow_moved_reference(const store *store, const llot_options *options,
                                   llot_error *error) {
    SCOPED_JSON(link, NULL);
    const char *reference = option_text(options, OPTION_CELLS);
    TRY(link_read(store->data, &link, error));
    if (!link || !store_exists(reference))
        return LLOT_OK;
    /* A resumed fit names the old place, where something else may lie by now. */
    const llot_status status = point_at(store, link, reference, error);
    return status == LLOT_ERROR_INPUT ? LLOT_OK : status;
}

static llot_status open_linked(const char *path, store **store, json_t **link, llot_error *error) {
    TRY(refuse_reference(path, error));
    TRY(store_open(path, DATABASE_WRITE, store, error));
    return link_read((*store)->data, link, error);
}

llot_status llot_relink(const char *path, const char *reference, llot_error *error) {
    SCOPED_STORE(store);
    SCOPED_JSON(link, NULL);
    TRY(open_linked(path, &store, &link, error));
    if (!link)
        return FAIL(error, LLOT_ERROR_INPUT, "%s holds its own cells, and needs no reference",
                    path);
    return point_at(store, link, reference, error);
}

typedef struct copying {
    const run *run;
    database *from, *to;
    record buffer;
    double bytes;
} copying;

static llot_status copy_record(void *context, record_key key, size_t size, llot_error *error) {
    copying *copy = context;
    if (!link_covers(key.kind))
        return LLOT_OK;
    TRY(database_get(copy->from, key, &copy->buffer, error));
    TRY(database_put(copy->to, key, copy->buffer.bytes, size, error));
    copy->bytes += (double)size;
    run_progress(copy->run, "copying cells", copy->bytes, (double)database_file_size(copy->from),
                 "bytes");
    return run_poll(copy->run, error);
}

/* The link is cut last, so a copy that is stopped leaves a store that works as before. */
llot_status llot_detach(const char *path, const llot_options *options, llot_error *error) {
    run run;
    run_init(&run, options);
    SCOPED_ARENA(scratch, &run.budget);
    SCOPED_STORE(store);
    SCOPED_JSON(link, NULL);
    TRY(open_linked(path, &store, &link, error));
    if (!link)
        return LLOT_OK;
    bool imported;
    TRY(dataset_is_ready(store->data, &imported, error));
    if (!imported)
        return FAIL(error, LLOT_ERROR_STORE,
                    "%s has not read its inputs yet\n  llot resume continues the fit", path);
    copying copy = {&run, .to = store->data, .buffer.arena = &scratch};
    TRY(link_follow(store->data, &scratch, &copy.from, error));
    TRY(database_each(copy.from, copy_record, &copy, error));
    return link_cut(store, error);
}
