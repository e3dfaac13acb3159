/* Everything that differs between Linux and macOS. The rest of llot uses POSIX and libuv. */
#ifndef LLOT_BASE_PLATFORM_H
#define LLOT_BASE_PLATFORM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed pages straight from the system, or NULL. */
void *platform_map(size_t bytes);
void platform_unmap(void *memory, size_t bytes);

/* Asks the system to forget the pages of a file that it has cached. */
void platform_drop_cache(int file);

/* Starts writing a file's changed pages to the disk, and waits for those in its first `settled`
 * bytes. That makes nothing durable, but leaves a later sync little to do. Returns 0 or an errno.
 */
int platform_write_behind(int file, uint64_t settled);

/* What this process may use, after control-group limits. */
size_t platform_available_memory(void);
size_t platform_available_threads(void);

/* How many more bytes it may map: of anything, under `ulimit -v`; of its own memory, which
 * `ulimit -d` limits as well. SIZE_MAX without a limit. */
size_t platform_address_room(void);
size_t platform_private_room(void);

uint64_t platform_peak_memory(void);

/* The free bytes on the file system that holds `path`; UINT64_MAX if it cannot be told. */
uint64_t platform_free_disk(const char *path);

/* Whether `path` is on a kind of file system that is known to serve this machine alone. */
bool platform_is_local(const char *path);

/* The system's text for an errno value, which may or may not be put in `buffer`. */
const char *platform_error_text(int code, char *buffer, size_t size);

/* Seconds on a clock that never goes back. */
double platform_seconds(void);

/* Makes what was written to a file or directory safe from a power cut. Returns 0 or an errno value.
 */
int platform_sync(int file);

#endif
