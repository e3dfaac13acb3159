#include "base/memory.h"

#include "base/numbers.h"
#include "base/platform.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ALIGNMENT ((size_t)64)
#define LATER_STEPS 2.0 /* What all steps are taken to need, over the first that was refused. */

/* Large blocks are mapped, because malloc may keep freed memory resident. The sanitizers can only
 * watch malloc. */
#ifdef LLOT_SANITIZED
#define MAP_FROM SIZE_MAX
#else
#define MAP_FROM (128 * KIB)
#endif

/* Fills the ALIGNMENT bytes before each allocation. */
typedef struct arena_block {
    struct arena_block *next, *previous;
    size_t size;
    void (*finish)(void *memory);
} arena_block;

short_text bytes_text(double bytes) {
    static const char units[][4] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
    size_t unit = 0;
    for (; bytes >= 1024 && unit + 1 < COUNT_OF(units); unit++)
        bytes /= 1024;
    short_text result;
    (void)snprintf(result.text, sizeof result.text, "%.*f %s", unit > 0 && bytes < 100, bytes,
                   units[unit]);
    return result;
}

size_t budget_spare(const budget *budget) {
    const size_t taken = budget->reserved + atomic_load(&budget->used);
    return taken < budget->limit ? budget->limit - taken : 0;
}

/* `bytes` rounded up to what bytes_text shows, so that the text is never too little. */
static double rounded_up(double bytes) {
    double unit = 1;
    while (bytes >= 1024 * unit)
        unit *= 1024;
    const double step = bytes < 100 * unit ? unit / 10 : unit;
    return ceil(bytes / step) * step;
}

/* Unless the work's whole need is known, the advice is `growth` times what has been asked for. */
static llot_status require(const budget *budget, size_t bytes, const char *what, double growth,
                           llot_error *error) {
    if (bytes <= budget_spare(budget))
        return LLOT_OK;
    const bool limited = platform_private_room() != SIZE_MAX;
    if (limited && budget->limit == budget->reserved)
        return FAIL(error, LLOT_ERROR_RESOURCES,
                    "too little memory is allowed for %s\n  raise ulimit -v or -d", what);
    const double needed = (double)budget->reserved + (double)budget->used + (double)bytes;
    error_set(error, LLOT_ERROR_RESOURCES, "%s needs at least %s of memory, but the budget is %s",
              what, bytes_text(rounded_up(needed)).text, bytes_text((double)budget->limit).text);
    const double whole = (double)budget->reserved + (double)budget->enough;
    /* A larger budget may have more threads, whose buffers take up to an eighth of it. */
    const double advised = (whole > needed ? whole : growth * needed) * 8 / 7;
    error_hint(error, "raise --memory to %.0fM%s", ceil(advised / MIB),
               limited ? ", or ulimit -v or -d, of which only a part is left for the budget" : "");
    return LLOT_ERROR_RESOURCES;
}

llot_status budget_require(const budget *budget, size_t bytes, const char *what,
                           llot_error *error) {
    return require(budget, bytes, what, 1, error);
}

static bool charge(budget *budget, size_t bytes) {
    if (!budget)
        return true;
    if (atomic_fetch_add(&budget->used, bytes) + bytes + budget->reserved <= budget->limit)
        return true;
    atomic_fetch_sub(&budget->used, bytes);
    return false;
}

static void refund(budget *budget, size_t bytes) {
    if (budget)
        atomic_fetch_sub(&budget->used, bytes);
}

static void *refuse(arena *arena, size_t bytes, bool over_budget) {
    arena->refused = smaller(arena->refused + smaller(bytes, SIZE_MAX / 4), SIZE_MAX / 4);
    arena->over_budget |= over_budget;
    return NULL;
}

