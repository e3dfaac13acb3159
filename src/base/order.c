#include "base/order.h"

#include <math.h>
#include <stdlib.h>

typedef struct keyed_index {
    float key;
    uint32_t index;
} keyed_index;

static int compare_keyed(const void *first, const void *second) {
    const keyed_index *a = first, *b = second;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

llot_status order_by(budget *budget, const float *keys, size_t count, uint32_t *order,
                     llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    keyed_index *items = NEW(&scratch, keyed_index, count);
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < count; i++)
        items[i] = (keyed_index){isnan(keys[i]) ? -INFINITY : keys[i], (uint32_t)i};
    qsort(items, count, sizeof *items, compare_keyed);
    for (size_t i = 0; i < count; i++)
        order[i] = items[i].index;
    return LLOT_OK;
}
