#include "solver/archive.h"

#include <math.h>
#include <stdio.h>

typedef struct full_name {
    char text[KIND_LIMIT + 1];
} full_name;

static full_name name_of(const archive *archive, const char *lead, const char *name) {
    full_name full;
    (void)snprintf(full.text, sizeof full.text, "%s%s%s", lead,
                   archive->prefix ? archive->prefix : "", name);
    return full;
}

/* Saves `value`, which it takes over, or returns what was saved. NULL if there is nothing to load.
 */
static const json_t *exchange(archive *archive, const char *name, json_t *value) {
    const full_name key = name_of(archive, "", name);
    if (archive->status == LLOT_OK && archive->saving) {
        archive->status = json_put(archive->scalars, key.text, value, archive->error);
        return NULL;
    }
    json_decref(value);
    const json_t *saved = json_object_get(archive->scalars, key.text);
    if (archive->status == LLOT_OK && !saved)
        archive->status = FAIL(archive->error, LLOT_ERROR_STORE, "%s is damaged: the fit has no %s",
                               database_path(archive->file), key.text);
    return archive->status == LLOT_OK ? saved : NULL;
}

void archive_number(archive *archive, const char *name, double *value) {
    const json_t *saved = exchange(archive, name, json_finite(*value));
    if (saved)
        *value = json_is_null(saved) ? NAN : json_number_value(saved);
}

void archive_count(archive *archive, const char *name, size_t *value) {
    const json_t *saved = exchange(archive, name, json_integer((json_int_t)*value));
    if (saved)
        *value = (size_t)json_integer_value(saved);
}

void archive_flag(archive *archive, const char *name, bool *value) {
    const json_t *saved = exchange(archive, name, json_boolean(*value));
    if (saved)
        *value = json_is_true(saved);
}

void archive_bytes(archive *archive, const char *name, void *bytes, size_t size) {
    const full_name kind = name_of(archive, "fit/", name);
    if (archive->status != LLOT_OK)
        return;
    archive->status =
        archive->saving
            ? database_put_array(archive->file, kind.text, 0, bytes, size, archive->error)
            : database_get_array(archive->file, kind.text, 0, bytes, size, archive->error);
}
