/* A list of UTF-8 names, packed end to end, and an index over one. */
#ifndef LLOT_BASE_NAMES_H
#define LLOT_BASE_NAMES_H

#include "base/memory.h"

#define NOT_FOUND SIZE_MAX

/* All zeros is the empty list. Its memory belongs to the arena that it was filled from. */
typedef struct names {
    size_t count;
    char *text; /* Each name, then a zero byte. */
    size_t text_size;
    size_t *starts;
    size_t text_capacity, starts_capacity;
} names;

static inline const char *name_at(const names *list, size_t index) {
    return list->text + list->starts[index];
}

/* Appends `length` bytes, none of them zero. Earlier results of name_at become invalid. */
LLOT_MUST_USE llot_status names_add(names *list, arena *arena, const char *name, size_t length,
                                    llot_error *error);

/* Makes a list over `size` bytes of packed names, without copying them. */
LLOT_MUST_USE llot_status names_adopt(names *list, arena *arena, char *text, size_t size,
                                      llot_error *error);

typedef struct name_index {
    const names *list;
    uint32_t *slots;
    size_t mask;
    bool fold_case; /* Of ASCII letters only. */
} name_index;

/* The list must outlive the index, unchanged. */
LLOT_MUST_USE llot_status name_index_build(name_index *index, arena *arena, const names *list,
                                           bool fold_case, llot_error *error);

/* The first position of `name`, or NOT_FOUND. `repeated`, unless NULL, tells if there are more. */
size_t name_index_find(const name_index *index, const char *name, bool *repeated);

#endif
