#include "base/address_space.h"

#include "base/numbers.h"
#include "base/platform.h"

#define BLAS_BUFFER (129 * MIB)
#define MOST_BUFFERS 64
#define STACK (9 * MIB)
#define LIBRARIES (72 * MIB) /* What HDF5 and LMDB's transactions allocate and map. */

static size_t less(size_t bytes, size_t taken) {
    return bytes - smaller(bytes, taken);
}

/* Beside the workers there are a writer and the keeper of a lease. */
static size_t overhead(size_t threads) {
    return (threads + 2) * STACK + LIBRARIES;
}

#ifdef __linux__

/* OpenBLAS's pool of buffers, which it keeps until the process ends. No header declares these. */
__attribute__((weak)) void *blas_memory_alloc(int position);
__attribute__((weak)) void blas_memory_free(void *buffer);

/* Returns the bytes that are still to be mapped for so many buffers. */
static size_t fill_pool(size_t count) {
    if (!blas_memory_alloc || !blas_memory_free)
        return count * BLAS_BUFFER;
    void *buffers[MOST_BUFFERS];
    const size_t filled = smaller(count, MOST_BUFFERS);
    for (size_t i = 0; i < filled; i++)
        buffers[i] = blas_memory_alloc(0);
    for (size_t i = 0; i < filled; i++)
        blas_memory_free(buffers[i]);
    return (count - filled) * BLAS_BUFFER;
}

#else

/* On macOS a weak symbol that no library defines is an error of the linker. */
static size_t fill_pool(size_t count) {
    return count * BLAS_BUFFER;
}

#endif

size_t address_space_divide(size_t *threads) {
    const size_t room = platform_private_room();
    if (room == SIZE_MAX)
        return SIZE_MAX;
    /* Buffers get half at most. Where there is a choice, one is for the thread that reduces. */
    const size_t affordable = larger(1, room / 2 / BLAS_BUFFER);
    *threads = smaller(*threads, larger(1, affordable - 1));
    if (room < BLAS_BUFFER + STACK) /* No more, since an earlier run may have filled the pool. */
        return 0;
    const size_t promised = fill_pool(smaller(*threads + 1, affordable)) + overhead(*threads);
    /* LMDB maps each file that it writes whole, so half of the address space is left for that. */
    return smaller(less(platform_private_room(), promised),
                   less(platform_address_room(), promised) / 2);
}

size_t address_space_for_files(size_t threads, size_t arenas) {
    const size_t room = platform_address_room();
    return room == SIZE_MAX ? SIZE_MAX : less(room, overhead(threads) + arenas);
}
