/* Values over the spots, packed for the report's map. */
#ifndef LLOT_REPORT_PAGE_FIELDS_H
#define LLOT_REPORT_PAGE_FIELDS_H

#include "llot/store.h"
#include "report/maps/colouring.h"
#include "report/page.h"

typedef struct map_writer {
    page *page;
    llot_store *handle;
    size_t spots;    /* Of the tissue. */
    size_t count;    /* Of those, the ones on the page. */
    uint32_t *shown; /* From the farthest to the nearest. */
    colouring colouring;
    size_t value_bytes;
    uint8_t *codes; /* Room for one field. */
} map_writer;

/* These take a value for each spot of the tissue, and give NULL if memory runs out. */

/* The shown spots' values as little-endian whole numbers, in even steps from "min" to "max". */
json_t *pack_values(const map_writer *writer, const float *values, size_t bytes);

/* Values with the ends of their ramp, or null if there are none. `weight` is as for
 * shading_widened. */
json_t *pack_field(const map_writer *writer, ramp ramp, const float *values, double weight);

/* The shown spots' classes, a byte each. */
json_t *pack_classes(const map_writer *writer, const uint8_t *classes);

/* A pair of maps that tell how far each spot can be trusted: a class, and a score. */
typedef struct spot_check {
    const char *name;
    const uint8_t *classes;
    const char *const *class_names;
    const colour *class_colours;
    size_t class_count;
    const float *scores;
    const char *score_name, *score_remark;
} spot_check;

LLOT_MUST_USE llot_status page_check_write(const map_writer *writer, const spot_check *check,
                                           llot_error *error);

#endif
