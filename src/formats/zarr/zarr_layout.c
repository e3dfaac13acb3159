#include "formats/zarr/zarr_layout.h"

#include "base/numbers.h"

#include <stdlib.h>

#define MAX_LENGTH 0x1p44
#define MAX_CHUNK_BYTES 0x1p36
#define MAX_ITEM_BYTES MIB
#define NUMCODECS "numcodecs."

static bool is_text(const json_t *object, const char *key, const char *text) {
    return strcmp(json_text_at(object, key), text) == 0;
}

/* Version 3 names a type or a codec by a string, or by an object with a name and settings. */
static const char *name_of(const json_t *value) {
    return json_is_string(value) ? json_string_value(value) : json_text_at(value, "name");
}

static const json_t *settings_of(const json_t *value) {
    return json_object_get(value, "configuration");
}

static llot_status refuse(const stored_array *array, const char *what, const char *name,
                          llot_error *error) {
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s: %s has %s%.64s, which llot does not read\n"
                "  write it again with the usual settings: anndata.read_zarr(path).write_zarr(new)",
                array->file->path, array->name, what, name);
}

/* Of three lengths, the last two are kept. */
static bool read_lengths(const json_t *list, int rank, double least, size_t lengths[2]) {
    lengths[0] = lengths[1] = 1;
    if (!json_is_array(list) || json_array_size(list) != (size_t)rank)
        return false;
    for (int axis = 0; axis < rank; axis++) {
        const json_t *item = json_array_get(list, (size_t)axis);
        const double length = json_number_value(item);
        if (!json_is_number(item) || length < least || length > MAX_LENGTH)
            return false;
        lengths[rank == 3 ? axis / 2 : axis] = (size_t)length;
    }
    return true;
}

static size_t item_bytes_at(const json_t *object, const char *key) {
    const double bytes = json_number_value(json_object_get(object, key));
    return bytes >= 1 && bytes <= MAX_ITEM_BYTES ? (size_t)bytes : 0;
}

/* `letter` is NumPy's for the kind of item. */
static array_content set_type(zarr_layout *layout, char letter, size_t bytes) {
    if (letter == 'O' ||
        ((letter == 'S' || letter == 'U') && bytes > 0 && bytes <= MAX_ITEM_BYTES)) {
        layout->text = letter == 'O' ? TEXT_COUNTED : letter == 'S' ? TEXT_BYTES : TEXT_UTF32;
        layout->text_bytes = letter == 'O' ? 0 : bytes;
        return HOLDS_STRINGS;
    }
    layout->chunks.format.kind = letter == 'f'   ? FORMAT_REAL
                                 : letter == 'i' ? FORMAT_SIGNED
                                                 : FORMAT_UNSIGNED;
    layout->chunks.format.bytes = bytes;
    const bool sound = bytes > (letter == 'f') && 8 % bytes == 0;
    return sound && letter && strchr("biuf", letter) ? HOLDS_NUMBERS : HOLDS_OTHER;
}

/* As in "<f4". Objects are strings only if a filter says so. */
static array_content read_type2(const json_t *description, zarr_layout *layout) {
    const char *type = json_text_at(description, "dtype");
    const char *filter =
        json_text_at(json_array_get(json_object_get(description, "filters"), 0), "id");
    if (strlen(type) < 2 ||
        (type[1] == 'O' && strcmp(filter, "vlen-utf8") != 0 && strcmp(filter, "vlen-bytes") != 0))
        return HOLDS_OTHER;
    layout->chunks.format.big_endian = type[0] == '>';
    const size_t count = smaller(strtoul(type + 2, NULL, 10), 2 * MAX_ITEM_BYTES);
    return set_type(layout, type[1], type[1] == 'U' ? 4 * count : count);
}

static array_content read_type3(const json_t *description, zarr_layout *layout) {
    static const struct {
        const char *name;
        char letter;
    } types[] = {{"bool", 'b'},
                 {"int", 'i'},
                 {"uint", 'u'},
                 {"float", 'f'},
                 {"string", 'O'},
                 {"variable_length_bytes", 'O'},
                 {"fixed_length_utf", 'U'},
                 {"null_terminated_bytes", 'S'}};
    const json_t *type = json_object_get(description, "data_type");
    const char *name = name_of(type);
    const size_t stem = strcspn(name, "0123456789");
    char *end;
    const size_t bits = strtoul(name + stem, &end, 10);
    for (size_t i = 0; i < COUNT_OF(types) && !*end; i++) {
        const char letter = types[i].letter;
        if (strlen(types[i].name) == stem && strncmp(name, types[i].name, stem) == 0)
            return set_type(layout, letter,
                            letter == 'U' || letter == 'S'
                                ? item_bytes_at(settings_of(type), "length_bytes")
                            : letter == 'b' ? 1
                                            : bits / 8);
    }
    return HOLDS_OTHER;
}

