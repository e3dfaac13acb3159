#include "prepare/block.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Denormal numbers count as zero, as they do in all arithmetic on the workers. */
static bool is_canonical(const uint32_t *genes, const float *values, size_t count) {
    bool canonical = true;
    for (size_t i = 0; i < count; i++)
        canonical &= (i == 0 || genes[i - 1] < genes[i]) & (fabsf(values[i]) >= FLT_MIN);
    return canonical;
}

/* Sorts a row in place by way of a bitmap, adding repeats and dropping those that cancel. */
static llot_status sort_row(block_encoder *encoder, uint32_t *genes, float *values, size_t *count,
                            llot_error *error) {
    const size_t words = blocks_of(encoder->genes, 64);
    if (!encoder->seen) {
        encoder->sums = NEW(&encoder->arena, double, encoder->genes);
        encoder->seen = NEW(&encoder->arena, uint64_t, words);
    }
    TRY(arena_check(&encoder->arena, error));
    for (size_t i = 0; i < *count; i++) {
        encoder->sums[genes[i]] += values[i];
        encoder->seen[genes[i] / 64] |= (uint64_t)1 << genes[i] % 64;
    }
    size_t kept = 0;
    for (size_t word = 0; word < words; word++) {
        for (uint64_t bits = encoder->seen[word]; bits; bits &= bits - 1) {
            const size_t gene = 64 * word + (size_t)__builtin_ctzll(bits);
            if (fabs(encoder->sums[gene]) > FLT_MAX)
                return FAIL(error, LLOT_ERROR_INPUT,
                            "repeated entries for gene %zu add up to more than 3.4e38", gene + 1);
            genes[kept] = (uint32_t)gene;
            values[kept] = (float)encoder->sums[gene];
            kept += fabsf(values[kept]) >= FLT_MIN;
            encoder->sums[gene] = 0;
        }
        encoder->seen[word] = 0;
    }
    *count = kept;
    return LLOT_OK;
}

static bool is_whole(float value) {
    return fabsf(value) >= 0x1p23F || (float)(int32_t)value == value;
}

static void summarize_row(const float *values, size_t count, size_t row, block_header *header) {
    double total = 0;
    float smallest = header->smallest, largest = header->largest;
    bool whole = true;
    for (size_t i = 0; i < count; i++) {
        total += values[i];
        smallest = values[i] < smallest ? values[i] : smallest;
        largest = values[i] > largest ? values[i] : largest;
        whole &= is_whole(values[i]);
    }
    header->totals[row] = total;
    header->lengths[row] = (uint32_t)count;
    header->smallest = smallest;
    header->largest = largest;
    header->fractional |= !whole;
}

llot_status block_encode(block_encoder *encoder, const raw_block *block, uint32_t *genes,
                         float *values, record *encoded, llot_error *error) {
    block_header header = {.rows = (uint32_t)block->rows};
    size_t kept = 0;
    for (size_t row = 0, read = 0; row < block->rows; read += block->lengths[row++]) {
        size_t count = block->lengths[row];
        if (kept < read) {
            memmove(genes + kept, genes + read, count * sizeof *genes);
            memmove(values + kept, values + read, count * sizeof *values);
        }
        if (!is_canonical(genes + kept, values + kept, count))
            TRY(sort_row(encoder, genes + kept, values + kept, &count, error));
        summarize_row(values + kept, count, row, &header);
        kept += count;
    }
    TRY(arena_reserve(encoded->arena, &encoded->bytes, &encoded->capacity, sizeof header, 1,
                      error));
    memcpy(encoded->bytes, &header, sizeof header);
    encoded->size = sizeof header;
    encoder->packer.streams.arena = &encoder->arena;
    return entries_pack(&encoder->packer, genes, values, kept, encoded, error);
}
