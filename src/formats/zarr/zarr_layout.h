/* How a Zarr array is stored, from its description in either version of the specification. */
#ifndef LLOT_FORMATS_ZARR_ZARR_LAYOUT_H
#define LLOT_FORMATS_ZARR_ZARR_LAYOUT_H

#include "formats/arrays/chunks.h"
#include "formats/zarr/zarr_node.h"

typedef struct zarr_layout {
    chunk_reader chunks;
    /* Strings are each behind their length, or padded to `text_bytes`. */
    enum { TEXT_COUNTED, TEXT_BYTES, TEXT_UTF32 } text;
    size_t text_bytes;
    const char *fill_text;

    /* A file is named by the prefix and its place in the grid, with separators between. */
    bool has_prefix;
    char separator;

    /* A shard is a file of several chunks, with an index of where they lie. */
    bool sharded, index_first, index_checked;
    size_t per_shard[2];

    /* Set `takes_volume` beforehand to accept three dimensions. The others are z's and y's. */
    bool takes_volume;
    size_t volume[2], volume_chunk[2];
} zarr_layout;

/* Also sets the array's content, rank, shape and chunk; the chunk of a shard is the inner one. */
LLOT_MUST_USE llot_status zarr_layout_read(const zarr_node *node, stored_array *array,
                                           zarr_layout *layout, llot_error *error);

#endif