static llot_status add_stage(const stored_array *array, const char *name, const json_t *settings,
                             chunk_reader *chunks, llot_error *error) {
    static const struct {
        const char *name;
        chunk_stage stage;
    } known[] = {{"blosc", {.codec = CODEC_BLOSC}},   {"zstd", {.codec = CODEC_ZSTANDARD}},
                 {"gzip", {.codec = CODEC_GZIP}},     {"zlib", {.codec = CODEC_ZLIB}},
                 {"lz4", {.codec = CODEC_LZ4_SIZED}}, {"shuffle", {.kind = STAGE_SHUFFLE}},
                 {"crc32c", {.kind = STAGE_CRC32C}},  {"fletcher32", {.kind = STAGE_FLETCHER32}}};
    if (strncmp(name, NUMCODECS, strlen(NUMCODECS)) == 0)
        name += strlen(NUMCODECS);
    if (strcmp(name, "vlen-utf8") == 0 || strcmp(name, "vlen-bytes") == 0)
        return LLOT_OK;
    for (size_t i = 0; i < COUNT_OF(known) && chunks->stage_count < MAX_STAGES; i++)
        if (strcmp(name, known[i].name) == 0) {
            chunks->stages[chunks->stage_count] = known[i].stage;
            chunks->stages[chunks->stage_count++].item_bytes =
                item_bytes_at(settings, "elementsize");
            return LLOT_OK;
        }
    return refuse(array, "the codec ", name, error);
}

static llot_status read_version2(const json_t *description, stored_array *array,
                                 zarr_layout *layout, llot_error *error) {
    if (!read_lengths(json_object_get(description, "chunks"), array->rank, 1, array->chunk))
        return refuse(array, "chunks of an impossible shape", "", error);
    layout->chunks.by_column = is_text(description, "order", "F");
    layout->separator = is_text(description, "dimension_separator", "/") ? '/' : '.';
    const json_t *filters = json_object_get(description, "filters");
    for (size_t i = 0; i <= json_array_size(filters); i++) {
        const json_t *codec = i < json_array_size(filters)
                                  ? json_array_get(filters, i)
                                  : json_object_get(description, "compressor");
        if (json_is_object(codec))
            TRY(add_stage(array, json_text_at(codec, "id"), codec, &layout->chunks, error));
    }
    return LLOT_OK;
}

static llot_status read_codecs(const json_t *codecs, const stored_array *array, zarr_layout *layout,
                               llot_error *error) {
    for (size_t i = 0; i < json_array_size(codecs); i++) {
        const char *name = name_of(json_array_get(codecs, i));
        const json_t *settings = settings_of(json_array_get(codecs, i));
        if (strcmp(name, "transpose") == 0 && array->rank == 3)
            layout->chunks.by_column = true;
        else if (strcmp(name, "transpose") == 0)
            layout->chunks.by_column ^=
                json_number_value(json_array_get(json_object_get(settings, "order"), 0)) == 1;
        else if (strcmp(name, "bytes") == 0)
            layout->chunks.format.big_endian = is_text(settings, "endian", "big");
        else
            TRY(add_stage(array, name, settings, &layout->chunks, error));
    }
    return LLOT_OK;
}

static llot_status read_sharding(const json_t *settings, stored_array *array, zarr_layout *layout,
                                 llot_error *error) {
    const size_t shard[2] = {array->chunk[0], array->chunk[1]};
    if (!read_lengths(json_object_get(settings, "chunk_shape"), array->rank, 1, array->chunk) ||
        shard[0] % array->chunk[0] != 0 || shard[1] % array->chunk[1] != 0 ||
        (double)shard[0] * (double)shard[1] > MAX_LENGTH)
        return refuse(array, "shards of an impossible shape", "", error);
    zarr_layout index = {0};
    TRY(read_codecs(json_object_get(settings, "index_codecs"), array, &index, error));
    layout->index_checked = index.chunks.stages[0].kind == STAGE_CRC32C;
    if (index.chunks.stage_count > layout->index_checked || index.chunks.format.big_endian ||
        index.chunks.by_column)
        return refuse(array, "an unusual index of its shards", "", error);
    layout->sharded = true;
    layout->index_first = is_text(settings, "index_location", "start");
    for (size_t axis = 0; axis < 2; axis++)
        layout->per_shard[axis] = shard[axis] / array->chunk[axis];
    return read_codecs(json_object_get(settings, "codecs"), array, layout, error);
}

