#include "storage/planes.h"

#include <string.h>

/* For ZSTD_c_literalCompressionMode, which a later library may refuse at no harm. */
#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>

#define SAMPLE_STRIDE 29 /* Prime to PANEL_WIDTH, so that the sample visits every column. */
#define NOISE_BYTES                                                                                \
    190 /* A plane as varied as this many equally likely bytes would shrink 5 %.                   \
         */
#define LEAST_FOLDED_ROWS 4
#define RAREST_ESCAPES 16 /* One value in this many, at most. */

enum { LITERALS_HUFFMAN = 1, LITERALS_RAW = 2 };
typedef enum plane_kind { PLANE_ZEROS, PLANE_SKEWED, PLANE_NOISE } plane_kind;

static plane_kind judge(const uint8_t *plane, size_t size) {
    size_t seen[UINT8_MAX + 1] = {0}, sampled = 0, equal_pairs = 0;
    for (size_t at = 0; at < size; at += SAMPLE_STRIDE, sampled++)
        equal_pairs += seen[plane[at]]++;
    if (sampled - seen[0] <= sampled / 64)
        return PLANE_ZEROS;
    const bool noise = sampled > UINT8_MAX && equal_pairs * NOISE_BYTES < sampled * sampled / 2;
    return noise ? PLANE_NOISE : PLANE_SKEWED;
}

/* Codes have no repeats worth finding but runs of zeros. Where those are rare, skipping the search
 * is several times faster, and smaller. Noise is not even worth Huffman's coding. */
llot_status plane_compress(ZSTD_CCtx *packer, const uint8_t *plane, size_t size, record *bytes,
                           llot_error *error) {
    const plane_kind kind = judge(plane, size);
    const int literals = kind == PLANE_NOISE ? LITERALS_RAW : LITERALS_HUFFMAN;
    const bool search =
        ZSTD_isError(ZSTD_CCtx_setParameter(packer, ZSTD_c_literalCompressionMode, literals)) ||
        kind == PLANE_ZEROS;
    (void)ZSTD_CCtx_setParameter(packer, ZSTD_c_targetLength, search ? 0 : ZSTD_TARGETLENGTH_MAX);
    const size_t packed = ZSTD_compress2(packer, bytes->bytes + bytes->size,
                                         bytes->capacity - bytes->size, plane, size);
    if (ZSTD_isError(packed))
        return FAIL_MEMORY(error);
    bytes->size += packed;
    return LLOT_OK;
}

static size_t paired_size(size_t rows) {
    return blocks_of(rows, 2) * PANEL_WIDTH;
}

/* The first escape from `from` on, or `count`. */
static size_t next_escape(const uint8_t *capped, size_t from, size_t count) {
    const uint8_t *found = memchr(capped + from, FOLD_ESCAPE, count - from);
    return found ? (size_t)(found - capped) : count;
}

size_t plane_fold(const quantizer *loops, const uint8_t *plane, size_t rows, uint8_t *spare) {
    if (rows < LEAST_FOLDED_ROWS)
        return 0;
    const size_t count = rows * PANEL_WIDTH, most = paired_size(rows) + count / RAREST_ESCAPES;
    uint8_t *capped = spare + count;
    loops->fold(plane, rows, capped, spare);
    size_t size = paired_size(rows);
    for (size_t at = 0; (at = next_escape(capped, at, count)) < count; at++) {
        if (size == most)
            return 0;
        spare[size++] = plane[at];
    }
    return size;
}

bool plane_unfold(const quantizer *loops, const uint8_t *folded, size_t size, size_t rows,
                  uint8_t *plane) {
    const size_t count = rows * PANEL_WIDTH;
    size_t used = paired_size(rows);
    if (size < used)
        return false;
    loops->unfold(folded, rows, plane);
    for (size_t at = 0; (at = next_escape(plane, at, count)) < count; at++) {
        if (used == size)
            return false;
        plane[at] = folded[used++];
    }
    return used == size;
}
