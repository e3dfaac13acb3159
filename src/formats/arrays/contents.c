#include "formats/arrays/contents.h"

#include "base/numbers.h"
#include "formats/arrays/stored_array.h"

#include <string.h>

/* The encodings that number their members. The names are in an attribute, or else in a vector. */
static const struct {
    const char *type, *version, *attribute, *vector, *stem;
} numbered[] = {{"dataframe", "0.3.", "df:columns", "columns", "column"},
                {"dict", "0.2.", "dict:keys", "keys", "item"}};

llot_status contents_list(const hierarchy *file, const char *object, contents *contents,
                          llot_error *error) {
    *contents = (struct contents){0};
    if (!*object || !hierarchy_has(file, object))
        return LLOT_OK;
    const char *type, *version;
    TRY(attribute_text(file, object, "encoding-type", &type, error));
    TRY(attribute_text(file, object, "encoding-version", &version, error));
    for (size_t i = 0; i < COUNT_OF(numbered); i++) {
        if (strcmp(type, numbered[i].type) != 0 ||
            strncmp(version, numbered[i].version, strlen(numbered[i].version)) != 0)
            continue;
        contents->stem = numbered[i].stem;
        const char *vector = hierarchy_join(file, object, numbered[i].vector);
        if (!hierarchy_has(file, vector))
            return attribute_texts(file, object, numbered[i].attribute, &contents->names, error);
        SCOPED_ARRAY(array);
        TRY(array_open(file, vector, NULL, &array, error));
        if (array.content != HOLDS_STRINGS || array.rank != 1)
            return FAIL(error, LLOT_ERROR_INPUT, "%s: %s is not a list of names", file->path,
                        vector);
        return array_read_strings(&array, file->arena, &contents->names, error);
    }
    TRY(attribute_texts(file, object, "column-order", &contents->names, error));
    return contents->names.count > 0 ? LLOT_OK
                                     : hierarchy_members(file, object, &contents->names, error);
}

const char *contents_key_at(const hierarchy *file, const contents *contents, size_t index) {
    const char *key = contents->stem ? arena_printf(file->arena, "%s_%zu", contents->stem, index)
                                     : name_at(&contents->names, index);
    return key ? key : "";
}

const char *contents_key_of(const hierarchy *file, const contents *contents, const char *name) {
    for (size_t i = 0; i < contents->names.count; i++)
        if (strcmp(name_at(&contents->names, i), name) == 0)
            return contents_key_at(file, contents, i);
    return NULL;
}

llot_status contents_find(const hierarchy *file, const char *object, const char *name,
                          const char **path, llot_error *error) {
    contents contents = {0};
    if (*object && hierarchy_kind(file, object) == NODE_GROUP)
        TRY(contents_list(file, object, &contents, error));
    const char *key = contents_key_of(file, &contents, name);
    *path = key ? hierarchy_join(file, object, key) : "";
    return LLOT_OK;
}
