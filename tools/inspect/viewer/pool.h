/* Allocations that are freed together. */
#ifndef LLOT_VIEWER_POOL_H
#define LLOT_VIEWER_POOL_H

#include "cli/command.h"

/* All zeros is the empty pool. */
typedef struct pool {
    struct pool_block *blocks;
} pool;

/* Zeroed memory, or NULL. */
void *pool_take(pool *pool, size_t count, size_t size);
void pool_free(pool *pool);

/* Points `array` at `count` new items, or else returns a failure of the invocation `call`. */
#define TAKE(call, pool, array, count)                                                             \
    do {                                                                                           \
        (array) = pool_take(pool, count, sizeof *(array));                                         \
        if (!(array))                                                                              \
            return FAIL_MEMORY(call);                                                              \
    } while (0)

#endif
