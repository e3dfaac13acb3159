/* Everything that differs between Linux and macOS. The rest of llot uses POSIX and libuv. */
#ifndef LLOT_BASE_PLATFORM_H
#define LLOT_BASE_PLATFORM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed pages straight from the system, or NULL. */
void *platform_map(size_t bytes);
void platform_unmap(void *memory, size_t bytes);

/* Takes the pages of a read-only file mapping out of this process's resident set. */
void platform_drop_pages(void *mapping, size_t bytes);

/* Starts writing a file's changed pages to the disk, and waits for those in its first `settled`
 * bytes. That makes nothing durable, but leaves a later sync little to do. Returns 0 or an errno.
 */
int platform_write_behind(int file, uint64_t settled);

/* What this process may use, after control-group limits. */
size_t platform_available_memory(void);
size_t platform_available_threads(void);

uint64_t platform_peak_memory(void);

/* The free bytes on the file system that holds `path`; UINT64_MAX if it cannot be told. */
uint64_t platform_free_disk(const char *path);

/* The kind of network file system that holds `path`, or NULL for a local one. */
const char *platform_network_file_system(const char *path);

/* Seconds on a clock that never goes back. */
double platform_seconds(void);

#endif
