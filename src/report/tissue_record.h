/* The tissue as JSON, for the report and the viewer to draw. */
#ifndef LLOT_REPORT_TISSUE_RECORD_H
#define LLOT_REPORT_TISSUE_RECORD_H

#include "base/json.h"
#include "report/maps/specimen.h"

/* All but the spots: the layout's size and orientation, its sections, and the palettes of
 * `colormap`. The marks are sized for a sample of `shown` spots. The caller releases `*record`,
 * even on failure. */
LLOT_MUST_USE llot_status tissue_record(const specimen *specimen, const char *colormap,
                                        size_t shown, json_t **record, llot_error *error);

/* The image under the spots, in about so many `pixels`: {"width", "height", "png"}, the last in
 * base64. `arena` is charged for it. */
LLOT_MUST_USE llot_status image_record(run *run, const specimen *specimen, double pixels,
                                       arena *arena, json_t **record, llot_error *error);

/* A spot's index into the record's sections. */
static inline size_t section_of(const tissue *tissue, size_t spot) {
    return tissue->named_slices ? slice_of(tissue->slices, spot) : 0;
}

#endif
