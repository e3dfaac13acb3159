#include "dataset/expression.h"

#include "dataset/block.h"

#include <math.h>
#include <string.h>

#define UNWANTED UINT32_MAX

/* What arenas add to the reader's few allocations, and the database to a record. */
#define OVERHEAD (4 * KIB)

typedef enum transform { AS_STORED, SCALED, LOG_OF_SCALED, EXPONENTIAL } transform;

struct expression_reader {
    database *data;
    side_id id;
    size_t genes, width;
    double target_total;
    transform transform;
    uint32_t *column_of; /* For each gene and one more, which stands for any key out of range. */

    record packed;
    struct ZSTD_DCtx_s *context;
    unsigned char *unpacked;
    size_t unpacked_bytes;

    block_header header;
    entry_cursor cursor;
    size_t row;
    uint32_t *columns;
    float *values;
};

bool holds_logarithms(const side *side) {
    return side->target_total > 0 || (!side->counts && side->largest <= LARGEST_LOGARITHM);
}

static transform transform_for(const side *side, expression_scale scale) {
    if (scale == SCALE_RAW)
        return AS_STORED;
    if (side->target_total > 0)
        return scale == SCALE_NORMALIZED ? LOG_OF_SCALED : SCALED;
    return scale == SCALE_LINEAR && holds_logarithms(side) ? EXPONENTIAL : AS_STORED;
}

size_t expression_reader_bytes(const dataset *dataset, side_id side) {
    const struct side *read = &dataset->sides[side];
    return sizeof(expression_reader) + entries_context_bytes() + read->packed_bytes +
           read->unpacked_bytes + 3 * sizeof(uint32_t) * read->genes.count + 2 * OVERHEAD;
}

llot_status expression_reader_new(const dataset *dataset, side_id side, const uint32_t *genes,
                                  size_t gene_count, expression_scale scale, arena *arena,
                                  expression_reader **reader, llot_error *error) {
    const struct side *read = &dataset->sides[side];
    const size_t all = read->genes.count, packed_bytes = read->packed_bytes + OVERHEAD;
    const expression_reader made = {
        .data = side_records(dataset, side),
        .id = side,
        .genes = all,
        .width = genes ? gene_count : all,
        .target_total = read->target_total,
        .transform = transform_for(read, scale),
        .column_of = NEW(arena, uint32_t, all + 1),
        .packed = {.bytes = NEW(arena, unsigned char, packed_bytes), .capacity = packed_bytes},
        .context = entries_context_new(arena),
        .unpacked = NEW(arena, unsigned char, read->unpacked_bytes),
        .unpacked_bytes = read->unpacked_bytes,
        .columns = NEW(arena, uint32_t, all),
        .values = NEW(arena, float, all),
    };
    *reader = NEW(arena, expression_reader, 1);
    TRY(arena_check(arena, error));
    memset(made.column_of, 0xFF, (all + 1) * sizeof *made.column_of);
    for (size_t column = 0; column < made.width; column++)
        made.column_of[genes ? genes[column] : column] = (uint32_t)column;
    **reader = made;
    (*reader)->packed.arena = arena;
    return LLOT_OK;
}

static bool unpack_block(expression_reader *reader) {
    const record *packed = &reader->packed;
    const size_t skip = sizeof reader->header;
    if (packed->size < skip ||
        !entries_unpack(reader->context, packed->bytes + skip, packed->size - skip,
                        reader->unpacked, reader->unpacked_bytes, &reader->cursor))
        return false;
    memcpy(&reader->header, packed->bytes, skip);
    size_t entries = 0, longest = 0;
    for (size_t row = 0; row < PANEL_WIDTH; row++) {
        entries += reader->header.lengths[row];
        longest = larger(longest, reader->header.lengths[row]);
    }
    return entries == entries_left(&reader->cursor) && longest <= reader->genes;
}

llot_status expression_seek(expression_reader *reader, size_t block, llot_error *error) {
    const record_key key = block_key(reader->id, block);
    TRY(database_get(reader->data, key, &reader->packed, error));
    reader->row = 0;
    return unpack_block(reader) ? LLOT_OK : record_is_wrong(reader->data, key.kind, error);
}

/* Dividing first gives equal shares the same bits in every row, so that a gene which is a constant
 * share of the total comes out exactly constant. */
static double scaled(float value, double total, double target) {
    return value / total * target;
}

/* A row of counts has few distinct values, so each logarithm is taken once. */
static void take_logarithms(float *values, size_t count, double total, double target) {
    float known[UINT8_MAX + 1] = {0};
    for (size_t i = 0; i < count; i++) {
        const uint32_t code = small_count(values[i]);
        if (code == 0 || known[code] == 0)
            known[code] = (float)log1p(scaled(values[i], total, target));
        values[i] = known[code];
    }
}

static void transform_row(const expression_reader *reader, size_t count, double total) {
    float *values = reader->values;
    if (reader->transform == LOG_OF_SCALED)
        take_logarithms(values, count, total, reader->target_total);
    else if (reader->transform == SCALED)
        for (size_t i = 0; i < count; i++)
            values[i] = (float)scaled(values[i], total, reader->target_total);
    else if (reader->transform == EXPONENTIAL)
        for (size_t i = 0; i < count; i++)
            values[i] = expm1f(values[i]);
}

sparse_row expression_next_row(expression_reader *reader) {
    const size_t row = reader->row++, genes = reader->genes;
    const uint32_t *restrict column_of = reader->column_of;
    uint32_t *restrict columns = reader->columns;
    float *restrict values = reader->values;
    entry_cursor cursor = reader->cursor;
    size_t count = 0;
    for (size_t left = reader->header.lengths[row]; left > 0; left--) {
        values[count] = entry_next(&cursor);
        const uint32_t column = columns[count] = column_of[smaller(cursor.key, genes)];
        count += column != UNWANTED;
    }
    reader->cursor = cursor;
    transform_row(reader, count, reader->header.totals[row]);
    return (sparse_row){count, columns, values};
}

double expression_row_total(const expression_reader *reader, size_t row) {
    return reader->header.totals[row];
}

llot_status expression_read(expression_reader *reader, size_t block, float *values,
                            llot_error *error) {
    TRY(expression_seek(reader, block, error));
    for (size_t row = 0; row < PANEL_WIDTH; row++, values += reader->width) {
        const sparse_row sparse = expression_next_row(reader);
        memset(values, 0, reader->width * sizeof *values);
        for (size_t i = 0; i < sparse.count; i++)
            values[sparse.columns[i]] = sparse.values[i];
    }
    return LLOT_OK;
}
