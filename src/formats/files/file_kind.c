#include "formats/files/file_kind.h"

#include "base/numbers.h"
#include "formats/files/input_file.h"
#include "formats/files/output_file.h"

#include <string.h>

#define HDF5_SIGNATURE "\x89HDF\r\n\x1a\n"

typedef struct foreign_format {
    const char *name, *way_out;
} foreign_format;

static const foreign_format r_data = {
    "R data (.rds or .RData)",
    "convert it in R: save the object as .h5ad with zellkonverter::writeH5AD(), its counts as a "
    "10x folder with DropletUtils::write10xCounts(), or a table with write.csv()"};
static const foreign_format parquet = {
    "a matrix, a list or a compressed file in Parquet",
    "convert it in Python: pandas.read_parquet(path).to_csv('table.csv'); positions, labels and "
    "weights are read from .parquet as it is"};
static const foreign_format feather = {
    "a Feather file", "convert it in Python: pandas.read_feather(path).to_csv('table.csv')"};
static const foreign_format workbook = {"a spreadsheet workbook",
                                        "convert it by saving the sheet as CSV"};
static const foreign_format numpy = {
    "a NumPy array, without names",
    "convert it in Python: pandas.DataFrame(numpy.load(path), columns=names).to_csv('table.csv')"};
static const foreign_format archive = {
    "a zip or tar archive", "except among a fit's inputs: unpack it, and pass the file inside"};
static const foreign_format other_compression = {
    "compressed with bzip2 or xz", "decompress it; gzip and Zstandard are read as they are"};
static const foreign_format pointer = {"a Git LFS pointer", "fetch the data with git lfs pull"};
static const foreign_format web_page = {"a web page", "download the data itself again"};

static const struct {
    const char *extension;
    const foreign_format *format;
} extensions[] = {
    {".rds", &r_data}, {".rds.gz", &r_data}, {".rdata", &r_data}, {".rda", &r_data},
    {".qs", &r_data},  {".xlsx", &workbook}, {".ods", &workbook}, {".npz", &numpy},
};

#define SIGNATURE(offset, bytes, format)                                                           \
    { offset, bytes, sizeof(bytes) - 1, format }

static const struct {
    size_t offset;
    const char *bytes;
    size_t size;
    const foreign_format *format;
} signatures[] = {
    SIGNATURE(0, "X\n\0\0\0", &r_data),
    SIGNATURE(0, "RDX2\nX", &r_data),
    SIGNATURE(0, "RDX3\nX", &r_data),
    SIGNATURE(0, "PAR1\x15", &parquet),
    SIGNATURE(0, "ARROW1\0", &feather),
    SIGNATURE(0, "\xd0\xcf\x11\xe0", &workbook),
    SIGNATURE(30, "[Content_Types].xml", &workbook),
    SIGNATURE(0, "\x93NUMPY", &numpy),
    SIGNATURE(0, "PK\3\4", &archive),
    SIGNATURE(257, "ustar\0", &archive),
    SIGNATURE(257, "ustar  \0", &archive),
    SIGNATURE(4, "1AY&SY", &other_compression),
    SIGNATURE(0, "\3757zXZ", &other_compression),
    SIGNATURE(0, "version https://git-lfs", &pointer),
    SIGNATURE(0, "<!DOCTYPE", &web_page),
    SIGNATURE(0, "<!doctype", &web_page),
    SIGNATURE(0, "<html", &web_page),
};

static bool holds_at(const byte_source *source, size_t offset, const char *bytes, size_t size) {
    size_t head_size;
    const unsigned char *head = byte_source_head(source, &head_size);
    return offset + size <= head_size && memcmp(head + offset, bytes, size) == 0;
}

/* The signature may follow a user block, whose size is a power of two from 512 on. */
bool is_hdf5_file(const char *path) {
    SCOPED_INPUT(file);
    unsigned char room[sizeof HDF5_SIGNATURE - 1];
    byte_buffer buffer = {room, sizeof room};
    byte_cursor bytes;
    llot_error ignored;
    if (input_file_open(&file, path, false, &ignored) != LLOT_OK)
        return false;
    for (size_t offset = 0;
         input_file_read(&file, offset, sizeof room, NULL, &buffer, &bytes, &ignored) == LLOT_OK;
         offset = larger(512, 2 * offset))
        if (memcmp(room, HDF5_SIGNATURE, sizeof room) == 0)
            return true;
    return false;
}

bool is_hdf5(const byte_source *source) {
    for (size_t offset = 0; offset <= 4 * KIB; offset = larger(512, 2 * offset))
        if (holds_at(source, offset, HDF5_SIGNATURE, strlen(HDF5_SIGNATURE)))
            return true;
    return false;
}

static const foreign_format *format_by_content(const byte_source *source) {
    for (size_t i = 0; i < COUNT_OF(signatures); i++)
        if (holds_at(source, signatures[i].offset, signatures[i].bytes, signatures[i].size))
            return signatures[i].format;
    return NULL;
}

bool is_archive(const byte_source *source) {
    return format_by_content(source) == &archive;
}

static llot_status refuse(const char *path, const foreign_format *format, llot_error *error) {
    return FAIL(error, LLOT_ERROR_INPUT, "%s is %s, which llot does not read\n  %s", path,
                format->name, format->way_out);
}

llot_status refuse_foreign_name(const char *path, llot_error *error) {
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        if (has_extension(path, extensions[i].extension))
            return refuse(path, extensions[i].format, error);
    return LLOT_OK;
}

llot_status refuse_foreign_content(const char *path, const byte_source *source, llot_error *error) {
    if (is_hdf5(source))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s is an HDF5 file, where a table in text is needed\n"
                    "  save the columns that you mean as .csv",
                    path);
    const foreign_format *format = format_by_content(source);
    return format ? refuse(path, format, error) : LLOT_OK;
}
