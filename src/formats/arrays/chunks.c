#include "formats/arrays/chunks.h"

#include "base/numbers.h"

#define CHECKSUM_BYTES ((size_t)4)
/* Zstandard's best, on a run of one byte. */
#define MAX_RATIO ((size_t)1 << 15)

/* A checksum may lie inside a codec, and so may another codec. */
static size_t room_bytes(const chunk_reader *reader) {
    return reader->stage_count > 1 ? reader->chunk_bytes + reader->chunk_bytes / 16 + 64
                                   : reader->chunk_bytes;
}

llot_status chunks_prepare(chunk_reader *reader, const stored_array *array, size_t most_stored,
                           llot_error *error) {
    size_t rooms = 0;
    for (size_t i = 0; i < reader->stage_count && rooms < COUNT_OF(reader->rooms); i++)
        rooms += reader->stages[i].kind <= STAGE_SHUFFLE;
    most_stored = smaller(most_stored, encoded_bound(reader->chunk_bytes));
    const char *what =
        arena_printf(reader->arena, "reading %s of %s, whose chunks are %s,", array->name,
                     array->file->path, bytes_text((double)reader->chunk_bytes).text);
    TRY(budget_require(reader->arena->budget, most_stored + rooms * room_bytes(reader),
                       what ? what : array->name, error));
    for (size_t i = 0; i < rooms; i++)
        TRY(byte_buffer_fit(&reader->rooms[i], reader->arena, room_bytes(reader), error));
    return byte_buffer_fit(&reader->stored, reader->arena, most_stored, error);
}

static uint32_t take_checksum(byte_cursor *bytes) {
    byte_cursor rest = *bytes;
    *bytes = bytes_take(&rest, rest.left - CHECKSUM_BYTES);
    return (uint32_t)bytes_little(&rest, CHECKSUM_BYTES);
}

void strip_crc32c(byte_cursor *bytes) {
    const uint32_t wanted = take_checksum(bytes);
    uint32_t of_nibble[16], crc = UINT32_MAX;
    for (uint32_t i = 0; i < COUNT_OF(of_nibble); i++) {
        of_nibble[i] = i;
        for (int bit = 0; bit < 4; bit++)
            of_nibble[i] = of_nibble[i] >> 1 ^ (of_nibble[i] & 1 ? 0x82F63B78U : 0);
    }
    for (size_t i = 0; i < bytes->left; i++) {
        crc ^= bytes->at[i];
        crc = crc >> 4 ^ of_nibble[crc & 15];
        crc = crc >> 4 ^ of_nibble[crc & 15];
    }
    if (~crc != wanted)
        bytes_break(bytes);
}

/* Two running sums modulo 65535, over 16-bit words with their high byte first. */
static void strip_fletcher32(byte_cursor *bytes) {
    const uint32_t wanted = take_checksum(bytes);
    uint64_t sum = 0, sum_of_sums = 0;
    for (size_t i = 0; i < bytes->left; i += 2) {
        sum += (uint64_t)bytes->at[i] << 8 | (i + 1 < bytes->left ? bytes->at[i + 1] : 0);
        sum_of_sums += sum;
        if (i % (64 * KIB) == 0)
            sum %= 65535, sum_of_sums %= 65535;
    }
    if (sum % 65535 != (wanted & 0xFFFF) % 65535 || sum_of_sums % 65535 != (wanted >> 16) % 65535)
        bytes_break(bytes);
}

/* Nothing declares the size of a chunk of strings, so its room grows as far as the budget lets. */
static llot_status expand(chunk_reader *reader, codec_id codec, byte_buffer *room,
                          byte_cursor *chunk, llot_error *error) {
    const size_t claimed = reader->chunk_bytes ? room_bytes(reader) : codec_claim(codec, *chunk);
    const size_t most = claimed ? claimed : chunk->left * MAX_RATIO;
    size_t length;
    for (size_t size = claimed ? claimed : 4 * chunk->left;; size *= 2) {
        TRY(byte_buffer_fit(room, reader->arena, size, error));
        TRY(codec_expand(codec, *chunk, room->bytes, size, &length, error));
        if (length != UNDECODABLE || size >= most)
            break;
    }
    *chunk = (byte_cursor){room->bytes, length, false};
    if (length == UNDECODABLE)
        bytes_break(chunk);
    return LLOT_OK;
}

llot_status chunks_decode(chunk_reader *reader, unsigned skipped, byte_cursor *chunk,
                          llot_error *error) {
    for (size_t i = reader->stage_count; i-- > 0 && !chunk->broken;) {
        const chunk_stage *stage = &reader->stages[i];
        byte_buffer *room = &reader->rooms[chunk->at == reader->rooms[0].bytes];
        if (skipped >> i & 1)
            continue;
        if (stage->kind == STAGE_CODEC) {
            TRY(expand(reader, stage->codec, room, chunk, error));
        } else if (stage->kind == STAGE_SHUFFLE) {
            TRY(byte_buffer_fit(room, reader->arena, chunk->left, error));
            unshuffle_bytes(chunk->at, chunk->left, stage->item_bytes, room->bytes);
            chunk->at = room->bytes;
        } else {
            (stage->kind == STAGE_CRC32C ? strip_crc32c : strip_fletcher32)(chunk);
        }
    }
    return LLOT_OK;
}

llot_status chunks_refuse(const stored_array *array, const size_t place[2], llot_error *error) {
    return FAIL(error, LLOT_ERROR_INPUT,
                "%s: cannot read %s: the chunk at row %zu, column %zu is corrupt, or does not "
                "expand to its declared size\n"
                "  the file is damaged or cut short; copy or write it again",
                array->file->path, array->name, place[0] * array->chunk[0],
                place[1] * array->chunk[1]);
}

