#include "fit/request.h"

#include "base/settings.h"
#include "dataset/link.h"
#include "import/import.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define REQUEST_KIND "request"

llot_status request_identify_reference(const char *path, json_t **identity, llot_error *error) {
    SCOPED_ARENA(scratch, NULL);
    SCOPED_JSON(description, NULL);
    database *reference;
    char absolute[PATH_MAX];
    TRY(reference_open(path, &scratch, &reference, &description, error));
    if (!realpath(path, absolute))
        return FAIL_SYSTEM(error, errno, "cannot read %s", path);
    *identity = json_pack("{so sI ss sb}", "path", json_text(absolute), "bytes",
                          (json_int_t)database_file_size(reference), "digest",
                          json_text_at(description, "digest"), "reference", true);
    return *identity ? LLOT_OK : FAIL_MEMORY(error);
}

/* `*value` stays NULL for an option that the request leaves out. */
static llot_status describe_option(const llot_options *options, option_id id, json_t **value,
                                   llot_error *error) {
    const option_spec *spec = option_spec_of(id);
    if (id == OPTION_CELLS && store_exists(option_text(options, id)))
        return request_identify_reference(option_text(options, id), value, error);
    if (spec->group == GROUP_INPUTS && (spec->type == TYPE_FILE || spec->type == TYPE_SOURCE))
        TRY(import_identify(options, id, value, error));
    const bool wanted = spec->group == GROUP_SETTINGS || option_given(options, id);
    const char *text = setting_text(options, id);
    if (!*value && wanted && text && !(*value = json_text(text)))
        return FAIL_MEMORY(error);
    return LLOT_OK;
}

static llot_status describe_options(const llot_options *options, json_t **request,
                                    llot_error *error) {
    SCOPED_JSON(result, json_pack("{ss si s{} s{} s{}}", "version", llot_version(), "import_rules",
                                  IMPORT_RULES, "inputs", "settings", "resources"));
    for (option_id id = 0; id < OPTION_TOTAL; id++) {
        const option_spec *spec = option_spec_of(id);
        json_t *value = NULL;
        if (spec->group != GROUP_COMMAND)
            TRY(describe_option(options, id, &value, error));
        if (value)
            TRY(json_put(json_object_get(result, spec->info.group), spec->info.name, value, error));
    }
    *request = json_incref(result);
    return LLOT_OK;
}

llot_status request_from(const llot_options *options, json_t **request, llot_error *error) {
    if (!option_given(options, OPTION_SPATIAL) || !option_given(options, OPTION_CELLS))
        return FAIL(error, LLOT_ERROR_USAGE, "both --spatial and --cells are needed");
    return describe_options(options, request, error);
}

llot_status request_for_reference(const llot_options *options, json_t **request,
                                  llot_error *error) {
    const char *cells = option_text(options, OPTION_CELLS);
    if (!cells)
        return FAIL(error, LLOT_ERROR_USAGE, "--cells is needed");
    if (store_exists(cells))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is imported already\n  a reference is made from the cells' own file",
                    cells);
    TRY(describe_options(options, request, error));
    (void)json_object_del(*request, "settings");
    return json_put(*request, REFERENCE_KIND, json_true(), error);
}

bool request_is_for_reference(const json_t *request) {
    return json_flag_at(request, REFERENCE_KIND);
}

llot_status request_read(const store *store, json_t **request, llot_error *error) {
    bool present;
    *request = NULL;
    TRY(database_has(store->data, KEY(REQUEST_KIND, 0, 0), &present, error));
    return present ? database_get_json(store->data, REQUEST_KIND, request, error) : LLOT_OK;
}

llot_status request_write(const store *store, const json_t *request, llot_error *error) {
    TRY(database_put_json(store->data, REQUEST_KIND, request, error));
    return database_commit(store->data, error);
}

llot_status request_restart_old_import(const run *run, store *store, llot_error *error) {
    SCOPED_JSON(request, NULL);
    bool finished;
    TRY(request_read(store, &request, error));
    const char *last = request_is_for_reference(request) ? REFERENCE_KIND : "dataset";
    TRY(database_has(store->data, KEY(last, 0, 0), &finished, error));
    /* The import itself keeps to the rules of a store of format 1. */
    if (!request || finished || store->format == 1 ||
        json_count_at(request, "import_rules") == IMPORT_RULES)
        return LLOT_OK;
    run_note(run, "another release began to read the inputs: reading them from the start");
    TRY(json_put(request, "import_rules", json_integer(IMPORT_RULES), error));
    TRY(store_attach(store, DATABASE_CREATE, error));
    return request_write(store, request, error);
}

