/* The memory budget, and arenas that are charged to it.
 *
 * An arena owns everything allocated from it and frees it all at once. After one allocation has
 * failed the arena remembers why, so a function allocates what it needs and checks once:
 *
 *     SCOPED_ARENA(scratch, &run->budget);
 *     double *sums = NEW(&scratch, double, spots);
 *     float *block = NEW(&scratch, float, rows * genes);
 *     TRY(arena_check(&scratch, error));
 */
#ifndef LLOT_BASE_MEMORY_H
#define LLOT_BASE_MEMORY_H

#include "base/error.h"

#include <stdatomic.h>

/* Safe to share between threads. */
typedef struct budget {
    size_t limit;    /* --memory, in bytes. */
    size_t reserved; /* Set aside for code, stacks and what the libraries allocate themselves. */
    atomic_size_t used;
    size_t enough; /* What the arenas of all the work at hand should stay within; 0 if unknown. */
} budget;

/* The bytes that arenas can still take. */
size_t budget_spare(const budget *budget);

/* Fails with the numbers and the way out unless `bytes` more would fit. `what` names the work. */
LLOT_MUST_USE llot_status budget_require(const budget *budget, size_t bytes, const char *what,
                                         llot_error *error);

/* For one thread at a time. Start one as `(arena){.budget = ...}`; a NULL budget has no limit. */
typedef struct arena {
    budget *budget;
    struct arena_block *blocks;
    size_t refused;   /* The bytes of the requests that failed; 0 if none did. */
    bool over_budget; /* The budget refused them, not the system. */
} arena;

#define SCOPED_ARENA(name, charged_to)                                                             \
    SCOPED(arena_free) struct arena name = {.budget = (charged_to)}
#define NEW(arena, type, count) ((type *)arena_alloc(arena, count, sizeof(type)))

/* Zeroed memory aligned to 64 bytes, or NULL. A count of 0 gives a valid pointer. */
void *arena_alloc(arena *arena, size_t count, size_t size);

/* A copy of `size` bytes followed by a zero byte, or NULL. */
void *arena_copy(arena *arena, const void *bytes, size_t size);

/* Formatted text, or NULL. */
char *arena_printf(arena *arena, const char *format, ...) PRINTF_LIKE(2);

/* Makes the array whose address is `array` hold `count` items, keeping its contents. `*capacity`
 * is in items and at least doubles. Start with a NULL array and a capacity of 0. */
LLOT_MUST_USE llot_status arena_reserve(arena *arena, void *array, size_t *capacity, size_t count,
                                        size_t size, llot_error *error);

/* Has `finish` called just before the allocation `memory` is freed, newest first. This is how an
 * arena comes to own a library's handle. */
void arena_on_free(void *memory, void (*finish)(void *memory));

/* Charges the budget for memory that a library allocates itself, until the arena is freed. */
LLOT_MUST_USE llot_status arena_set_aside(arena *arena, size_t bytes, llot_error *error);

/* Frees one allocation early. */
void arena_release(arena *arena, void *memory);

/* Fails if any allocation has. */
LLOT_MUST_USE llot_status arena_check(const arena *arena, llot_error *error);

/* Frees everything and leaves the arena ready for use. The arena may itself live in one of its
 * allocations, which is how an object owns itself. */
void arena_free(arena *arena);

/* Allocates an object whose FIRST member is an arena, inside that arena, so that
 * `arena_free(&object->arena)` frees the object too. Returns NULL and sets `error` on failure. */
void *arena_new_owner(budget *budget, size_t size, llot_error *error);

/* The same inside `outer`, which frees it, or NULL if that fails. It is for what grows its buffers
 * on a thread of its own. */
void *arena_new_inner(arena *outer, size_t size);

/* Text such as "1.5 GiB", returned by value so that `bytes_text(n).text` can be an argument. */
typedef struct short_text {
    char text[32];
} short_text;

short_text bytes_text(double bytes);

#endif
