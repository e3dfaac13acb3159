#include "pool.h"

#include <stdlib.h>

struct pool_block {
    struct pool_block *next;
    max_align_t memory[];
};

void *pool_take(pool *pool, size_t count, size_t size) {
    if (count > SIZE_MAX / 2 / size)
        return NULL;
    struct pool_block *block = calloc(1, sizeof *block + count * size);
    if (!block)
        return NULL;
    block->next = pool->blocks;
    pool->blocks = block;
    return block->memory;
}

void pool_free(pool *pool) {
    while (pool->blocks) {
        struct pool_block *next = pool->blocks->next;
        free(pool->blocks);
        pool->blocks = next;
    }
}
