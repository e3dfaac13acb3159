/* The members of an AnnData's data frame or mapping, such as obs or obsm. Up to anndata 0.13 each
 * is stored under its name. From 0.14 on they may be numbered, and their names listed apart. */
#ifndef LLOT_FORMATS_ARRAYS_CONTENTS_H
#define LLOT_FORMATS_ARRAYS_CONTENTS_H

#include "formats/arrays/hierarchy.h"

typedef struct contents {
    names names;
    const char *stem; /* If not NULL, member i is stored as "stem_i", and not under its name. */
} contents;

/* Empty if the object is absent. */
LLOT_MUST_USE llot_status contents_list(const hierarchy *file, const char *object,
                                        contents *contents, llot_error *error);

/* The key under which a member is stored: by its place, or by its name, for which it may be NULL.
 */
const char *contents_key_at(const hierarchy *file, const contents *contents, size_t index);
const char *contents_key_of(const hierarchy *file, const contents *contents, const char *name);

/* The path of the member of `object` that is called `name`; or "", which names nothing. */
LLOT_MUST_USE llot_status contents_find(const hierarchy *file, const char *object, const char *name,
                                        const char **path, llot_error *error);

#endif
