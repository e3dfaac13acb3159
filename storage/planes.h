/* Compresses the byte planes of a tile's codes, each as one Zstandard frame. */
#ifndef LLOT_STORAGE_PLANES_H
#define LLOT_STORAGE_PLANES_H

#include "storage/database.h"
#include "storage/quantizer.h"

struct ZSTD_CCtx_s;

/* Appends a frame to `bytes`, which has room for it. */
LLOT_MUST_USE llot_status plane_compress(struct ZSTD_CCtx_s *packer, const uint8_t *plane,
                                         size_t size, record *bytes, llot_error *error);

/* Entropy coding takes as long for a small byte as for any other, and at least a bit. So a plane of
 * mostly small bytes is folded to half its size: two rows share a byte, and the few values from
 * FOLD_ESCAPE on follow at the end.
 *
 * Writes the folded plane to `spare`, which has room for two planes, and returns its size; or 0 if
 * folding does not pay. */
size_t plane_fold(const quantizer *loops, const uint8_t *plane, size_t rows, uint8_t *spare);

/* Returns false unless the `size` bytes are a folded plane of that many rows. */
bool plane_unfold(const quantizer *loops, const uint8_t *folded, size_t size, size_t rows,
                  uint8_t *plane);

#endif
