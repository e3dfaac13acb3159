#include "import/packed_inputs.h"

#include "base/numbers.h"
#include "formats/files/output_file.h"
#include "formats/files/unpack.h"
#include "import/annotations/annotation_table.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

void packed_inputs_release(packed_inputs *inputs) {
    if (inputs->store)
        store_remove_unpacked(inputs->store);
    llot_options_free(inputs->changed);
    arena_free(&inputs->arena);
}

/* Several options may name files in one archive, which is unpacked once. */
static llot_status folder_of(packed_inputs *inputs, run *run, const char *archive,
                             const char **folder, llot_error *error) {
    size_t index = 0;
    while (index < inputs->archives.count &&
           strcmp(name_at(&inputs->archives, index), archive) != 0)
        index++;
    arena *arena = &inputs->arena;
    const char *slash = strrchr(archive, '/');
    const char *root = arena_printf(arena, "%s/" UNPACKED_FOLDER, inputs->store->path);
    *folder = arena_printf(arena, "%s/" UNPACKED_FOLDER "/%zu-%.200s", inputs->store->path,
                           index + 1, slash ? slash + 1 : archive);
    TRY(arena_check(arena, error));
    if (index < inputs->archives.count)
        return LLOT_OK;
    if (mkdir(root, 0777) != 0 && errno != EEXIST)
        return FAIL_SYSTEM(error, errno, "cannot create %s", root);
    TRY(names_add(&inputs->archives, arena, archive, strlen(archive), error));
    TRY(names_add(&inputs->folders, arena, *folder, strlen(*folder), error));
    return unpack(run, archive, *folder, error);
}

/* An archive within an archive was unpacked into a folder, named as it was without its ending. */
static const char *past_inner_archive(arena *arena, const char *path) {
    static const char *const endings[] = {".tar.gz", ".tar.zst", ".tgz", ".tar", ".zip"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        const char *folder = has_extension(path, endings[i])
                                 ? arena_copy(arena, path, strlen(path) - strlen(endings[i]))
                                 : NULL;
        struct stat facts;
        if (folder && stat(folder, &facts) == 0 && S_ISDIR(facts.st_mode))
            return skip_wrapping_folders(arena, folder);
    }
    return path;
}

/* Replaces `*text`, an option's value, if it names an archive or something inside one. */
static llot_status redirect(packed_inputs *inputs, run *run, option_type type, const char **text,
                            llot_error *error) {
    arena *arena = &inputs->arena;
    const size_t enclosing = enclosing_file_length(*text);
    source source = {.path = enclosing ? arena_copy(arena, *text, enclosing) : *text};
    TRY(arena_check(arena, error));
    if (!enclosing && type == TYPE_SOURCE)
        TRY(source_parse(*text, arena, &source, error));
    if (!source.path || !is_packed(run, source.path))
        return LLOT_OK;
    const char *folder;
    TRY(folder_of(inputs, run, source.path, &folder, error));
    *text = arena_printf(arena, "%s%s", enclosing ? folder : skip_wrapping_folders(arena, folder),
                         *text + strlen(source.path));
    TRY(arena_check(arena, error));
    *text = past_inner_archive(arena, *text);
    TRY(arena_check(arena, error));
    if (store_exists(*text))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s holds a store, which is used where it lies\n  unpack it first",
                    source.path);
    return LLOT_OK;
}

llot_status packed_inputs_open(packed_inputs *inputs, run *run, const store *store,
                               const llot_options *options, llot_error *error) {
    *inputs = (packed_inputs){.arena.budget = &run->budget,
                              .store = store,
                              .options = options,
                              .changed = llot_options_new()};
    if (!inputs->changed)
        return FAIL_MEMORY(error);
    store_remove_unpacked(store); /* A killed import may have left some. */
    for (option_id id = 0; id < OPTION_TOTAL; id++) {
        const option_spec *spec = option_spec_of(id);
        const char *text = option_text(options, id);
        if (!option_given(options, id) || spec->group == GROUP_COMMAND)
            continue;
        if (spec->type == TYPE_FILE || spec->type == TYPE_SOURCE)
            TRY(packed_inputs_explain(inputs, redirect(inputs, run, spec->type, &text, error),
                                      error));
        TRY(llot_options_set(inputs->changed, spec->info.name, text, error));
    }
    inputs->options = inputs->archives.count > 0 ? inputs->changed : options;
    return LLOT_OK;
}

llot_status packed_inputs_explain(const packed_inputs *inputs, llot_status status,
                                  llot_error *error) {
    for (size_t i = 0; status != LLOT_OK && i < inputs->folders.count; i++) {
        const char *folder = name_at(&inputs->folders, i), *rest = error->message;
        char message[sizeof error->message] = "";
        for (const char *found; (found = strstr(rest, folder)); rest = found + strlen(folder)) {
            const size_t used = strlen(message);
            (void)snprintf(message + used, sizeof message - used, "%.*s%s", (int)(found - rest),
                           rest, name_at(&inputs->archives, i));
        }
        (void)strncat(message, rest, sizeof message - 1 - strlen(message));
        memcpy(error->message, message, sizeof message);
    }
    return status;
}
