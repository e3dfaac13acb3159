#include "formats/parquet/wkb.h"

#include "formats/outline.h"

enum { POINT = 1, POLYGON = 3, MULTIPOLYGON = 6 };

/* PostGIS marks a third and a fourth axis by these bits; ISO by adding 1000, 2000 or 3000. */
#define HAS_Z 0x80000000U
#define HAS_M 0x40000000U

typedef struct geometry {
    byte_cursor bytes;
    bool little_endian;
    size_t extra_axes;
    outline outline;
} geometry;

static uint64_t take(geometry *shape, size_t size) {
    return shape->little_endian ? bytes_little(&shape->bytes, size)
                                : bytes_big(&shape->bytes, size);
}

static uint64_t take_type(geometry *shape) {
    shape->little_endian = bytes_little(&shape->bytes, 1) == 1;
    const uint64_t code = take(shape, 4), plain = code & ~(uint64_t)(HAS_Z | HAS_M);
    shape->extra_axes = (size_t)(!!(code & HAS_Z) + !!(code & HAS_M)) + (plain / 1000 + 1) / 2;
    return plain < 4000 ? plain % 1000 : 0;
}

static void take_vertex(geometry *shape) {
    const double x = real_of_bits(take(shape, 8), 8), y = real_of_bits(take(shape, 8), 8);
    outline_add_vertex(&shape->outline, x, y);
    (void)bytes_take(&shape->bytes, 8 * shape->extra_axes);
}

static void take_polygon(geometry *shape) {
    for (uint64_t ring = 0, rings = take(shape, 4); ring < rings && !shape->bytes.broken; ring++) {
        for (uint64_t left = take(shape, 4); left > 0 && !shape->bytes.broken; left--)
            take_vertex(shape);
        outline_end_ring(&shape->outline, ring > 0);
    }
}

bool wkb_centroid(byte_cursor bytes, double centre[2]) {
    geometry shape = {.bytes = bytes};
    const uint64_t type = take_type(&shape);
    if (type == POINT)
        take_vertex(&shape);
    else if (type == POLYGON)
        take_polygon(&shape);
    else if (type != MULTIPOLYGON)
        return false;
    for (uint64_t parts = type == MULTIPOLYGON ? take(&shape, 4) : 0; parts > 0; parts--) {
        if (take_type(&shape) != POLYGON)
            return false;
        take_polygon(&shape);
    }
    outline_centroid(&shape.outline, centre);
    return !shape.bytes.broken;
}
