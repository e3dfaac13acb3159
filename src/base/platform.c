#include "base/platform.h"

#include "base/control_group.h"
#include "base/numbers.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>
#include <uv.h>

#ifdef __linux__
#include <sched.h>
#include <sys/vfs.h>
#else
#include <sys/mount.h>
#endif

void *platform_map(size_t bytes) {
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
#ifdef MADV_HUGEPAGE
    if (bytes >= 2 * MIB)
        (void)madvise(memory, bytes, MADV_HUGEPAGE); /* Only advice: fewer page faults. */
#endif
    return memory;
}

void platform_unmap(void *memory, size_t bytes) {
    (void)munmap(memory, bytes);
}

const char *platform_error_text(int code, char *buffer, size_t size) {
#ifdef __GLIBC__
    return strerror_r(code, buffer, size);
#else
    return strerror_r(code, buffer, size) == 0 ? buffer : "unknown error";
#endif
}

uint64_t platform_free_disk(const char *path) {
    struct statvfs disk;
    return statvfs(path, &disk) == 0 ? (uint64_t)disk.f_bavail * disk.f_frsize : UINT64_MAX;
}

double platform_seconds(void) {
    return (double)uv_hrtime() * 1e-9;
}

int platform_sync(int file) {
#ifdef F_FULLFSYNC
    /* On macOS fsync leaves the data in the drive's cache. Some file systems offer nothing more. */
    if (fcntl(file, F_FULLFSYNC) == 0)
        return 0;
#endif
    return fsync(file) == 0 ? 0 : errno;
}

#ifdef __linux__

int platform_write_behind(int file, uint64_t settled) {
    if (sync_file_range(file, 0, 0, SYNC_FILE_RANGE_WRITE) == 0 &&
        (settled == 0 ||
         sync_file_range(file, 0, (off_t)settled, SYNC_FILE_RANGE_WAIT_BEFORE) == 0))
        return 0;
    /* A failed write is reported only once. Anything else means that the call is not supported. */
    return errno == EIO || errno == ENOSPC || errno == EDQUOT || fsync(file) != 0 ? errno : 0;
}

void platform_drop_cache(int file) {
    (void)posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
}

/* The bytes on the line of a file in /proc that starts with `key`, or `otherwise`. */
static size_t bytes_listed(const char *path, const char *key, size_t otherwise) {
    FILE *file = fopen(path, "re");
    if (!file)
        return otherwise;
    char line[256];
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = strncmp(line, key, strlen(key)) == 0;
    (void)fclose(file);
    return found ? strtoull(line + strlen(key), NULL, 10) * KIB : otherwise;
}

static size_t capped(size_t value, double limit) {
    return limit < (double)value ? larger(1, (size_t)(limit + 0.5)) : value;
}

size_t platform_available_memory(void) {
    const size_t bytes = bytes_listed("/proc/meminfo", "MemAvailable:", 0);
    return capped(bytes ? bytes : uv_get_total_memory(), control_group_memory(""));
}

size_t platform_available_threads(void) {
    cpu_set_t allowed;
    const size_t threads = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                               ? (size_t)CPU_COUNT(&allowed)
                               : (size_t)sysconf(_SC_NPROCESSORS_ONLN);
    return capped(threads, control_group_cores(""));
}

static size_t room_under(int resource, const char *key) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return SIZE_MAX;
    return limit.rlim_cur - smaller(limit.rlim_cur, bytes_listed("/proc/self/status", key, 0));
}

size_t platform_address_room(void) {
    return room_under(RLIMIT_AS, "VmSize:");
}

size_t platform_private_room(void) {
    return smaller(platform_address_room(), room_under(RLIMIT_DATA, "VmData:"));
}

uint64_t platform_peak_memory(void) {
    /* getrusage would count the peak of whichever process started this one. */
    return bytes_listed("/proc/self/status", "VmHWM:", 0);
}

/* Cluster file systems are too many to list, and to take a local one for one of them is safe. */
bool platform_is_local(const char *path) {
    static const uint32_t local[] = {
        0xEF53,     /* ext2, ext3, ext4 */
        0x58465342, /* XFS */
        0x9123683E, /* Btrfs */
        0x2FC12FC1, /* ZFS */
        0xF2F52010, /* F2FS */
        0xCA451A4E, /* bcachefs */
        0x01021994, /* tmpfs */
        0x794C7630, /* overlay */
        0x73717368, /* SquashFS */
    };
    struct statfs disk;
    if (statfs(path, &disk) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(local); i++)
        if ((uint32_t)disk.f_type == local[i])
            return true;
    return false;
}

#else

int platform_write_behind(int file, uint64_t settled) {
    (void)settled;
    return fsync(file) == 0 ? 0 : errno;
}

size_t platform_available_memory(void) {
    /* macOS counts its file cache as used, so free memory says little. */
    return uv_get_total_memory() / 2;
}

size_t platform_available_threads(void) {
    return (size_t)sysconf(_SC_NPROCESSORS_ONLN);
}

uint64_t platform_peak_memory(void) {
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 ? (uint64_t)usage.ru_maxrss : 0;
}

void platform_drop_cache(int file) {
    (void)file;
}

/* macOS enforces neither limit. */
size_t platform_address_room(void) {
    return SIZE_MAX;
}

size_t platform_private_room(void) {
    return SIZE_MAX;
}

bool platform_is_local(const char *path) {
    struct statfs disk;
    return statfs(path, &disk) == 0 && (disk.f_flags & MNT_LOCAL);
}

#endif