static const json_t *member(const json_t *request, const option_spec *spec) {
    return json_object_get(json_object_get(request, spec->info.group), spec->info.name);
}

/* An option that is newer than the request has its default. */
static const char *text_of(const json_t *request, const option_spec *spec) {
    const json_t *value = member(request, spec);
    if (json_is_object(value))
        return json_text_at(value, "path");
    return value ? json_string_value(value) : spec->info.fallback;
}

/* Release 1 knew no --cell-shares, and had numbers for two defaults that are now "auto". */
static bool is_old_default(const json_t *saved, const json_t *wanted, option_id id) {
    const option_spec *spec = option_spec_of(id);
    const char *old = text_of(saved, spec), *now = text_of(wanted, spec);
    const char *then = id == OPTION_SMOOTHING ? "1" : id == OPTION_TOLERANCE ? "0.001" : NULL;
    return then && old && now && !member(saved, option_spec_of(OPTION_CELL_SHARES)) &&
           strcmp(now, "auto") == 0 && option_parse(id, old) == option_parse(id, then);
}

static bool differs(const json_t *saved, const json_t *wanted, option_id id) {
    const option_spec *spec = option_spec_of(id);
    const json_t *old = member(saved, spec), *now = member(wanted, spec);
    if (is_old_default(saved, wanted, id))
        return false;
    if (json_is_object(old) || json_is_object(now))
        return strcmp(json_text_at(old, "digest"), json_text_at(now, "digest")) != 0;
    const char *old_text = text_of(saved, spec), *new_text = text_of(wanted, spec);
    if (!old_text || !new_text)
        return old_text != new_text;
    return strcmp(old_text, new_text) != 0 &&
           option_parse(id, old_text) != option_parse(id, new_text);
}

static bool is_compared(const option_spec *spec) {
    return spec->group == GROUP_INPUTS || spec->group == GROUP_SETTINGS;
}

static bool is_file(const json_t *value) {
    return json_is_object(value) && !json_flag_at(value, "reference");
}

bool request_differs_only_in_files(const json_t *saved, const json_t *wanted) {
    for (option_id id = 0; id < OPTION_TOTAL; id++) {
        const option_spec *spec = option_spec_of(id);
        if (is_compared(spec) && differs(saved, wanted, id) &&
            !(is_file(member(saved, spec)) && is_file(member(wanted, spec))))
            return false;
    }
    return true;
}

llot_status request_compare(const store *store, const json_t *saved, const json_t *wanted,
                            llot_error *error) {
    const bool of_reference = request_is_for_reference(saved);
    llot_status status = LLOT_OK;
    for (option_id id = 0; id < OPTION_TOTAL; id++) {
        const option_spec *spec = option_spec_of(id);
        if (!is_compared(spec) || !differs(saved, wanted, id))
            continue;
        if (status == LLOT_OK)
            status = FAIL(error, LLOT_ERROR_INPUT, "%s holds a %s of other inputs or settings",
                          store->path, of_reference ? "reference" : "fit");
        const char *old = text_of(saved, spec), *now = text_of(wanted, spec);
        if (old && now && strcmp(old, now) == 0)
            error_hint(error, "--%s: %s has changed", spec->info.name, now);
        else
            error_hint(error, "--%s was %s, and is now %s", spec->info.name,
                       old ? old : "not given", now ? now : "not given");
    }
    if (status != LLOT_OK)
        error_hint(error, "choose another store, or pass --force to llot %s to replace this one",
                   of_reference ? "reference" : "fit");
    return status;
}

llot_status request_options(const json_t *request, const llot_options *overrides,
                            llot_options *options, llot_error *error) {
    for (option_id id = 0; id < OPTION_TOTAL; id++) {
        const option_spec *spec = option_spec_of(id);
        if (spec->group == GROUP_RESOURCES && option_given(overrides, id))
            TRY(llot_options_set(options, spec->info.name, option_text(overrides, id), error));
        else if (member(request, spec))
            TRY(llot_options_set(options, spec->info.name, text_of(request, spec), error));
    }
    const callbacks calls = options_callbacks(overrides);
    llot_options_on_progress(options, calls.progress, calls.progress_user);
    llot_options_on_message(options, calls.message, calls.message_user);
    llot_options_on_cancel(options, calls.cancel, calls.cancel_user);
    return LLOT_OK;
}
