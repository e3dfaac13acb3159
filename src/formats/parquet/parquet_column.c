#include "formats/parquet/parquet_column.h"

#include "base/numbers.h"
#include "formats/files/codecs.h"
#include "formats/parquet/packed_integers.h"
#include "formats/parquet/thrift.h"
#include "formats/text/decimal.h"

#include <inttypes.h>
#include <libdeflate.h>

/* A header is longer only if it quotes long values as its statistics. */
#define USUAL_HEADER_BYTES KIB
#define MAX_HEADER_BYTES (16 * MIB)
/* Up to here a double holds every whole number. */
#define LARGEST_WHOLE 0x1p53

enum { PAGE_DATA = 0, PAGE_DICTIONARY = 2, PAGE_DATA_V2 = 3 };
enum {
    HEADER_TYPE = 1,
    HEADER_SIZE,
    HEADER_STORED,
    HEADER_CHECKSUM,
    HEADER_DATA,
    HEADER_DICTIONARY = 7,
    HEADER_DATA_V2
};
enum {
    PLAIN = 0,
    PLAIN_DICTIONARY = 2,
    RLE = 3,
    DELTA = 5,
    DELTA_LENGTHS = 6,
    DELTA_PREFIXES = 7,
    RLE_DICTIONARY = 8,
    SPLIT_STREAMS = 9
};

typedef struct page_header {
    int64_t type, size, stored, count, encoding, checksum;
    bool has_checksum;
    int64_t level_encoding;                           /* Of version 1. */
    int64_t level_bytes, repeat_bytes, is_compressed; /* Of version 2. */
} page_header;

struct parquet_column {
    const parquet_file *file;
    const parquet_field *field;
    arena *arena;
    size_t next_group, row;
    parquet_chunk rest; /* What is left of the chunk being read. */
    byte_buffer stored, page, dictionary_page;
    byte_cursor *dictionary;
    size_t dictionary_count, dictionary_capacity;

    /* The page being read. Its encoding says which of the decoders are in use. */
    size_t left;
    int64_t encoding;
    hybrid_runs present, depths, indices;
    delta_runs deltas, prefixes;
    byte_cursor values;
    bit_string flags;
    size_t split_place;
    unsigned char *built; /* A value that does not lie whole in the page. */
    size_t built_size, built_capacity;
};

static llot_status refuse(const parquet_column *column, const char *cause, llot_error *error) {
    return FAIL(error, LLOT_ERROR_INPUT, "%s, column %.64s, row %zu: %s\n  " PARQUET_DAMAGE_HINT,
                column->file->input.path, column->field->name, column->row + 1, cause);
}

static llot_status refuse_unknown(const parquet_column *column, const char *what, int64_t number,
                                  llot_error *error) {
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s, column %.64s: llot does not read Parquet's %s %" PRId64 "\n"
                "  write it again in Python: pandas.read_parquet(path).to_parquet('table.parquet')",
                column->file->input.path, column->field->name, what, number);
}

static void read_page_facts(byte_cursor *bytes, bool version2, page_header *header) {
    int64_t *const first[] = {&header->count, &header->encoding, &header->level_encoding};
    int64_t *const second[] = {&header->count,
                               NULL,
                               NULL,
                               &header->encoding,
                               &header->level_bytes,
                               &header->repeat_bytes,
                               &header->is_compressed};
    for (thrift_field field = {0}; thrift_next(bytes, &field);) {
        const size_t place = (size_t)field.id - 1;
        if (version2 && place < COUNT_OF(second) && second[place])
            *second[place] = thrift_integer(bytes, &field);
        else if (!version2 && place < COUNT_OF(first))
            *first[place] = thrift_integer(bytes, &field);
    }
}

static page_header parse_header(byte_cursor *bytes) {
    page_header header = {.is_compressed = true, .level_encoding = RLE};
    int64_t *const integers[] = {&header.type, &header.size, &header.stored, &header.checksum};
    for (thrift_field field = {0}; thrift_next(bytes, &field);) {
        header.has_checksum |= field.id == HEADER_CHECKSUM;
        if (field.id >= HEADER_TYPE && field.id <= HEADER_CHECKSUM) {
            *integers[field.id - HEADER_TYPE] = thrift_integer(bytes, &field);
        } else if (field.id == HEADER_DATA || field.id == HEADER_DICTIONARY ||
                   field.id == HEADER_DATA_V2) {
            thrift_enter(bytes, &field);
            read_page_facts(bytes, field.id == HEADER_DATA_V2, &header);
        }
    }
    return header;
}

