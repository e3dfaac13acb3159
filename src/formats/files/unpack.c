#include "formats/files/unpack.h"

#include "base/numbers.h"
#include "base/platform.h"
#include "formats/files/file_kind.h"
#include "formats/files/output_file.h"
#include "formats/files/paths.h"
#include "storage/disk/file_io.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef __APPLE__
#include <xlocale.h>
#endif

#define PIECE_BYTES (256 * KIB)
/* Deflate shrinks nothing more than 1,032 times. Each file counts as a block of the disk more than
 * its size, which also bounds their number. */
#define MAX_EXPANSION ((uint64_t)4096)
#define ALWAYS_ALLOWED ((uint64_t)64 * MIB)
#define BLOCK_BYTES ((uint64_t)4096)
#define DAMAGE_HINT "the file is damaged or cut short; download it again, or unpack it yourself"

/* What an archive and those inside it share. */
typedef struct unpacking {
    run *run;
    const char *path; /* Of the outermost. */
    uint64_t written, allowed, free_disk;
    size_t links;
    char *piece, *input; /* PIECE_BYTES each. */
} unpacking;

/* One open archive. */
typedef struct source {
    unpacking *job;
    const char *name; /* For messages. */
    struct archive *reader;
    byte_source *bytes;
    llot_status status; /* Of reading `bytes`, which libarchive only knows to have failed. */
    llot_error *error;
    locale_t names_locale, host_locale;
} source;

size_t enclosing_file_length(const char *path) {
    char start[PATH_MAX];
    struct stat status;
    for (const char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        const int length = (int)(slash - path);
        if (snprintf(start, sizeof start, "%.*s", length, path) >= PATH_MAX ||
            stat(start, &status) != 0)
            return 0;
        if (S_ISREG(status.st_mode))
            return (size_t)length;
    }
    return 0;
}

bool is_packed(run *run, const char *path) {
    struct stat status;
    SCOPED_BYTES(bytes);
    llot_error ignored; /* Whoever opens it next reports it. */
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           refuse_foreign_name(path, &ignored) == LLOT_OK &&
           byte_source_open(run, path, &bytes, &ignored) == LLOT_OK && is_archive(bytes);
}

static void source_close(source *source) {
    if (source->reader)
        (void)archive_read_free(source->reader);
    byte_source_close(source->bytes);
    if (source->names_locale) {
        (void)uselocale(source->host_locale);
        freelocale(source->names_locale);
    }
}

static la_ssize_t read_decompressed(struct archive *reader, void *user, const void **bytes) {
    (void)reader;
    source *source = user;
    size_t got = 0;
    *bytes = source->job->input;
    source->status = run_poll(source->job->run, source->error);
    if (source->status == LLOT_OK)
        source->status =
            byte_source_read(source->bytes, source->job->input, PIECE_BYTES, &got, source->error);
    return source->status == LLOT_OK ? (la_ssize_t)got : -1;
}

static llot_status refuse_damage(const source *source, llot_error *error) {
    const char *cause = archive_error_string(source->reader);
    TRY(source->status);
    return FAIL(error, LLOT_ERROR_INPUT, "%s cannot be unpacked: %s\n  " DAMAGE_HINT, source->name,
                cause ? cause : "unknown cause");
}

/* libarchive gives names in the thread's locale, and fails on those that it cannot spell there. */
static llot_status source_open(source *source, const char *path, llot_error *error) {
    source->names_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (!source->names_locale)
        source->names_locale = newlocale(LC_CTYPE_MASK, "en_US.UTF-8", (locale_t)0);
    if (source->names_locale)
        source->host_locale = uselocale(source->names_locale);
    TRY(byte_source_open(source->job->run, path, &source->bytes, error));
    struct archive *reader = source->reader = archive_read_new();
    if (!reader || archive_read_support_format_tar(reader) != ARCHIVE_OK ||
        archive_read_support_format_zip(reader) != ARCHIVE_OK)
        return FAIL_MEMORY(error);
    const int opened = byte_source_is_compressed(source->bytes)
                           ? archive_read_open(reader, source, NULL, read_decompressed, NULL)
                           : archive_read_open_filename(reader, path, PIECE_BYTES);
    return opened == ARCHIVE_OK ? LLOT_OK : refuse_damage(source, error);
}

static bool ends_in_one_of(const char *name, const char *const *endings) {
    while (*endings && !has_extension(name, *endings))
        endings++;
    return *endings != NULL;
}

