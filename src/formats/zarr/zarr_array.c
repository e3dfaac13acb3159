/* A Zarr array as a stored_array: finds each chunk, in a file of its own or in a shard. */
#include "formats/zarr/zarr_layout.h"

#include "base/numbers.h"
#include "formats/files/encoding.h"

#include <stdio.h>

/* A shard's index has an offset and a length for each chunk; all ones if it was never written. */
#define ENTRY_BYTES ((size_t)16)
#define UNWRITTEN UINT64_MAX
/* "/c/", and three numbers with separators. */
#define KEY_BYTES ((size_t)72)

typedef struct zarr_array {
    zarr_layout layout;
    bool warned;
    /* The file that was looked for last. It stays closed if it does not exist. */
    char *path;
    size_t key_start;
    bool looked;
    size_t place[2];
    input_file input;
    byte_buffer index;
} zarr_array;

static llot_status load_index(const stored_array *array, llot_error *error) {
    zarr_array *zarr = array->state;
    const zarr_layout *layout = &zarr->layout;
    const size_t size = layout->per_shard[0] * layout->per_shard[1] * ENTRY_BYTES +
                        (layout->index_checked ? sizeof(uint32_t) : 0);
    const size_t start =
        layout->index_first || size > zarr->input.size ? 0 : zarr->input.size - size;
    byte_cursor index;
    TRY(input_file_read(&zarr->input, start, size, layout->chunks.arena, &zarr->index, &index,
                        error));
    if (layout->index_checked)
        strip_crc32c(&index);
    if (!index.broken)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s: the shard's index fails its checksum\n"
                "  the file is damaged or cut short; copy or write it again",
                zarr->path);
}

static llot_status open_file(const stored_array *array, size_t row, size_t column,
                             llot_error *error) {
    zarr_array *zarr = array->state;
    const zarr_layout *layout = &zarr->layout;
    if (zarr->looked && zarr->place[0] == row && zarr->place[1] == column)
        return LLOT_OK;
    zarr->looked = false;
    input_file_close(&zarr->input);
    char *key = zarr->path + zarr->key_start;
    const char prefix[] = {layout->has_prefix ? 'c' : '\0',
                           array->rank > 0 ? layout->separator : '\0', '\0'};
    if (array->rank == 3) {
        const size_t down = blocks_of(larger(layout->volume[1], 1), layout->volume_chunk[1]);
        (void)snprintf(key, KEY_BYTES, "%s%zu%c%zu%c%zu", prefix, row / down, layout->separator,
                       row % down, layout->separator, column);
    } else if (array->rank == 2) {
        (void)snprintf(key, KEY_BYTES, "%s%zu%c%zu", prefix, row, layout->separator, column);
    } else {
        (void)snprintf(key, KEY_BYTES, "%s%.*zu", prefix, array->rank > 0 || !*prefix, row);
    }
    TRY(input_file_open(&zarr->input, zarr->path, true, error));
    if (layout->sharded && zarr->input.path)
        TRY(load_index(array, error));
    zarr->place[0] = row;
    zarr->place[1] = column;
    zarr->looked = true;
    return LLOT_OK;
}

/* The last chunk may hold a single value, which can well be 0. */
static void doubt_absence(const stored_array *array, size_t row) {
    zarr_array *zarr = array->state;
    if (!array->never_blank || zarr->warned || row * array->chunk[0] + 1 >= array->shape[0])
        return;
    zarr->warned = true;
    run_warn(array->file->run,
             "%s does not exist, so that part of %s reads as blank; if the store was copied, check "
             "that the copy is whole",
             zarr->path, array->name);
}

static llot_status load_chunk(const stored_array *array, const size_t place[2], byte_cursor *chunk,
                              llot_error *error) {
    zarr_array *zarr = array->state;
    chunk_reader *chunks = &zarr->layout.chunks;
    const size_t *per_shard = zarr->layout.per_shard;
    *chunk = (byte_cursor){0};
    TRY(open_file(array, place[0] / per_shard[0], place[1] / per_shard[1], error));
    if (!zarr->input.path) {
        doubt_absence(array, place[0]);
        return LLOT_OK;
    }
    uint64_t start = 0, size = zarr->input.size;
    if (zarr->layout.sharded) {
        const size_t entry = place[0] % per_shard[0] * per_shard[1] + place[1] % per_shard[1];
        byte_cursor bytes = {zarr->index.bytes + entry * ENTRY_BYTES, ENTRY_BYTES, false};
        start = bytes_little(&bytes, 8);
        size = bytes_little(&bytes, 8);
    }
    if (start == UNWRITTEN && size == UNWRITTEN)
        return LLOT_OK;
    if (chunks->chunk_bytes > 0 && size > encoded_bound(chunks->chunk_bytes))
        return chunks_refuse(array, place, error);
    TRY(input_file_read(&zarr->input, start, size, chunks->arena, &chunks->stored, chunk, error));
    return chunks_decode(chunks, 0, chunk, error);
}