/* Reads the chunk's next page as it is stored. */
static llot_status fetch_page(parquet_column *column, page_header *header, byte_cursor *stored,
                              llot_error *error) {
    const input_file *input = &column->file->input;
    parquet_chunk *rest = &column->rest;
    size_t length = 0;
    for (size_t window = USUAL_HEADER_BYTES; length == 0; window *= 8) {
        const size_t size = smaller(window, rest->size);
        TRY(input_file_read(input, rest->start, size, column->arena, &column->stored, stored,
                            error));
        *header = parse_header(stored);
        length = stored->broken ? 0 : size - stored->left;
        if (length == 0 && (size == rest->size || size > MAX_HEADER_BYTES))
            return refuse(column, "a page's header is missing or makes no sense", error);
    }
    if ((uint64_t)header->stored > rest->size - length || (uint64_t)header->size > INT32_MAX ||
        (uint64_t)header->count > INT32_MAX)
        return refuse(column, "a page claims an impossible size", error);
    const size_t size = (size_t)header->stored;
    if (size <= stored->left)
        stored->left = size;
    else
        TRY(input_file_read(input, rest->start + length, size, column->arena, &column->stored,
                            stored, error));
    rest->start += length + size;
    rest->size -= length + size;
    if (header->has_checksum && libdeflate_crc32(0, stored->at, size) != (uint32_t)header->checksum)
        return refuse(column, "a page fails its checksum", error);
    return LLOT_OK;
}

static llot_status expand(parquet_column *column, bool compressed, byte_cursor stored, size_t size,
                          byte_buffer *room, byte_cursor *page, llot_error *error) {
    enum { LZO = 3 };
    static const codec_id codecs[] = {CODEC_NONE,   CODEC_SNAPPY,     CODEC_GZIP,      CODEC_NONE,
                                      CODEC_BROTLI, CODEC_LZ4_HADOOP, CODEC_ZSTANDARD, CODEC_LZ4};
    const int64_t codec = compressed ? column->rest.codec : 0;
    if ((uint64_t)codec >= COUNT_OF(codecs) || codec == LZO)
        return refuse_unknown(column, "codec", codec, error);
    size_t length;
    TRY(byte_buffer_fit(room, column->arena, size, error));
    TRY(codec_expand(codecs[codec], stored, room->bytes, size, &length, error));
    if (length != size)
        return refuse(column, "a page does not decompress to its declared size", error);
    *page = (byte_cursor){room->bytes, size, false};
    return LLOT_OK;
}

static byte_cursor take_plain(const parquet_field *field, byte_cursor *bytes) {
    return bytes_take(bytes, field->width > 0 ? field->width : bytes_little(bytes, 4));
}

static llot_status load_dictionary(parquet_column *column, const page_header *header,
                                   byte_cursor stored, llot_error *error) {
    byte_cursor page;
    TRY(expand(column, true, stored, (size_t)header->size, &column->dictionary_page, &page, error));
    const size_t count = (size_t)header->count;
    if (count > page.left || column->field->type == PARQUET_BOOLEAN)
        return refuse(column, "its dictionary is broken", error);
    TRY(arena_reserve(column->arena, &column->dictionary, &column->dictionary_capacity, count,
                      sizeof *column->dictionary, error));
    for (size_t i = 0; i < count; i++)
        column->dictionary[i] = take_plain(column->field, &page);
    column->dictionary_count = count;
    return page.broken ? refuse(column, "its dictionary is broken", error) : LLOT_OK;
}

static llot_status start_values(parquet_column *column, int64_t encoding, byte_cursor page,
                                llot_error *error) {
    const parquet_type type = column->field->type;
    column->encoding = encoding == PLAIN_DICTIONARY ? RLE_DICTIONARY : encoding;
    column->built_size = column->split_place = 0;
    column->values = page;
    size_t room = sizeof(uint64_t);
    if (encoding == PLAIN) {
        column->flags = (bit_string){page, 0, 1};
    } else if (column->encoding == RLE_DICTIONARY) {
        const unsigned width = (unsigned)bytes_little(&page, 1);
        column->indices = (hybrid_runs){.bytes = page, .width = width};
    } else if (encoding == RLE && type == PARQUET_BOOLEAN) {
        column->indices =
            (hybrid_runs){.bytes = bytes_take(&page, bytes_little(&page, 4)), .width = 1};
    } else if (encoding == DELTA && (type == PARQUET_INT32 || type == PARQUET_INT64)) {
        column->deltas = delta_start(page);
    } else if ((encoding == DELTA_LENGTHS || encoding == DELTA_PREFIXES) && type >= PARQUET_BYTES) {
        column->prefixes = delta_start(page);
        column->deltas =
            delta_start(encoding == DELTA_LENGTHS ? page : delta_rest(column->prefixes));
        column->values = delta_rest(column->deltas);
        room = larger(room, encoding == DELTA_PREFIXES ? page.left : 0);
    } else if (encoding == SPLIT_STREAMS && column->field->width > 0) {
        room = larger(room, smaller(column->field->width, page.left));
    } else {
        return refuse_unknown(column, "encoding", encoding, error);
    }
    return arena_reserve(column->arena, &column->built, &column->built_capacity, room, 1, error);
}