void *arena_alloc(arena *arena, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4)
        return refuse(arena, SIZE_MAX, false);
    bytes = (blocks_of(bytes, ALIGNMENT) + 1) * ALIGNMENT;
    if (!charge(arena->budget, bytes))
        return refuse(arena, bytes, true);
    arena_block *block = bytes >= MAP_FROM ? platform_map(bytes) : aligned_alloc(ALIGNMENT, bytes);
    if (!block) {
        refund(arena->budget, bytes);
        return refuse(arena, bytes, false);
    }
    if (bytes < MAP_FROM)
        memset(block, 0, bytes);
    *block = (arena_block){.next = arena->blocks, .size = bytes};
    if (block->next)
        block->next->previous = block;
    arena->blocks = block;
    return (char *)block + ALIGNMENT;
}

void *arena_copy(arena *arena, const void *bytes, size_t size) {
    void *copy = arena_alloc(arena, size + 1, 1);
    return copy && size ? memcpy(copy, bytes, size) : copy;
}

char *arena_printf(arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = NEW(arena, char, size);
    if (text) {
        va_start(arguments, format);
        (void)vsnprintf(text, size, format, arguments);
        va_end(arguments);
    }
    return text;
}

llot_status arena_reserve(arena *arena, void *array, size_t *capacity, size_t count, size_t size,
                          llot_error *error) {
    void *old;
    memcpy(&old, array, sizeof old);
    if (old && count <= *capacity)
        return LLOT_OK;
    count = larger(count, 2 * *capacity);
    void *grown = arena_alloc(arena, count, size);
    if (!grown)
        return arena_check(arena, error);
    if (old)
        memcpy(grown, old, *capacity * size);
    arena_release(arena, old);
    memcpy(array, &grown, sizeof grown);
    *capacity = count;
    return LLOT_OK;
}

void arena_on_free(void *memory, void (*finish)(void *memory)) {
    ((arena_block *)((char *)memory - ALIGNMENT))->finish = finish;
}

llot_status arena_set_aside(arena *arena, size_t bytes, llot_error *error) {
    (void)arena_alloc(arena, bytes, 1); /* Mapped pages are not resident until they are touched. */
    return arena_check(arena, error);
}

static void free_block(budget *budget, arena_block *block) {
    if (block->finish)
        block->finish((char *)block + ALIGNMENT);
    refund(budget, block->size);
    if (block->size >= MAP_FROM)
        platform_unmap(block, block->size);
    else
        free(block);
}

void arena_release(arena *arena, void *memory) {
    if (!memory)
        return;
    arena_block *block = (arena_block *)((char *)memory - ALIGNMENT);
    *(block->previous ? &block->previous->next : &arena->blocks) = block->next;
    if (block->next)
        block->next->previous = block->previous;
    free_block(arena->budget, block);
}

llot_status arena_check(const arena *arena, llot_error *error) {
    if (arena->refused == 0)
        return LLOT_OK;
    if (arena->over_budget)
        TRY(require(arena->budget, arena->refused, "this step", LATER_STEPS, error));
    return FAIL(error, LLOT_ERROR_RESOURCES, "out of memory: could not get %s more",
                bytes_text((double)arena->refused).text);
}

void arena_free(arena *arena) {
    budget *const budget = arena->budget;
    arena_block *block = arena->blocks;
    *arena = (struct arena){.budget = budget};
    while (block) {
        arena_block *next = block->next;
        free_block(budget, block);
        block = next;
    }
}

static void free_inner(void *inner) {
    arena_free(inner);
}

void *arena_new_inner(arena *outer, size_t size) {
    arena *inner = arena_alloc(outer, 1, size);
    if (inner) {
        inner->budget = outer->budget;
        arena_on_free(inner, free_inner);
    }
    return inner;
}

void *arena_new_owner(budget *budget, size_t size, llot_error *error) {
    arena first = {.budget = budget};
    arena *owner = arena_alloc(&first, 1, size);
    if (arena_check(&first, error) != LLOT_OK || !owner)
        return NULL;
    *owner = first;
    return owner;
}
