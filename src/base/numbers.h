/* Small arithmetic helpers. */
#ifndef LLOT_BASE_NUMBERS_H
#define LLOT_BASE_NUMBERS_H

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define GIB ((size_t)1 << 30)

/* Cells in a panel, and rows in a block of expression. The store's format depends on it. */
#define PANEL_WIDTH ((size_t)64)

static inline size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

/* How many blocks of `size` cover `count`. */
static inline size_t blocks_of(size_t count, size_t size) {
    return (count + size - 1) / size;
}

/* The length of block `index` when `count` items are cut into blocks of `size`. */
static inline size_t block_length(size_t count, size_t size, size_t index) {
    return smaller(size, count - index * size);
}

#endif