/* The bits that levels up to `highest` take. */
static unsigned level_width(unsigned highest) {
    return highest > 0 ? 32 - (unsigned)__builtin_clz(highest) : 0;
}

/* Levels say what is missing and where lists start. Version 1 compresses them with the values. */
static llot_status load_data(parquet_column *column, const page_header *header, byte_cursor stored,
                             llot_error *error) {
    const bool version1 = header->type == PAGE_DATA, optional = column->field->optional > 0;
    if (version1 && optional && header->level_encoding != RLE)
        return refuse_unknown(column, "encoding", header->level_encoding, error);
    const size_t size = stored.left;
    byte_cursor depths = bytes_take(&stored, (uint64_t)header->repeat_bytes);
    byte_cursor levels = bytes_take(&stored, (uint64_t)header->level_bytes), page;
    const size_t apart = size - stored.left;
    if (stored.broken || apart > (size_t)header->size ||
        (uint64_t)header->count > column->rest.rows)
        return refuse(column, "a page claims an impossible size", error);
    TRY(expand(column, header->is_compressed, stored, (size_t)header->size - apart, &column->page,
               &page, error));
    if (version1 && column->field->lists > 0)
        depths = bytes_take(&page, bytes_little(&page, 4));
    if (version1 && optional)
        levels = bytes_take(&page, bytes_little(&page, 4));
    column->present = (hybrid_runs){.bytes = levels, .width = level_width(column->field->optional)};
    column->depths = (hybrid_runs){.bytes = depths, .width = level_width(column->field->lists)};
    column->left = (size_t)header->count;
    column->rest.rows -= column->left;
    return start_values(column, header->encoding, page, error);
}

static llot_status advance(parquet_column *column, llot_error *error) {
    const parquet_file *file = column->file;
    TRY(run_poll(file->run, error));
    if (column->rest.rows == 0) {
        if (column->next_group == file->group_count)
            return refuse(column, "the column has ended", error);
        column->rest = file->chunks[column->next_group++ * file->field_count +
                                    (size_t)(column->field - file->fields)];
        column->dictionary_count = 0;
        return LLOT_OK;
    }
    page_header header;
    byte_cursor stored;
    TRY(fetch_page(column, &header, &stored, error));
    if (header.type == PAGE_DICTIONARY)
        return load_dictionary(column, &header, stored, error);
    const bool has_values = header.type == PAGE_DATA || header.type == PAGE_DATA_V2;
    return has_values ? load_data(column, &header, stored, error) : LLOT_OK;
}

static byte_cursor built_number(parquet_column *column, uint64_t number,
                                const byte_cursor *source) {
    memcpy(column->built, &number, sizeof number);
    return (byte_cursor){column->built, larger(column->field->width, 1), source->broken};
}

/* Each value starts with some bytes of the one before, so none is longer than the page. */
static byte_cursor next_suffixed(parquet_column *column) {
    const uint32_t shared =
        column->encoding == DELTA_PREFIXES ? (uint32_t)delta_next(&column->prefixes) : 0;
    byte_cursor value = bytes_take(&column->values, (uint32_t)delta_next(&column->deltas));
    const size_t width = column->field->width;
    if (column->prefixes.bytes.broken || column->deltas.bytes.broken ||
        shared > column->built_size || (width > 0 && shared + value.left != width))
        bytes_break(&value);
    if (value.broken || column->encoding == DELTA_LENGTHS)
        return value;
    memcpy(column->built + shared, value.at, value.left);
    column->built_size = shared + value.left;
    return (byte_cursor){column->built, column->built_size, false};
}

