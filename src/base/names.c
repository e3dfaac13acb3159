#include "base/names.h"

#include <string.h>

/* A slot holds a position plus one, and this flag if the name occurs again. */
#define REPEATED 0x80000000U

llot_status names_add(names *list, arena *arena, const char *name, size_t length,
                      llot_error *error) {
    TRY(arena_reserve(arena, &list->text, &list->text_capacity, list->text_size + length + 1, 1,
                      error));
    TRY(arena_reserve(arena, &list->starts, &list->starts_capacity, list->count + 1,
                      sizeof *list->starts, error));
    list->starts[list->count++] = list->text_size;
    memcpy(list->text + list->text_size, name, length);
    list->text_size += length;
    list->text[list->text_size++] = '\0';
    return LLOT_OK;
}

llot_status names_adopt(names *list, arena *arena, char *text, size_t size, llot_error *error) {
    size_t count = 0;
    for (size_t at = 0; at < size; at++)
        count += text[at] == '\0';
    size_t *starts = NEW(arena, size_t, count);
    TRY(arena_check(arena, error));
    for (size_t i = 0, at = 0; i < count; at += strlen(text + at) + 1)
        starts[i++] = at;
    *list = (names){count, text, size, starts, size, count};
    return LLOT_OK;
}

static unsigned char folded(const name_index *index, char letter) {
    return (unsigned char)(index->fold_case && letter >= 'A' && letter <= 'Z' ? letter + 'a' - 'A'
                                                                              : letter);
}

static bool same_name(const name_index *index, const char *a, const char *b) {
    while (*a && folded(index, *a) == folded(index, *b))
        a++, b++;
    return *a == *b;
}

/* The slot that holds `name`, or the empty one where it belongs. */
static uint32_t *find_slot(const name_index *index, const char *name) {
    uint64_t hash = 0;
    for (const char *at = name; *at; at++)
        hash = (hash + folded(index, *at)) * 0x9E3779B97F4A7C15U;
    for (size_t at = hash >> 32;; at++) {
        uint32_t *slot = &index->slots[at & index->mask];
        if (*slot == 0 || same_name(index, name, name_at(index->list, (*slot & ~REPEATED) - 1)))
            return slot;
    }
}

llot_status name_index_build(name_index *index, arena *arena, const names *list, bool fold_case,
                             llot_error *error) {
    if (list->count >= REPEATED - 1)
        return FAIL(error, LLOT_ERROR_INPUT, "%zu names are too many to index", list->count);
    size_t size = 2;
    while (size < 2 * list->count)
        size *= 2;
    *index = (name_index){list, NEW(arena, uint32_t, size), size - 1, fold_case};
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < list->count; i++) {
        uint32_t *slot = find_slot(index, name_at(list, i));
        *slot = *slot ? *slot | REPEATED : (uint32_t)i + 1;
    }
    return LLOT_OK;
}

size_t name_index_find(const name_index *index, const char *name, bool *repeated) {
    const uint32_t slot = *find_slot(index, name);
    if (repeated)
        *repeated = (slot & REPEATED) != 0;
    return slot ? (slot & ~REPEATED) - 1 : NOT_FOUND;
}
