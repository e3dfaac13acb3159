#include "base/platform.h"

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

void platform_drop_pages(void *mapping, size_t bytes) {
    (void)madvise(mapping, bytes, MADV_DONTNEED);
}

uint64_t platform_free_disk(const char *path) {
    struct statvfs disk;
    return statvfs(path, &disk) == 0 ? (uint64_t)disk.f_bavail * disk.f_frsize : UINT64_MAX;
}

double platform_seconds(void) {
    return (double)uv_hrtime() * 1e-9;
}

#ifdef __linux__

int platform_write_behind(int file, uint64_t settled) {
    if (sync_file_range(file, 0, 0, SYNC_FILE_RANGE_WRITE) == 0 &&
        (settled == 0 ||
         sync_file_range(file, 0, (off_t)settled, SYNC_FILE_RANGE_WAIT_BEFORE) == 0))
        return 0;
    /* A failed write is reported only once. Anything else means that the call is not supported. */
    return errno == EIO || errno == ENOSPC || fsync(file) != 0 ? errno : 0;
}

/* Copies what follows `marker` on the first line of `path` that has it. */
static bool find_line(const char *path, const char *marker, char rest[static 512]) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char line[512];
    const char *found = NULL;
    while (!found && fgets(line, sizeof line, file))
        found = strstr(line, marker);
    (void)fclose(file);
    if (found) {
        found += strlen(marker);
        (void)snprintf(rest, 512, "%.*s", (int)strcspn(found, "\n"), found);
    }
    return found != NULL;
}

/* The lowest limit in `file` from this process's control group up to the root, or 0 for none.
 * A second number on the line is a divisor, as in cpu.max. */
static double group_limit(const char *marker, const char *mount, const char *file) {
    char group[512], path[1024], text[512];
    if (!find_line("/proc/self/cgroup", marker, group))
        return 0;
    double lowest = 0;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        (void)snprintf(path, sizeof path, "%s%s/%s", mount, group, file);
        if (!find_line(path, "", text))
            continue;
        char *after;
        double limit = strtod(text, &after);
        const double period = strtod(after, NULL);
        limit /= period > 0 ? period : 1;
        if (limit > 0 && (lowest == 0 || limit < lowest))
            lowest = limit;
    }
    return lowest;
}

static size_t capped(size_t value, double limit) {
    return limit > 0 && limit < (double)value ? larger(1, (size_t)(limit + 0.5)) : value;
}

size_t platform_available_memory(void) {
    char text[512];
    size_t bytes = find_line("/proc/meminfo", "MemAvailable:", text)
                       ? strtoull(text, NULL, 10) * KIB
                       : uv_get_total_memory();
    bytes = capped(bytes, group_limit("0::", "/sys/fs/cgroup", "memory.max"));
    return capped(bytes, group_limit(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"));
}

size_t platform_available_threads(void) {
    cpu_set_t allowed;
    size_t threads = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                         ? (size_t)CPU_COUNT(&allowed)
                         : (size_t)sysconf(_SC_NPROCESSORS_ONLN);
    threads = capped(threads, group_limit("0::", "/sys/fs/cgroup", "cpu.max"));
    const double period = group_limit(":cpu", "/sys/fs/cgroup/cpu", "cpu.cfs_period_us");
    const double quota = group_limit(":cpu", "/sys/fs/cgroup/cpu", "cpu.cfs_quota_us");
    return period > 0 ? capped(threads, quota / period) : threads;
}

uint64_t platform_peak_memory(void) {
    /* getrusage would count the peak of whichever process started this one. */
    char text[512];
    return find_line("/proc/self/status", "VmHWM:", text) ? strtoull(text, NULL, 10) * KIB : 0;
}

const char *platform_network_file_system(const char *path) {
    struct statfs disk;
    if (statfs(path, &disk) != 0)
        return NULL;
    switch ((uint32_t)disk.f_type) {
    case 0x6969:
        return "NFS";
    case 0x0BD00BD0:
        return "Lustre";
    case 0xFF534D42:
    case 0xFE534D42:
        return "SMB";
    default:
        return NULL;
    }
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

const char *platform_network_file_system(const char *path) {
    struct statfs disk;
    return statfs(path, &disk) == 0 && !(disk.f_flags & MNT_LOCAL) ? "network" : NULL;
}

#endif