static llot_status read_block(const stored_array *array, number_type type, const size_t start[2],
                              const size_t count[2], void *values, llot_error *error) {
    zarr_array *zarr = array->state;
    return chunks_read_block(&zarr->layout.chunks, array, type, start, count, values, error);
}

/* In place, since no character grows. */
static size_t narrow_utf32(byte_cursor item, bool big_endian) {
    char *const start = (char *)item.at, *end = start;
    while (item.left >= 4) {
        const uint64_t point = big_endian ? bytes_big(&item, 4) : bytes_little(&item, 4);
        const bool exists = point <= 0x10FFFF && (point < 0xD800 || point > 0xDFFF);
        end = utf8_put(end, exists ? (uint32_t)point : 0xFFFD);
    }
    return (size_t)(end - start);
}

static llot_status take_strings(const stored_array *array, size_t index, byte_cursor chunk,
                                string_sink *sink, llot_error *error) {
    const zarr_layout *layout = &((const zarr_array *)array->state)->layout;
    const bool counted = layout->text == TEXT_COUNTED;
    const size_t count = block_length(array->shape[0], array->chunk[0], index);
    const size_t step = layout->chunks.by_column ? 1 : array->chunk[1];
    if (counted ? bytes_little(&chunk, 4) != array->chunk[0] * array->chunk[1]
                : chunk.left != layout->chunks.chunk_bytes)
        bytes_break(&chunk);
    for (size_t i = 0; i < count * step; i++) {
        byte_cursor item =
            bytes_take(&chunk, counted ? bytes_little(&chunk, 4) : layout->text_bytes);
        if (item.broken)
            return chunks_refuse(array, (size_t[]){index, 0}, error);
        if (layout->text == TEXT_UTF32)
            item.left = narrow_utf32(item, layout->chunks.format.big_endian);
        if (i % step == 0)
            TRY(string_sink_add(sink, (const char *)item.at, item.left, error));
    }
    return LLOT_OK;
}

static llot_status read_strings(const stored_array *array, string_sink *sink, llot_error *error) {
    const char *fill = ((const zarr_array *)array->state)->layout.fill_text;
    const size_t chunks = blocks_of(array->shape[0], array->chunk[0]);
    for (size_t index = 0; index < chunks; index++) {
        byte_cursor chunk;
        TRY(run_poll(array->file->run, error));
        TRY(load_chunk(array, (size_t[]){index, 0}, &chunk, error));
        if (chunk.at)
            TRY(take_strings(array, index, chunk, sink, error));
        for (size_t i = 0; !chunk.at && i < block_length(array->shape[0], array->chunk[0], index);
             i++)
            TRY(string_sink_add(sink, fill, strlen(fill), error));
    }
    return LLOT_OK;
}

static void close_array(void *memory) {
    input_file_close(&((zarr_array *)memory)->input);
}

static llot_status open_array(stored_array *array, const char *object, bool takes_volume,
                              llot_error *error) {
    SCOPED_ZARR_NODE(node);
    TRY(zarr_node_read(array->file, object, &node, error));
    if (node.kind != NODE_ARRAY)
        return LLOT_OK;
    zarr_array *zarr = array->state = NEW(&array->arena, zarr_array, 1);
    char *path =
        arena_printf(&array->arena, "%s/%s/%*s", array->file->path, object, (int)KEY_BYTES, "");
    TRY(arena_check(&array->arena, error));
    arena_on_free(zarr, close_array);
    zarr->path = path;
    zarr->key_start = strlen(path) - KEY_BYTES;
    zarr->layout = (zarr_layout){.chunks = {&array->arena, .load = load_chunk},
                                 .per_shard = {1, 1},
                                 .takes_volume = takes_volume};
    array->read_block = read_block;
    array->read_strings = read_strings;
    TRY(zarr_layout_read(&node, array, &zarr->layout, error));
    chunk_reader *chunks = &zarr->layout.chunks;
    return chunks->chunk_bytes > 0 ? chunks_prepare(chunks, array, SIZE_MAX, error) : LLOT_OK;
}

llot_status zarr_array_open(stored_array *array, const char *object, const char *field,
                            llot_error *error) {
    return field ? LLOT_OK : open_array(array, object, false, error);
}

llot_status zarr_volume_open(const hierarchy *file, const char *object, stored_array *array,
                             llot_error *error) {
    *array = (stored_array){.file = file, .name = object, .arena.budget = &file->run->budget};
    return open_array(array, object, true, error);
}

bool zarr_volume_row(const stored_array *array, size_t row, size_t *y, size_t *z) {
    const zarr_layout *layout = &((const zarr_array *)array->state)->layout;
    const size_t *chunk = layout->volume_chunk,
                 down = blocks_of(larger(layout->volume[1], 1), chunk[1]);
    const size_t band = row / array->chunk[0], within = row % array->chunk[0];
    *z = band / down * chunk[0] + within / chunk[1];
    *y = band % down * chunk[1] + within % chunk[1];
    return *z < layout->volume[0] && *y < layout->volume[1];
}