/* Most of a delivery's bytes are in files that no reader opens. */
static bool is_needed(const char *name) {
    static const char *const bulky[] = {".tif",
                                        ".tif.gz",
                                        ".tiff",
                                        ".tiff.gz",
                                        ".btf",
                                        ".btf.gz",
                                        ".jpg",
                                        ".jpg.gz",
                                        ".png",
                                        ".png.gz",
                                        ".bam",
                                        ".fastq.gz",
                                        ".cloupe",
                                        ".cloupe.gz",
                                        "molecule_info.h5",
                                        "transcripts.csv",
                                        "transcripts.csv.gz",
                                        "transcripts.parquet",
                                        "transcripts.parquet.gz",
                                        "transcripts.zarr.zip",
                                        NULL};
    return !ends_in_one_of(name, bulky) && !strstr(name, ".zarr/images/") &&
           !strstr(name, "__MACOSX/");
}

static bool leads_outside(const char *name) {
    const size_t length = strlen(name);
    return *name == '/' || strcmp(name, "..") == 0 || strncmp(name, "../", 3) == 0 ||
           strstr(name, "/../") || (length > 2 && strcmp(name + length - 3, "/..") == 0);
}

static llot_status charge(unpacking *job, uint64_t bytes, llot_error *error) {
    job->written += bytes;
    if (job->written > job->allowed)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s unpacks to more than %s, the limit for an archive of its size\n"
                    "  if you trust it, unpack it yourself",
                    job->path, bytes_text((double)job->allowed).text);
    if (job->written > job->free_disk)
        return FAIL(error, LLOT_ERROR_RESOURCES,
                    "%s unpacks to more than the %s that are free beside the store\n"
                    "  put the store on a larger disk, or unpack only the files that you need",
                    job->path, bytes_text((double)job->free_disk).text);
    run_progress(job->run, "unpacking", (double)job->written / MIB, 0, "MiB");
    return run_poll(job->run, error);
}

/* Makes the folders above the last part of `path`, of which the first `existing` bytes are there.
 */
static llot_status make_parents(unpacking *job, char *path, size_t existing, llot_error *error) {
    for (char *slash = path + existing; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        const int code = mkdir(path, 0700) == 0 ? 0 : errno;
        if (code && code != EEXIST)
            return FAIL_SYSTEM(error, code, "cannot create %s", path);
        *slash = '/';
        TRY(charge(job, code ? 0 : BLOCK_BYTES, error));
    }
    return LLOT_OK;
}

static llot_status copy_member(source *source, int file, const char *path, llot_error *error) {
    unpacking *job = source->job;
    TRY(charge(job, BLOCK_BYTES, error));
    for (uint64_t done = 0;;) {
        const la_ssize_t got = archive_read_data(source->reader, job->piece, PIECE_BYTES);
        if (got <= 0)
            return got == 0 ? LLOT_OK : refuse_damage(source, error);
        TRY(charge(job, (uint64_t)got, error));
        const int code = write_exactly(file, job->piece, (size_t)got, done);
        if (code)
            return FAIL_SYSTEM(error, code, "cannot write %s", path);
        done += (uint64_t)got;
    }
}

/* A zipped Zarr may list a file twice, and means the last. */
static llot_status write_member(source *source, const char *path, llot_error *error) {
    const int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0)
        return FAIL_SYSTEM(error, errno, "cannot create %s", path);
    const llot_status copied = copy_member(source, file, path, error);
    if (close(file) != 0 && copied == LLOT_OK)
        return FAIL_SYSTEM(error, errno, "cannot write %s", path);
    return copied;
}