static llot_status read_version3(const json_t *description, stored_array *array,
                                 zarr_layout *layout, llot_error *error) {
    const json_t *grid = json_object_get(description, "chunk_grid");
    const json_t *keys = json_object_get(description, "chunk_key_encoding");
    const json_t *codecs = json_object_get(description, "codecs");
    if (strcmp(name_of(grid), "regular") != 0)
        return refuse(array, "the chunk grid ", name_of(grid), error);
    if (!read_lengths(json_object_get(settings_of(grid), "chunk_shape"), array->rank, 1,
                      array->chunk))
        return refuse(array, "chunks of an impossible shape", "", error);
    if (json_array_size(json_object_get(description, "storage_transformers")) > 0)
        return refuse(array, "a storage transformer", "", error);
    layout->has_prefix = strcmp(name_of(keys), "default") == 0;
    if (!layout->has_prefix && strcmp(name_of(keys), "v2") != 0)
        return refuse(array, "the chunk key encoding ", name_of(keys), error);
    const char *separator = json_text_at(settings_of(keys), "separator");
    layout->separator = (*separator ? *separator == '/' : layout->has_prefix) ? '/' : '.';
    const json_t *first = json_array_get(codecs, 0);
    return json_array_size(codecs) == 1 && strcmp(name_of(first), "sharding_indexed") == 0
               ? read_sharding(settings_of(first), array, layout, error)
               : read_codecs(codecs, array, layout, error);
}

/* A real that JSON cannot hold is a word, or its bits in hexadecimal. */
static double fill_number(const json_t *fill, const number_format *format) {
    const char *word = json_string_value(fill);
    if (!word)
        return json_is_true(fill) ? 1 : json_number_value(fill);
    if (strncmp(word, "0x", 2) == 0)
        return real_of_bits(strtoull(word, NULL, 16), format->bytes);
    return strcmp(word, "Infinity") == 0    ? INFINITY
           : strcmp(word, "-Infinity") == 0 ? -INFINITY
                                            : NAN;
}

/* A chunk's planes follow each other in its file, so it is a matrix of all their rows. */
static llot_status fold_volume(const zarr_node *node, stored_array *array, zarr_layout *layout,
                               llot_error *error) {
    const json_t *description = node->description;
    const json_t *chunks =
        node->version3 ? json_object_get(settings_of(json_object_get(description, "chunk_grid")),
                                         "chunk_shape")
                       : json_object_get(description, "chunks");
    layout->volume[0] =
        (size_t)json_number_value(json_array_get(json_object_get(description, "shape"), 0));
    layout->volume[1] = array->shape[0];
    layout->volume_chunk[0] = (size_t)json_number_value(json_array_get(chunks, 0));
    layout->volume_chunk[1] = array->chunk[0];
    double rows = 1;
    for (size_t axis = 0; axis < 2; axis++)
        rows *= (double)(blocks_of(larger(layout->volume[axis], 1), layout->volume_chunk[axis]) *
                         layout->volume_chunk[axis]);
    if (layout->sharded || layout->chunks.by_column || rows > MAX_LENGTH)
        return refuse(array, "three dimensions that are sharded, transposed or vast", "", error);
    array->shape[0] = (size_t)rows;
    array->chunk[0] *= layout->volume_chunk[0];
    return LLOT_OK;
}

llot_status zarr_layout_read(const zarr_node *node, stored_array *array, zarr_layout *layout,
                             llot_error *error) {
    const json_t *description = node->description, *shape = json_object_get(description, "shape");
    array->rank = (int)smaller(json_array_size(shape), 4);
    if (array->rank > 2 + layout->takes_volume)
        return LLOT_OK;
    if (!read_lengths(shape, array->rank, 0, array->shape))
        return refuse(array, "an impossible shape", "", error);
    array->content = (node->version3 ? read_type3 : read_type2)(description, layout);
    if (array->content == HOLDS_OTHER)
        return LLOT_OK;
    TRY((node->version3 ? read_version3 : read_version2)(description, array, layout, error));
    if (array->rank == 3)
        TRY(fold_volume(node, array, layout, error));
    const size_t item =
        array->content == HOLDS_NUMBERS ? layout->chunks.format.bytes : layout->text_bytes;
    if ((double)array->chunk[0] * (double)array->chunk[1] * (double)larger(item, 1) >
        MAX_CHUNK_BYTES)
        return refuse(array, "chunks of more than ", bytes_text(MAX_CHUNK_BYTES).text, error);
    layout->chunks.chunk_bytes = array->chunk[0] * array->chunk[1] * item;
    layout->chunks.fill =
        fill_number(json_object_get(description, "fill_value"), &layout->chunks.format);
    layout->fill_text =
        arena_printf(&array->arena, "%s",
                     layout->text == TEXT_BYTES ? "" : json_text_at(description, "fill_value"));
    return arena_check(&array->arena, error);
}