static byte_cursor next_split(parquet_column *column) {
    const size_t width = column->field->width, count = column->values.left / width;
    const size_t place = column->split_place++;
    for (size_t byte = 0; byte < width && place < count; byte++)
        column->built[byte] = column->values.at[byte * count + place];
    return (byte_cursor){column->built, width, place >= count};
}

static byte_cursor next_present(parquet_column *column) {
    switch (column->encoding) {
    case PLAIN:
        return column->field->type == PARQUET_BOOLEAN
                   ? built_number(column, bit_string_next(&column->flags), &column->flags.bytes)
                   : take_plain(column->field, &column->values);
    case RLE_DICTIONARY: {
        const uint64_t index = hybrid_next(&column->indices);
        const bool sound = index < column->dictionary_count && !column->indices.bytes.broken;
        return sound ? column->dictionary[index] : (byte_cursor){.broken = true};
    }
    case RLE:
        return built_number(column, hybrid_next(&column->indices), &column->indices.bytes);
    case DELTA:
        return built_number(column, delta_next(&column->deltas), &column->deltas.bytes);
    case SPLIT_STREAMS:
        return next_split(column);
    default:
        return next_suffixed(column);
    }
}

llot_status parquet_column_open(const parquet_file *file, const parquet_field *field, arena *arena,
                                parquet_column **column, llot_error *error) {
    *column = arena_copy(arena, &(parquet_column){.file = file, .field = field, .arena = arena},
                         sizeof **column);
    return arena_check(arena, error);
}

llot_status parquet_next(parquet_column *column, byte_cursor *value, llot_error *error) {
    while (column->left == 0)
        TRY(advance(column, error));
    const parquet_field *field = column->field;
    const bool present = field->optional == 0 || hybrid_next(&column->present) >= field->optional;
    if (field->lists > 0)
        (void)hybrid_next(&column->depths);
    *value = present ? next_present(column) : (byte_cursor){.broken = true};
    if (present ? value->broken : column->present.bytes.broken)
        return refuse(column, "its page lacks the value", error);
    column->left--;
    column->row++;
    return LLOT_OK;
}

llot_status parquet_peek_depth(parquet_column *column, unsigned *depth, llot_error *error) {
    *depth = 0;
    if (column->field->lists == 0)
        return LLOT_OK;
    /* No row crosses from one group into the next. */
    while (column->left == 0 && column->rest.rows > 0)
        TRY(advance(column, error));
    hybrid_runs ahead = column->depths;
    *depth = column->left > 0 ? (unsigned)hybrid_next(&ahead) : 0;
    return LLOT_OK;
}

static int64_t signed_value(byte_cursor value) {
    return value.left == 4 ? (int32_t)bytes_little(&value, 4)
                           : (int64_t)bytes_little(&value, value.left == 8 ? 8 : 1);
}

/* Two's complement of any length, most significant byte first. */
static double long_integer(byte_cursor value) {
    double number = value.left > 0 && value.at[0] >= 0x80 ? -1 : 0;
    for (size_t i = 0; i < value.left; i++)
        number = number * 256 + value.at[i];
    return number;
}

double parquet_number(const parquet_field *field, byte_cursor value) {
    if (value.broken || field->meaning <= PARQUET_TEXT)
        return NAN;
    if (field->meaning == PARQUET_REAL)
        return field->width == 8 ? real_of_bits(bytes_little(&value, 8), 8)
                                 : real_of_bits(bytes_little(&value, field->width), field->width);
    if (field->meaning == PARQUET_UNSIGNED)
        return (double)bytes_little(&value, value.left);
    const double whole =
        field->type >= PARQUET_BYTES ? long_integer(value) : (double)signed_value(value);
    return field->meaning == PARQUET_DECIMAL ? whole / pow(10, field->scale) : whole;
}

byte_cursor parquet_name(const parquet_field *field, byte_cursor value, short_text *room) {
    if (value.broken || field->meaning <= PARQUET_TEXT)
        return value;
    const double number = parquet_number(field, value);
    uint64_t size;
    if (field->meaning == PARQUET_UNSIGNED)
        size = bytes_little(&value, value.left);
    else if (field->meaning == PARQUET_SIGNED)
        size = number < 0 ? -(uint64_t)signed_value(value) : (uint64_t)signed_value(value);
    else if (fabs(number) <= LARGEST_WHOLE && number == trunc(number))
        size = (uint64_t)fabs(number);
    else
        return (byte_cursor){.broken = true};
    room->text[0] = '-';
    const char *end = decimal_format_count(room->text + (number < 0), size);
    return (byte_cursor){(const unsigned char *)room->text, (size_t)(end - room->text), false};
}