/* Appends the names of the archives among its members to `inner`, unless that is NULL. */
static llot_status unpack_one(unpacking *job, const char *path, const char *shown,
                              const char *folder, arena *arena, names *inner, llot_error *error) {
    static const char *const packed[] = {".tar", ".tar.gz", ".tgz", ".zip", NULL};
    SCOPED(source_close) source source = {.job = job, .name = shown, .error = error};
    TRY(source_open(&source, path, error));
    if (mkdir(folder, 0700) != 0)
        return FAIL_SYSTEM(error, errno, "cannot create %s", folder);
    struct archive_entry *entry;
    for (int got; (got = archive_read_next_header(source.reader, &entry)) != ARCHIVE_EOF;) {
        const char *name = got >= ARCHIVE_WARN ? archive_entry_pathname(entry) : NULL;
        if (!name)
            return refuse_damage(&source, error);
        char member[PATH_MAX];
        if (leads_outside(name) ||
            snprintf(member, sizeof member, "%s/%s", folder, name) >= PATH_MAX)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "%s holds a file whose name leads out of the archive, or is too long: "
                        "%.200s\n  if you trust it, unpack it yourself",
                        shown, name);
        TRY(run_poll(job->run, error));
        if (!is_needed(name) || archive_entry_filetype(entry) == AE_IFDIR)
            continue;
        if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry)) {
            job->links++;
            continue;
        }
        TRY(make_parents(job, member, strlen(folder), error));
        TRY(write_member(&source, member, error));
        if (inner && ends_in_one_of(name, packed))
            TRY(names_add(inner, arena, name, strlen(name), error));
    }
    /* The checksum of a compressed stream comes after the archive's own end. */
    for (size_t got = PIECE_BYTES; byte_source_is_compressed(source.bytes) && got == PIECE_BYTES;) {
        TRY(run_poll(job->run, error));
        TRY(byte_source_read(source.bytes, job->piece, PIECE_BYTES, &got, error));
    }
    return LLOT_OK;
}

/* The folder's only entry, apart from those that a Mac adds; or NULL. */
static const char *only_entry(arena *arena, const char *folder) {
    SCOPED(folder_close) DIR *entries = opendir(folder);
    const char *found = NULL;
    for (const struct dirent *entry; entries && (entry = readdir(entries));) {
        if (entry->d_name[0] == '.' && entry->d_name[1] != 'z') /* Zarr's own start with .z. */
            continue;
        if (found)
            return NULL;
        found = arena_printf(arena, "%s/%s", folder, entry->d_name);
    }
    return found;
}

const char *skip_wrapping_folders(arena *arena, const char *path) {
    for (const char *inside; (inside = only_entry(arena, path));)
        path = inside;
    return path;
}

/* GSM1_spatial.tar.gz becomes the folder GSM1_spatial, whether or not it holds a folder spatial. */
static llot_status unpack_inner(unpacking *job, const char *folder, const char *name,
                                llot_error *error) {
    SCOPED_ARENA(scratch, &job->run->budget);
    const char *path = arena_printf(&scratch, "%s/%s", folder, name);
    const char *shown = arena_printf(&scratch, "%s/%s", job->path, name);
    const char *draft = arena_printf(&scratch, "%s/%s.unpacked", folder, name);
    const int stem = (int)(strlen(name) - strlen(has_extension(name, ".gz") ? ".tar.gz" : ".tar"));
    const char *target = arena_printf(&scratch, "%s/%.*s", folder, stem, name);
    TRY(arena_check(&scratch, error));
    if (access(target, F_OK) == 0 || !is_packed(job->run, path))
        return LLOT_OK;
    TRY(unpack_one(job, path, shown, draft, NULL, NULL, error));
    const char *content = skip_wrapping_folders(&scratch, draft);
    content = is_folder(content) ? content : parent_of(&scratch, content);
    TRY(arena_check(&scratch, error));
    if (unlink(path) != 0 || rename(content, target) != 0)
        return FAIL_SYSTEM(error, errno, "cannot create %s", target);
    (void)rmdir(draft);
    return LLOT_OK;
}

llot_status unpack(run *run, const char *path, const char *folder, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    struct stat status;
    if (stat(path, &status) != 0)
        return FAIL_SYSTEM(error, errno, "cannot read %s", path);
    const char *parent = parent_of(&scratch, folder);
    unpacking job = {.run = run,
                     .path = path,
                     .allowed = ALWAYS_ALLOWED + MAX_EXPANSION * (uint64_t)status.st_size,
                     .piece = NEW(&scratch, char, PIECE_BYTES),
                     .input = NEW(&scratch, char, PIECE_BYTES)};
    TRY(arena_check(&scratch, error));
    job.free_disk = platform_free_disk(parent);
    names inner = {0};
    TRY(unpack_one(&job, path, path, folder, &scratch, &inner, error));
    for (size_t i = 0; i < inner.count; i++)
        TRY(unpack_inner(&job, folder, name_at(&inner, i), error));
    if (job.links > 0)
        run_warn(run, "%s: left out %zu links and devices; if they are data, unpack it yourself",
                 path, job.links);
    return LLOT_OK;
}