static void put_number(double number, number_type type, void *values, size_t index) {
    if (type == AS_FLOAT)
        ((float *)values)[index] = (float)number;
    else if (type == AS_DOUBLE)
        ((double *)values)[index] = number;
    else if (type == AS_INT32) /* NaN becomes the least, which no index is. */
        ((int32_t *)values)[index] = number >= 0x1p31   ? INT32_MAX
                                     : number > -0x1p31 ? (int32_t)number
                                                        : INT32_MIN;
    else
        ((int64_t *)values)[index] = number >= 0x1p63   ? INT64_MAX
                                     : number > -0x1p63 ? (int64_t)number
                                                        : INT64_MIN;
}

/* Always inlined, so that the usual formats each get a loop without a choice in it. */
__attribute__((always_inline)) static inline void convert_as(number_format format,
                                                             const unsigned char *items,
                                                             size_t stride, size_t count,
                                                             number_type type, void *values) {
    const unsigned spare_bits = 64 - 8 * (unsigned)format.bytes;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, items + i * stride, format.bytes);
        if (format.big_endian)
            bits = __builtin_bswap64(bits) >> spare_bits;
        const int64_t whole = (int64_t)(bits << spare_bits) >> spare_bits;
        if (format.kind == FORMAT_SIGNED && type == AS_INT64)
            ((int64_t *)values)[i] = whole;
        else if (format.kind == FORMAT_UNSIGNED && type == AS_INT64)
            ((int64_t *)values)[i] = bits > INT64_MAX ? INT64_MAX : (int64_t)bits;
        else
            put_number(format.kind == FORMAT_REAL     ? real_of_bits(bits, format.bytes)
                       : format.kind == FORMAT_SIGNED ? (double)whole
                                                      : (double)bits,
                       type, values, i);
    }
}

static void convert(number_format format, const unsigned char *items, size_t stride, size_t count,
                    number_type type, void *values) {
    const bool usual = !format.big_endian && format.bytes >= 4 && format.kind != FORMAT_UNSIGNED;
    const bool real = format.kind == FORMAT_REAL, wide = format.bytes == 8;
    if (usual && real == (type <= AS_DOUBLE) && number_bytes(type) == format.bytes &&
        stride == format.bytes)
        memcpy(values, items, count * stride);
    else if (usual && !real && !wide && type == AS_FLOAT)
        convert_as((number_format){FORMAT_SIGNED, 4, false}, items, stride, count, AS_FLOAT,
                   values);
    else if (usual && !real && wide && type == AS_INT32)
        convert_as((number_format){FORMAT_SIGNED, 8, false}, items, stride, count, AS_INT32,
                   values);
    else if (usual && real && wide && type == AS_FLOAT)
        convert_as((number_format){FORMAT_REAL, 8, false}, items, stride, count, AS_FLOAT, values);
    else
        convert_as(format, items, stride, count, type, values);
}

static llot_status hold(chunk_reader *reader, const stored_array *array, const size_t place[2],
                        llot_error *error) {
    if (reader->is_held && place[0] == reader->held_place[0] && place[1] == reader->held_place[1])
        return LLOT_OK;
    reader->is_held = false;
    TRY(run_poll(array->file->run, error));
    TRY(reader->load(array, place, &reader->held, error));
    if (reader->held.broken || (reader->held.at && reader->held.left != reader->chunk_bytes))
        return chunks_refuse(array, place, error);
    memcpy(reader->held_place, place, sizeof reader->held_place);
    reader->is_held = true;
    return LLOT_OK;
}

/* Copies what the held chunk has of the rectangle. */
static void gather(const chunk_reader *reader, const size_t chunk[2], number_type type,
                   const size_t start[2], const size_t count[2], char *values) {
    size_t first[2], length[2];
    for (size_t axis = 0; axis < 2; axis++) {
        const size_t origin = reader->held_place[axis] * chunk[axis];
        first[axis] = larger(origin, start[axis]);
        length[axis] = smaller(origin + chunk[axis], start[axis] + count[axis]) - first[axis];
    }
    const size_t item = reader->format.bytes;
    const size_t down = reader->by_column ? item : chunk[1] * item;
    const size_t across = reader->by_column && chunk[1] > 1 ? chunk[0] * item : item;
    const size_t offset = first[0] % chunk[0] * down + first[1] % chunk[1] * across;
    values += ((first[0] - start[0]) * count[1] + first[1] - start[1]) * number_bytes(type);
    if (across == item && length[1] == chunk[1] && length[1] == count[1] && down == chunk[1] * item)
        length[1] *= length[0], length[0] = 1; /* The rows follow each other on both sides. */
    for (size_t row = 0; row < length[0]; row++) {
        char *line = values + row * count[1] * number_bytes(type);
        if (reader->held.at)
            convert(reader->format, reader->held.at + offset + row * down, across, length[1], type,
                    line);
        for (size_t i = 0; !reader->held.at && i < length[1]; i++)
            put_number(reader->fill, type, line, i);
    }
}

llot_status chunks_read_block(chunk_reader *reader, const stored_array *array, number_type type,
                              const size_t start[2], const size_t count[2], void *values,
                              llot_error *error) {
    const size_t chunk[2] = {array->chunk[0], array->chunk[1]};
    size_t place[2];
    for (place[0] = start[0] / chunk[0]; place[0] * chunk[0] < start[0] + count[0]; place[0]++)
        for (place[1] = start[1] / chunk[1]; place[1] * chunk[1] < start[1] + count[1];
             place[1]++) {
            TRY(hold(reader, array, place, error));
            gather(reader, chunk, type, start, count, values);
        }
    return LLOT_OK;
}
